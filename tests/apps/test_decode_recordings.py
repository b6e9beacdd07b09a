"""gen2 decode on recordings that other labs made over the air, given nothing but their rates."""
import json

import numpy as np
import pytest
from program import SHARED, events

CAPTURES = SHARED / "captures"
INDEX = json.loads((CAPTURES / "index.json").read_text()) if CAPTURES.is_dir() else []

pytestmark = pytest.mark.skipif(not INDEX, reason="../shared/captures is absent")


def listed_for(name):
    lines = (CAPTURES / name).with_suffix(".expected.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


def frames_in(path, rate):
    return [event for event in events("decode", path, "--rate", rate) if "from" in event]


@pytest.mark.parametrize("entry", INDEX, ids=[entry["file"] for entry in INDEX])
def test_every_frame_bit_for_bit_and_no_other(entry):
    listed = listed_for(entry["file"])
    frames = frames_in(CAPTURES / entry["file"], entry["rate"])
    assert len(frames) == len(listed)
    for frame, expected in zip(frames, listed):
        assert frame["t"] == pytest.approx(expected.pop("t"), abs=6e-6)
        assert {key: frame.get(key) for key in expected} == expected


@pytest.mark.parametrize("name, dtype", [("ghostking-chopped-fm0.cf32", "c8"),
                                         ("tash-select-fm0.f32", "f4"),
                                         ("kargas-figure-fm0.f32", "f4")])
def test_after_a_readers_matched_filter(tmp_path, name, dtype):
    """Many labs keep only that: means over half a 40 kHz cycle, at a fifth of 2 MS/s."""
    filtered = np.convolve(np.fromfile(CAPTURES / name, dtype), np.ones(25), "same")[::5]
    filtered.astype(dtype).tofile(tmp_path / name)
    assert [frame["bits"] for frame in frames_in(tmp_path / name, 400e3)] == [
        frame["bits"] for frame in listed_for(name)]
