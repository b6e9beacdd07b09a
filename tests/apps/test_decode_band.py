"""Several readers in one recording, in decode, capture and the page."""
import json

import numpy as np
import pytest
import virtual_usrp as usrp
from program import events, gen2, of_type
from view_page import data_of, write_sigmf

RATE, CENTRE = 5e6, 915e6
LINKS = {"m4-250": [-1.5e6, 2e6], "fm0-160": [0.5e6]}


def inventory(folder, link, seed):
    name = folder / f"{link}-{seed}"
    read = events("inventory", "--tags", 4, "--link", link, "--rate", RATE, "--seed", seed,
                  "--record", name)
    return np.fromfile(f"{name}.sigmf-data", np.complex64), {e["epc"] for e in of_type(read, "EPC")}


@pytest.fixture(scope="module")
def band(tmp_path_factory):
    """The recording, and the EPCs on each frequency."""
    folder = tmp_path_factory.mktemp("band")
    parts, epcs = [], {}
    for link, offsets in LINKS.items():
        dwells = []
        for offset in offsets:
            samples, epcs[CENTRE + offset] = inventory(folder, link, len(epcs) + 1)
            dwells.append(samples * np.exp(2j * np.pi * offset / RATE * np.arange(len(samples))))
        parts.append(np.concatenate(dwells))
    size = max(map(len, parts))
    total = sum(np.pad(part, (0, size - len(part))) for part in parts)
    captures = [{"core:sample_start": 0, "core:frequency": CENTRE}]
    return write_sigmf(folder / "band", total, RATE, captures), epcs


def dwells_by_link(readers):
    return {reader["link"]: [dwell["freq_hz"] - CENTRE for dwell in reader["dwells"]]
            for reader in readers}


def assert_heard(found, epcs):
    for freq, expected in epcs.items():
        assert {e["epc"] for e in of_type(found, "EPC") if e["freq_hz"] == freq} == expected
    assert dwells_by_link(found[-1]["readers"]) == LINKS


def test_decode_lists_each_reader_with_its_link_and_hops(band):
    name, epcs = band
    assert_heard(events("decode", name), epcs)
    done = gen2("decode", name, "--summary")
    assert "1 hop: 913.500, 917.000 MHz" in done.stdout and "on 915.500 MHz" in done.stdout
    assert not done.stderr


def test_filters_keep_conversations_apart(band):
    name, epcs = band
    *frames, _ = events("decode", name, "--reader", 2)
    assert {frame["reader"] for frame in frames} == {2}
    *frames, _ = events("decode", name, "--epc", min(epcs[CENTRE + 0.5e6]))
    assert [frame["type"] for frame in frames][1:4] == ["RN16", "ACK", "EPC"]
    assert {frame["freq_hz"] for frame in frames} == {CENTRE + 0.5e6}


def test_capture_hears_the_same(band):
    name, epcs = band
    seconds = events("decode", name, "--summary")[-1]["air_s"] + 0.03
    assert_heard(usrp.events("capture", "--freq", CENTRE, "--rate", RATE, "--duration-s", seconds,
                             replay=f"{name}.sigmf-data", replay_at=0.02), epcs)


def test_the_page_holds_the_readers(band, tmp_path):
    gen2("view", band[0], "-o", tmp_path / "page.html")
    assert dwells_by_link(data_of(tmp_path / "page.html")["readers"]) == LINKS


def test_explain_lists_what_the_summary_counts(tmp_path):
    gen2("inventory", "--tags", 60, "--link", "m2-160", "--record", tmp_path / "run")
    *found, summary = events("decode", tmp_path / "run", "--explain")
    reasons = [event["reason"] for event in of_type(found, "rejected")]
    assert summary["rejected"] == {reason: reasons.count(reason) for reason in reasons}
    assert "collision" in reasons
    assert [event["t"] for event in found] == sorted(event["t"] for event in found)
    assert events("decode", tmp_path / "run")[:-1] == [e for e in found if e["type"] != "rejected"]
    assert gen2("decode", tmp_path / "run", "--explain").stdout.count(" rejected ") == len(reasons)


def test_the_page_charts_a_tracked_tag(tmp_path):
    tag = {"epc": "C0DE0120", "motion": {"vibration_m": 0.013, "vibration_hz": 200}}
    (tmp_path / "s.json").write_text(json.dumps({"tags": [tag]}))
    tracked = of_type(events("track", "--scenario", tmp_path / "s.json", "--epc", "C0DE0120",
                             "--duration-s", 0.05, "--record", tmp_path / "v"), "sample")
    gen2("view", tmp_path / "v", "-o", tmp_path / "page.html")
    data = data_of(tmp_path / "page.html")
    row = [name for name, _ in data["tags"]].index("RN16")
    times, phases = np.transpose([(t, phase) for tag, t, _, phase in data["reads"] if tag == row])
    assert len(times) > 0.9 * len(tracked) > 100
    for sample in tracked[:-1]:
        nearest = np.argmin(abs(times - sample["t"]))
        assert abs((phases[nearest] - sample["phase_deg"] + 180) % 360 - 180) < 5
