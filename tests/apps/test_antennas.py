"""A second receive antenna gives what the geometry says, in the simulator and on a USRP."""
import json
import math

import numpy as np
import pytest

import program
import virtual_usrp as usrp
from program import of_type

FREQ_HZ = 915e6
SPACING_M = 0.16
LEAKAGE_DEG, SECOND_LEAKAGE_DEG = 20, -75
PLACES = {"AA01": (0.5, -50), "AA02": (1.0, 0), "AA03": (0.8, 35)}  # metres, degrees
TWO = ["--rx-channels", 2, "--freq", FREQ_HZ]


def scenario(folder, gain_db=-4, **traits):
    second = {"spacing_m": SPACING_M, "gain_db": gain_db, "leakage_deg": SECOND_LEAKAGE_DEG}
    (folder / "s.json").write_text(json.dumps({
        "air": {"leakage_deg": LEAKAGE_DEG, "second_antenna": second},
        "tags": [{"epc": epc * 6, "distance_m": metres, "bearing_deg": degrees, **traits}
                 for epc, (metres, degrees) in PLACES.items()]}))
    return folder / "s.json"


def assert_geometry(events, gain_db=-4, within_db=0.3, within_deg=2):
    reads = [read for read in of_type(events, "EPC") if read["crc"] == "ok"]
    assert {read["epc"][:4] for read in reads} == set(PLACES)
    for read in reads:
        first_m, degrees = PLACES[read["epc"][:4]]
        angle = math.radians(degrees)
        second_m = math.hypot(first_m * math.cos(angle), first_m * math.sin(angle) - SPACING_M)
        turn = 360 * (first_m - second_m) * FREQ_HZ / 299792458 + LEAKAGE_DEG - SECOND_LEAKAGE_DEG
        assert abs(math.remainder(read["phase2_deg"] - read["phase_deg"] - turn, 360)) < within_deg
        assert read["rssi2_db"] - read["rssi_db"] == pytest.approx(
            gain_db + 20 * math.log10(first_m / second_m), abs=within_db)


@pytest.mark.parametrize("link, traits", [
    ("fm0-40", {}), ("fm0-640", {}), ("m8-250", {}), ("m4-160", {"clock_drift": 0.02})])
def test_in_the_simulator(tmp_path, link, traits):
    assert_geometry(program.events("inventory", *TWO, "--link", link, "--scenario",
                                   scenario(tmp_path, **traits)))


def test_a_reply_too_weak_to_decode_there_is_still_measured(tmp_path):
    events = program.events("inventory", *TWO, "--scenario", scenario(tmp_path, gain_db=-54),
                            "--record", tmp_path / "r")
    assert_geometry(events, gain_db=-54, within_db=2, within_deg=12)
    second = program.events("decode", tmp_path / "r.sigmf-meta", "--channel", 2)
    assert len([read for read in of_type(second, "EPC") if read["crc"] == "ok"]) < len(PLACES)


@pytest.mark.parametrize("arguments", usrp.thinned([
    {"model": "b210"}, {"model": "x310"}, {"model": "b210", "channel": 1, "wired": 1},
    {"model": "x310", "overflow": 0.02}]))
def test_on_a_usrp(tmp_path, arguments):
    assert_geometry(usrp.events("inventory", *TWO, scenario=scenario(tmp_path), **arguments))


def test_the_recording_holds_both_in_step_and_the_first_is_unchanged(tmp_path):
    options = ["--freq", FREQ_HZ, "--scenario", scenario(tmp_path), "--record"]
    alone = program.events("inventory", *options, tmp_path / "one")
    both = program.events("inventory", "--rx-channels", 2, *options, tmp_path / "two")
    assert not any("rssi2_db" in event for event in alone)
    meta = json.loads((tmp_path / "two.sigmf-meta").read_text())
    assert meta["global"]["core:num_channels"] == 2
    assert meta["annotations"] == json.loads(
        (tmp_path / "one.sigmf-meta").read_text())["annotations"]
    pairs = np.fromfile(tmp_path / "two.sigmf-data", np.complex64).reshape(-1, 2)
    assert np.array_equal(pairs[:, 0], np.fromfile(tmp_path / "one.sigmf-data", np.complex64))
    # The sniffer, on the second channel alone, is an independent measurement.
    second = of_type(program.events("decode", tmp_path / "two.sigmf-meta", "--channel", 2), "EPC")
    assert len(second) == len(PLACES)
    for live, decoded in zip(of_type(both, "EPC"), second):
        assert decoded["t"] == pytest.approx(live["t"], abs=3e-6)
        assert decoded["rssi_db"] == pytest.approx(live["rssi2_db"], abs=0.3)
        assert abs(math.remainder(decoded["phase_deg"] - live["phase2_deg"], 360)) < 2


def test_capture_measures_and_records_both(tmp_path):
    options = [*TWO, "--duration-s", 0.03]
    heard = of_type(program.events("capture", *options, "--record", tmp_path / "r"), "EPC")
    read = {event["epc"]: event for event in of_type(program.events("inventory", *options), "EPC")}
    assert heard and (tmp_path / "r.sigmf-data").stat().st_size == 2 * 8 * 60000
    for event in heard:
        assert event["rssi2_db"] == pytest.approx(read[event["epc"]]["rssi2_db"], abs=0.3)
        assert event["phase2_deg"] == pytest.approx(read[event["epc"]]["phase2_deg"], abs=2)


def test_a_radio_with_one_channel_refuses(tmp_path):
    (tmp_path / "rx").touch()
    done = program.gen2("inventory", *TWO, "--radio", "pipe:tx=tx,rx=rx", status=2, cwd=tmp_path)
    assert "only one receive channel" in done.stderr
