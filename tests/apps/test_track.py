"""gen2 track, against the motion that the scenario gives its tag."""
import csv
import json
import math
import re
import signal
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
import virtual_usrp as usrp
from program import PROGRAM, SOURCE, events, gen2, of_type

EPC = "C0DE00010002000300040005"
HALF_A_RADIAN_M = 0.5 * 299792458 / (4 * math.pi * 915e6)


def scenario(folder, *tags, **air):
    path = folder / "scenario.json"
    path.write_text(json.dumps({"air": air, "tags": [*tags, {"count": 5}]}))
    return path


def vibrating(hz):
    return {"epc": EPC, "distance_m": 1.5,
            "motion": {"vibration_m": HALF_A_RADIAN_M, "vibration_hz": hz}}


def strongest_vibration(samples):
    """The frequency and amplitude in radians of the phase's strongest tone."""
    times = np.array([each["t"] for each in samples])
    phases = np.unwrap(np.radians([each["phase_deg"] for each in samples]))
    candidates = np.arange(50, 1000, 1)
    spectrum = abs(np.exp(2j * np.pi * np.outer(candidates, times)) @ (phases - phases.mean()))
    return candidates[spectrum.argmax()], 2 * spectrum.max() / len(times)


@pytest.mark.parametrize("hz", [100, 600])
def test_a_vibration_at_a_usrps_latency(hz, tmp_path):
    found = events("track", "--epc", EPC, "--duration-s", 0.2, "--latency-us", 700,
                   "--scenario", scenario(tmp_path, vibrating(hz)))
    samples, summary = of_type(found, "sample"), found[-1]
    assert strongest_vibration(samples) == pytest.approx((hz, 0.5), rel=0.03)
    assert summary["readings"] == len(samples) > 0.2 * 3000 and summary["epc"] == EPC
    assert np.ptp([each["displacement_mm"] for each in samples]) == pytest.approx(
        2000 * HALF_A_RADIAN_M, rel=0.03)


@pytest.mark.parametrize("device", usrp.thinned([
    {"model": "b210"}, {"model": "n210"}, {"model": "x310"},
    {"overflow": 0.15}, {"underflow": 0.15},
]), ids=str)
def test_on_the_virtual_usrp(device, tmp_path):
    found = usrp.events("track", "--epc", EPC, "--duration-s", 0.3, "--freq", "915M",
                        scenario=scenario(tmp_path, vibrating(330)), **device)
    samples = of_type(found, "sample")
    assert len(samples) > 0.3 * 3000 and found[-1]["identity_answers"] == 1
    assert strongest_vibration(samples) == pytest.approx((330, 0.5), rel=0.05)


def test_the_manuals_script_finds_the_examples_vibration(tmp_path):
    page = (SOURCE / "docs/measuring.md").read_text()
    command = re.search(r"^gen2 (track .*--csv) > vibration.csv", page, re.M)[1]
    (tmp_path / "vibration.csv").write_text(gen2(*command.split(), cwd=SOURCE).stdout)
    script = re.search(r"```python\n(.*?)```", page, re.S)[1]
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed == "120 Hz, 2.0 mm\n" and f"`{printed.strip()}`" in page


def test_displacement_runs_on_over_a_hop(tmp_path):
    tag = {"epc": EPC, "distance_m": 1, "motion": {"speed_m_s": 1}}
    out = gen2("track", "--epc", EPC, "--region", "fcc", "--duration-s", 0.5, "--csv", "--scenario",
               scenario(tmp_path, tag, random_tune_phase=True, cable_m=5)).stdout
    rows = list(csv.DictReader(out.splitlines()))
    assert len({row["freq_hz"] for row in rows}) == 2
    moved_mm = 1000 * (float(rows[-1]["t"]) - float(rows[0]["t"]))
    # What it moves while the carrier is off is not seen.
    assert moved_mm - 10 < float(rows[-1]["displacement_mm"]) < moved_mm


def test_a_second_antenna_has_each_reading_too(tmp_path):
    tag = {"epc": EPC, "distance_m": 2, "bearing_deg": 30}
    path = scenario(tmp_path, tag, leakage_deg=0, second_antenna={"leakage_deg": 0, "gain_db": -3})
    samples = of_type(events("track", "--epc", EPC, "--duration-s", 0.05, "--rx-channels", 2,
                             "--scenario", path), "sample")
    back_m = math.hypot(2 * math.cos(math.pi / 6), 1 - 0.16)
    ahead_deg = 360 * (2 - back_m) * 915e6 / 299792458
    assert len(samples) > 100
    for each in samples:
        assert (each["phase2_deg"] - each["phase_deg"]) % 360 == pytest.approx(ahead_deg, abs=3)
        assert each["rssi2_db"] - each["rssi_db"] == pytest.approx(
            20 * math.log10(2 / back_m) - 3, abs=1)


def test_a_twin_is_reported_and_a_mask_tells_them_apart(tmp_path):
    twins = scenario(tmp_path, {"epc": EPC, "tid": "E2000001"}, {"epc": EPC, "tid": "E2000002"})
    command = ["track", "--epc", EPC, "--duration-s", 0.1, "--scenario", twins]
    done = gen2(*command, "--json", status=1)
    assert "more than one tag matches" in done.stderr
    assert json.loads(done.stdout.splitlines()[-1])["several_tags"]
    assert not events(*command, "--mask", "tid:0:E2000002")[-1]["several_tags"]


@pytest.mark.parametrize("options, status, words", [
    (["--epc", "1234"], 1, "no tag that matches answered"),
    (["--tags", 1, "--noise-db-hz", -112], 1, "too weak for fm0-320"),
    (["--tags", 1, "--latency-us", 5000], 0, "Identity: not checked"),
    (["--tags", 1, "--duration-s", 0.01], 1, "ended before its first reading"),
    (["--rate", "100k"], 2, "too low"),
    (["--plot", "/absent/plot.svg"], 2, "/absent"),
])
def test_it_says_what_is_amiss(options, status, words):
    done = gen2("track", "--duration-s", 0.05, *options, status=status)
    assert words in done.stderr + done.stdout


def test_the_plot_holds_every_reading_and_replaces_no_file(tmp_path):
    command = ["track", "--tags", 1, "--duration-s", 0.05, "--plot", tmp_path / "p.svg"]
    readings = events(*command)[-1]["readings"]
    curves = [path.get("d") for path in ElementTree.parse(tmp_path / "p.svg").iter()
              if path.get("stroke-width")]
    assert [curve.count("L") + 1 for curve in curves] == [readings, readings]
    assert "--force" in gen2(*command, status=2).stderr
    gen2(*command, "--force")


@pytest.mark.parametrize("duration_s, status", [(0, 0), (1000, 1)])
def test_only_an_open_ended_run_ends_well_on_ctrl_c(duration_s, status):
    command = [PROGRAM, "track", "--tags", "1", "--duration-s", str(duration_s), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        last = process.stdout.readlines()[-1]
    assert process.returncode == status and json.loads(last)["type"] == "summary"
