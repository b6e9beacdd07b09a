"""gen2 doctor names the right cause in broken set-ups, and its advice mends them."""
import math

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
