"""gen2 capture through the real SoapySDR, which loads no module but the one in this folder."""
import json

import numpy as np
import pytest
from program import BUILD, gen2
from sample_trace import EPC, assert_frames, decode, inventory_round, render

ROUNDS, DURATION_S = 8, 0.065


@pytest.fixture(autouse=True)
def only_our_module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GEN2_SOAPY_MODULE", str(BUILD / "libvirtual_receiver.so"))


def put_on_air(rate):
    samples, frames = render(inventory_round() * ROUNDS, rate)
    samples.tofile("air")
    return frames


def capture(arguments, *options, status=0):
    """Gives the frames, the summary and the warnings."""
    done = gen2("capture", "--radio", f"soapy:{arguments},air=air", "--freq", "915M", "--json",
                "--duration-s", DURATION_S, *options, status=status)
    *frames, summary = map(json.loads, done.stdout.splitlines())
    return frames, summary, done.stderr


@pytest.mark.parametrize("driver, ppm, asked, rate", [
    ("rtlsdr", 45, 2e6, 2e6), ("rtlsdr", -80, 8e6, 3.2e6), ("hackrf", -20, 2e6, 2e6),
    ("airspy", 0.5, 2e6, 2.5e6), ("hackrf", 0, 2e6, 2e6)])
def test_every_frame_despite_spike_and_tuning_error(driver, ppm, asked, rate):
    expected = put_on_air(rate)
    frames, summary, stderr = capture(f"driver={driver},ppm={ppm},spike=0.1", "--rate", asked,
                                      "--rx-gain-db", 20, "--record", "heard")
    assert_frames(frames, expected)
    assert summary["gaps"] == 0 and (f"gives {rate:.0f}" in stderr) == (asked != rate)
    meta = json.load(open("heard.sigmf-meta"))
    assert meta["global"]["core:sample_rate"] == rate and driver in meta["global"]["core:hw"]
    assert decode("heard")[1]["reads"] == ROUNDS


def test_the_spike_is_removed():
    np.zeros(1, "c8").tofile("air")
    stderr = capture("driver=hackrf,spike=0.1", "--record", "heard")[2]
    assert np.abs(np.fromfile("heard.sigmf-data", "c8")).max() < 1e-3 and "no carrier" in stderr


@pytest.mark.parametrize("driver", ["rtlsdr", "hackrf"])
def test_an_overflow_leaves_a_gap(driver):
    expected = put_on_air(2e6)
    lost_s = (0.01545, 0.03045)  # from just after an EPC to between two rounds
    frames, summary, _ = capture(f"driver={driver},ppm=30,overflow={lost_s[0] * 2e6}",
                                 "--rx-gain-db", 20)
    assert summary["overflows"] == 1 and summary["samples"] < DURATION_S * 2e6
    reads = [frame["t"] for frame in frames if frame.get("epc") == EPC]
    whole = [t for t, bits in expected
             if len(bits) > 100 and not lost_s[0] - 3.5e-3 < t < lost_s[1]]
    # Only time stamps tell just how much was lost; the host's clock depends on its load.
    exact = None if driver == "rtlsdr" else 2
    assert reads[:exact] == pytest.approx(whole[:exact], abs=6e-6)


def test_clipping_is_reported():
    put_on_air(2e6)
    assert "clip" in capture("driver=rtlsdr,ppm=30", "--rx-gain-db", 40)[2]


def test_an_unplugged_radio_ends_the_run():
    put_on_air(2e6)
    frames, _, stderr = capture("driver=rtlsdr,ppm=30,unplug=20000", "--rx-gain-db", 20, status=1)
    assert "unplugged" in stderr and EPC in json.dumps(frames)


@pytest.mark.parametrize("words, status, cause", [
    ("capture --radio soapy:driver= --freq 915M", 2, "name the radio's driver"),
    ("capture --radio soapy:driver=rtlsdr --freq 915M", 1, "soapysdr-module-rtlsdr"),
    ("capture --radio soapy:driver=rtlsdr,air=air --freq 2.4G", 2, "ends at 1764 MHz"),
    ("capture --radio soapy:driver=airspy,air=air --freq 915M --rx-gain-db 60", 2, "at most 45 dB"),
    ("inventory --radio soapy:driver=hackrf,air=air --region fcc", 2, "only listen")])
def test_refusals(words, status, cause):
    put_on_air(2e6)
    assert cause in gen2(*words.split(), status=status).stderr
