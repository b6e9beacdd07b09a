"""gen2 decode on recordings that other labs made over the air, given nothing but their rates."""
import json

import pytest
from program import SHARED, events

CAPTURES = SHARED / "captures"
INDEX = json.loads((CAPTURES / "index.json").read_text()) if CAPTURES.is_dir() else []


@pytest.mark.skipif(not INDEX, reason="../shared/captures is absent")
@pytest.mark.parametrize("entry", INDEX, ids=[entry["file"] for entry in INDEX])
def test_every_frame_bit_for_bit_and_no_other(entry):
    path = CAPTURES / entry["file"]
    lines = path.with_suffix(".expected.jsonl").read_text().splitlines()
    listed = [json.loads(line) for line in lines]
    frames = [event for event in events("decode", path, "--rate", entry["rate"]) if "from" in event]
    assert len(frames) == len(listed)
    for frame, expected in zip(frames, listed):
        assert frame["t"] == pytest.approx(expected.pop("t"), abs=6e-6)
        assert {key: frame.get(key) for key in expected} == expected
