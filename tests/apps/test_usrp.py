"""The reader's commands through the real libuhd, on the virtual USRP."""
import json
import re
import signal
import time
from pathlib import Path

import numpy as np
import pytest

import program
import virtual_usrp as usrp
from program import of_type

FAULT_KEYS = ["overflows", "underflows", "late_packets", "timeouts", "short_transfers",
              "stream_errors", "dropped_samples"]
FREQ = ["--freq", "915M"]


def epcs(events):
    return {event["epc"] for event in of_type(events, "EPC")}


@pytest.fixture(scope="module")
def five_tags():
    """The EPCs of tags=5, as the simulator reads them without libuhd."""
    found = epcs(program.events("inventory", "--tags", 5))
    assert len(found) == 5
    return found


@pytest.mark.parametrize("link, latency_us", usrp.thinned([
    ("m4-160", 420), ("m8-250", 480), ("fm0-40", 700)]))
def test_inventory_meets_t2(five_tags, link, latency_us):
    events = usrp.events("inventory", *FREQ, "--link", link, "--latency-us", latency_us, tags=5)
    summary = events[-1]
    assert epcs(events) == five_tags
    assert summary["late_commands"] == 0
    assert summary["t2_max_us"] <= 20e3 / int(link.split("-")[1])
    assert summary["loop_delay_us"] > 0
    assert not any(summary[key] for key in FAULT_KEYS)


def test_defaults_need_only_a_region_and_print_nothing_of_uhd(five_tags, tmp_path):
    done = usrp.run("inventory", "--region", "etsi", tags=5, journal=tmp_path / "j")
    assert all(epc in done.stdout for epc in five_tags)
    assert done.stderr == ""
    [spell] = usrp.spells(tmp_path / "j")
    assert spell["gain_db"] == 0 and spell["peak"] < 1 and "off_s" in spell
    assert round(spell["freq_hz"], -3) in (865.7e6, 866.3e6, 866.9e6, 867.5e6)


@pytest.mark.parametrize("command", [["inventory"], ["doctor"], ["tag", "--epc", "1234"],
                                     ["capture"]])
def test_the_device_is_not_even_opened_without_a_frequency(command, tmp_path):
    done = usrp.run(*command, status=2, tags=5, journal=tmp_path / "j")
    assert "--freq" in done.stderr
    assert not (tmp_path / "j").exists()


def test_coerced_rate_and_gain_are_used(five_tags, tmp_path):
    done = usrp.run("inventory", *FREQ, "--rate", "1.9M", "--tx-gain-db", 3.1, "--json",
                    "--record", tmp_path / "r", tags=5, master_clock_rate=14e6,
                    journal=tmp_path / "j")
    assert epcs(usrp.json_lines(done.stdout)) == five_tags
    meta = json.loads((tmp_path / "r.sigmf-meta").read_text())
    assert meta["global"]["core:sample_rate"] == 2e6
    assert usrp.spells(tmp_path / "j")[0]["gain_db"] == 3


def test_fcc_hopping_keeps_the_plan_and_the_dwell(tmp_path):
    events = usrp.events("inventory", "--region", "fcc", "--duration-s", 1.7, "--rate", "1M",
                         "--target", "dual", "--record", tmp_path / "r", tags=2,
                         journal=tmp_path / "j")
    spells = usrp.spells(tmp_path / "j")
    channels = [round(spell["freq_hz"], -3) for spell in spells]
    assert len(set(channels)) == len(spells) == 5
    assert set(channels) <= {902.75e6 + 500e3 * k for k in range(50)}
    assert all(0.35 < spell["off_s"] - spell["on_s"] <= 0.4 for spell in spells[:-1])
    assert not any(spell["retuned"] for spell in spells)
    assert {round(event["freq_hz"], -3) for event in of_type(events, "EPC")} == set(channels)
    assert not any(events[-1][key] for key in FAULT_KEYS)
    meta = json.loads((tmp_path / "r.sigmf-meta").read_text())
    assert [round(capture["core:frequency"], -3) for capture in meta["captures"]] == channels


@pytest.mark.parametrize("fault, key", usrp.thinned([
    ("overflow", "overflows"), ("dropped_packet", "overflows"), ("timeout", "timeouts"),
    ("late_command", "late_packets"), ("broken_chain", "stream_errors"),
    ("alignment", "stream_errors"), ("bad_packet", "stream_errors"),
    ("short_recv", "short_transfers"), ("clock_step", "stream_errors"),
    ("underflow", "underflows"), ("underflow_in_packet", "underflows"),
    ("time_error", "late_packets"), ("seq_error", "stream_errors"),
    ("seq_error_in_burst", "stream_errors"), ("short_send", "short_transfers")]))
def test_inventory_survives_and_counts_a_fault(five_tags, fault, key):
    at_start = fault in ("late_command", "time_error")
    events = usrp.events("inventory", *FREQ, tags=5, **{fault: 0 if at_start else 0.025})
    assert events[-1][key] == 1
    assert epcs(events) == five_tags


@pytest.mark.parametrize("arguments", [
    {"seed": 15, "overflow": 0.0097},  # on the edge that gives the loop delay
    {"seed": 3, "dropped_packet": 0.0467},  # within an EPC
])
def test_a_fault_at_an_awkward_moment_loses_no_tag(arguments):
    assert usrp.events("inventory", *FREQ, tags=5, **arguments)[-1]["unique"] == 5


def test_memory_is_written_and_read():
    written = usrp.events("write", *FREQ, "--data", "C0DEF00D", tags=1)
    assert [outcome["ok"] for outcome in of_type(written, "write")] == [True]
    tids = [{outcome["epc"]: outcome["data"] for outcome in of_type(events, "read")}
            for events in (usrp.events("read", *FREQ, "--bank", "tid", tags=3),
                           program.events("read", "--bank", "tid", "--tags", 3))]
    assert len(tids[0]) == 3 and tids[0] == tids[1]


def recorded(base):
    meta = json.loads(base.with_suffix(".sigmf-meta").read_text())
    return meta, np.fromfile(base.with_suffix(".sigmf-data"), np.complex64)


def test_a_vanished_device_is_an_error_and_the_recording_survives(tmp_path):
    done = usrp.run("inventory", *FREQ, "--duration-s", 9, "--record", tmp_path / "r", status=1,
                    tags=5, vanish=0.05)
    assert "check its cable and power" in done.stderr
    meta, samples = recorded(tmp_path / "r")
    assert 0.03 < len(samples) / meta["global"]["core:sample_rate"] < 0.05
    assert meta["annotations"]


@pytest.mark.parametrize("number", usrp.thinned([signal.SIGINT, signal.SIGTERM]))
def test_ctrl_c_turns_the_carrier_off_and_closes_the_recording(number, tmp_path):
    data = tmp_path / "r.sigmf-data"
    with usrp.start("inventory", *FREQ, "--duration-s", 1000, "--record", tmp_path / "r", "--json",
                    tags=2, pace=1, journal=tmp_path / "j") as process:
        while process.poll() is None and not (data.exists() and data.stat().st_size > 1e6):
            time.sleep(0.01)
        process.send_signal(number)
        summary = usrp.json_lines(usrp.finish(process).stdout)[-1]
    [spell] = usrp.spells(tmp_path / "j")
    assert "off_s" in spell
    meta, samples = recorded(tmp_path / "r")
    assert len(samples) / meta["global"]["core:sample_rate"] == pytest.approx(summary["air_s"],
                                                                              abs=2e-3)
    assert abs(samples[-1]) < 0.01 * abs(samples).max()
    assert summary["unique"] == 2


def test_a_missing_library_is_named(tmp_path):
    cache = (program.BUILD / "CMakeCache.txt").read_text()
    soname = Path(re.search(r"GEN2_uhd_LIBRARY:FILEPATH=(.*)", cache)[1]).resolve().name
    (tmp_path / soname).write_text("not a library")
    done = usrp.run("inventory", *FREQ, status=1, env={"LD_LIBRARY_PATH": str(tmp_path)})
    assert "needs the library " + soname in done.stderr


def test_a_missing_device_is_named(tmp_path):
    done = usrp.run("inventory", *FREQ, status=1, env={"UHD_MODULE_PATH": str(tmp_path)})
    assert "no USRP found with type=virt" in done.stderr
