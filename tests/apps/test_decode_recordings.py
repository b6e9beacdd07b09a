"""gen2 decode on recordings that other labs made over the air, given nothing but their rates."""
import json

import numpy as np
import pytest
from program import SHARED, events

CAPTURES = SHARED / "captures"
INDEX = json.loads((CAPTURES / "index.json").read_text()) if CAPTURES.is_dir() else []

CASES = json.loads((SHARED / "cases" / "index.json").read_text()) if INDEX else []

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


@pytest.mark.parametrize("entry", CASES, ids=[entry["file"] for entry in CASES])
def test_cases_from_other_labs(entry):
    *frames, summary = events("decode", SHARED / "cases" / entry["file"], "--rate", entry["rate"])
    assert [[frame["from"], frame["bits"]] for frame in frames] == entry["frames"]
    assert all(frame["snr_db"] > 26 for frame in frames if frame["from"] == "tag")
    assert ("t4" in summary["violations"]) == ("touches" in entry["file"])
    assert "--rate" not in summary.get("finding", "")


def test_replies_that_the_reader_talks_over_are_explained():
    found = events("decode", CAPTURES / "cambridge-m2-overlap.cf32", "--rate", 400e3, "--explain")
    assert found[-1]["rejected"] == {"cut_reply": 108}
    assert [event["type"] for event in found[:3]] == ["Query", "rejected", "ACK"]
    assert "tags answered" in found[-1]["finding"]
