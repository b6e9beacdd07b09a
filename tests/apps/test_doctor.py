"""gen2 doctor names the right cause in broken set-ups, and its advice mends them."""
import json
import math
import tarfile

import pytest

import program
import virtual_usrp as usrp
from program import of_type

RADIO = ["--freq", "915M", "--rate", "2M"]
PACKET_US = 32


def examine(*options, **arguments):
    done = usrp.run("doctor", *RADIO, *options, "--json", status=None, **arguments)
    events = usrp.json_lines(done.stdout)
    findings = [finding["name"] for finding in of_type(events, "finding")]
    assert done.returncode == (1 if findings else 0), done.stderr
    return findings, of_type(events, "advice")[0], events[-1]


def follow(advice):
    return ["--link", advice["link"], "--latency-us", advice["latency_us"],
            "--tx-gain-db", advice["tx_gain_db"], "--rx-gain-db", advice["rx_gain_db"]]


def test_measurements_match_the_device():
    findings, advice, summary = examine(tags=3, latency_us=333, delay=57, leakage_db=-15,
                                        noise_db_hz=-130)
    assert findings == [] and summary["ok"] and summary["unique"] == 3
    assert 0 <= summary["least_lead_us"] - (333 + PACKET_US) <= 10
    assert summary["loop_delay_us"] == pytest.approx(57 / 2, abs=0.2)
    assert summary["loop_latency_us"] == pytest.approx(summary["least_lead_us"] + 57 / 2, abs=0.3)
    assert summary["leakage_db"] == pytest.approx(-15 + 20 * math.log10(0.9 * 0.8), abs=0.1)
    assert summary["noise_db"] == pytest.approx(-130 + 10 * math.log10(2e6), abs=0.3)
    assert summary["clipped_fraction"] == 0
    assert follow(advice) == ["--link", "fm0-40", "--latency-us", 700, "--tx-gain-db", 0,
                              "--rx-gain-db", 0]


@pytest.mark.parametrize("cause, options, arguments", usrp.thinned([
    ("clipping", ["--rx-gain-db", 30], {}),
    ("low_rx_gain", [], {"leakage_db": -40, "converter_noise_db": -60}),
    ("overload", ["--tx-gain-db", 16], {}),
    ("lead_too_short", ["--latency-us", 200], {"latency_us": 300}),
    ("lead_too_long", ["--link", "m4-160"], {}),
    ("link_too_fast", ["--link", "m2-160"], {"latency_us": 600}),
    ("no_tags", [], {"loss_db": 24, "leakage_db": 0}),
]))
def test_the_advice_mends_the_fault(cause, options, arguments):
    findings, advice, _ = examine(*options, tags=3, **arguments)
    assert findings == [cause]
    summary = usrp.events("inventory", *RADIO, *follow(advice), tags=3, **arguments)[-1]
    assert summary["unique"] > 0
    assert summary["late_commands"] == summary["underflows"] == 0


@pytest.mark.parametrize("causes, arguments", usrp.thinned([
    (["no_tags"], {}),
    (["no_leakage"], {"tags": 3, "loss_db": 100}),
    (["noisy"], {"tags": 3, "noise_db_hz": -85}),
    (["lead_too_short", "latency_too_long"], {"tags": 3, "latency_us": 2500}),
    (["unstable_stream"], {"tags": 3, "latency_us": 50000}),
]))
def test_faults_that_no_setting_mends_are_named(causes, arguments):
    assert examine(**arguments)[0] == causes


@pytest.mark.parametrize("reads, arguments", usrp.thinned([
    (True, {"tags": 3, "loss_db": 30}),
    (True, {"tags": 3, "loss_db": 45, "model": "b210", "latency_us": 350}),
    (False, {"tags": 0, "loss_db": 12}),
    (False, {"tags": 0, "loss_db": 70, "model": "n210"}),
]))
def test_following_the_advice_converges_and_never_clips(reads, arguments):
    options = []
    for _ in range(7):
        findings, advice, summary = examine(*options, "--rate", "500k", **arguments)
        assert summary["clipped_fraction"] == 0
        if follow(advice) == options or not findings:
            break
        options = follow(advice)
    else:
        pytest.fail(f"still at {options}")
    assert findings == ([] if reads else ["no_tags"])


def test_the_link_in_use_is_never_advised():
    for link, arguments in [("fm0-40", {"latency_us": 760}), ("m8-160", {"noise_db_hz": -100})]:
        done = usrp.run("doctor", *RADIO, "--link", link, status=None, tags=3, **arguments)
        assert "Use:" in done.stdout and link not in done.stdout


@pytest.mark.parametrize("finding, arguments", usrp.thinned([
    ("clipping", {}), ("radio_failed", {"vanish": 0.05})]))
def test_a_record_is_one_file_with_the_report_and_the_samples(tmp_path, finding, arguments):
    options = ["--rx-gain-db", 30, "--record", tmp_path / "bug"]
    examine(*options, tags=3, **arguments)
    assert [path.name for path in tmp_path.iterdir()] == ["bug.sigmf"]
    with tarfile.open(tmp_path / "bug.sigmf") as bundle:
        report = usrp.json_lines(bundle.extractfile("doctor/report.jsonl").read().decode())
        meta = json.load(bundle.extractfile("doctor/doctor.sigmf-meta"))
        assert b"Leakage" in bundle.extractfile("doctor/report.txt").read()
    assert report[0]["radio"].startswith("uhd:type=virt") and report[0]["rx_gain_db"] == 30
    assert [each["name"] for each in of_type(report, "finding")] == [finding]
    assert meta["global"]["gen2:rx_gain_db"] == of_type(report, "advice")[0]["rx_gain_db"]
    if finding == "clipping":
        assert program.events("decode", tmp_path / "bug.sigmf")[-1]["unique"] == 3
        assert "--force" in usrp.run("doctor", *RADIO, *options, status=2).stderr


def test_a_device_that_does_not_open_leaves_a_record_too(tmp_path):
    done = usrp.run("doctor", *RADIO, "--record", tmp_path / "bug", model="b210", images=0,
                    status=1)
    assert "Attach" in done.stdout and "uhd_images_downloader" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["bug.sigmf"]
    with tarfile.open(tmp_path / "bug.sigmf") as bundle:
        report = usrp.json_lines(bundle.extractfile("doctor/report.jsonl").read().decode())
    assert "images=0" in report[0]["radio"] and report[0]["freq_hz"] == 915e6
    assert "uhd_images_downloader" in of_type(report, "finding")[0]["text"]


def test_the_advice_replaces_timing_options_that_would_spoil_its_link():
    given = {"--link": "m4-250", "--tari-us": 12.5, "--dr": "64/3", "--data1-tari": 1.5}
    done = usrp.run("doctor", *RADIO, *sum(given.items(), ()), status=1, tags=3, model="n210")
    advice = done.stdout.split("Use:")[1].splitlines()[0].split()
    assert set(given) <= set(advice)
    assert examine(*advice, tags=3, model="n210")[0] == []


def test_one_stray_fault_is_not_blamed_on_the_lead():
    findings, _, summary = examine(tags=1, latency_us=600, overflow=0.05)
    assert findings == [] and summary["least_lead_us"] < 650


def test_another_carrier_is_named(tmp_path):
    (tmp_path / "carrier").write_bytes(b"\0\0\0\x3e\0\0\0\0" * 1000000)
    assert examine("--rate", "400k", replay=tmp_path / "carrier")[0] == ["other_carrier"]


def test_it_keeps_to_the_dwell_time_and_the_given_gain(tmp_path):
    usrp.run("doctor", "--region", "fcc", "--tx-gain-db", 5, "--rx-gain-db", 70, status=1,
             journal=tmp_path / "j")
    spells = usrp.spells(tmp_path / "j")
    assert sum(spell["off_s"] - spell["on_s"] for spell in spells) < 0.4
    assert {spell["gain_db"] for spell in spells} == {5}


def test_on_simulated_air():
    assert "All is well" in program.gen2("doctor").stdout
    assert "no tag answers" in program.gen2("doctor", "--tags", 0, status=1).stdout
    events = program.events("doctor", "--link", "fm0-160", "--latency-us", 600, status=1)
    assert [finding["name"] for finding in of_type(events, "finding")] == ["link_too_fast"]
    link = of_type(events, "advice")[0]["link"]
    assert program.events("inventory", "--link", link, "--latency-us", 600)[-1]["unique"] == 5
