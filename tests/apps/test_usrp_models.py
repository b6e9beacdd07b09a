"""The reader on models of real USRPs, and what it says when one is set up wrongly."""
import json

import numpy as np
import pytest

import virtual_usrp as usrp

FAULTS = ["overflows", "underflows", "late_packets", "timeouts", "short_transfers", "stream_errors",
          "clipped_samples", "bad_crcs", "late_commands"]
# Both daughterboards' synthesizers miss this channel by kilohertz.
FREQ = ["--freq", "902.75M"]


def assert_flawless(summary, tags):
    assert summary["unique"] == tags
    assert {key: summary[key] for key in FAULTS if summary[key]} == {}


@pytest.mark.parametrize("model, priority", usrp.thinned(
    [(model, priority) for model in ("b210", "n210", "x310") for priority in (0, 1)]))
def test_defaults_read_every_tag_across_a_hop(model, priority):
    done = usrp.run("inventory", "--region", "fcc", "--duration-s", 0.45, "--json", tags=5,
                    model=model, priority=priority)
    summary = usrp.json_lines(done.stdout)[-1]
    assert_flawless(summary, 5)
    assert summary["hops"] == 1 and done.stderr == ""


@pytest.mark.parametrize("options, arguments", usrp.thinned([
    (["--link", "fm0-40", "--latency-us", 700, "--tx-gain-db", 80, "--rx-gain-db", 20],
     {"model": "b210", "loss_db": 80, "leakage_db": -35}),
    ([], {"model": "n210", "recv_frame_size": 512}),
    (["--rate", "5M"], {"model": "n210", "recv_frame_size": 512}),
    (["--rate", "5M"], {"model": "x310"}),
    (["--rate", "1M"], {"model": "b210", "bad_calibrations": 2}),
    ([], {"model": "x310", "lo_offset": 3e6}),
]))
def test_the_manuals_arguments_and_their_neighbours(options, arguments):
    assert_flawless(usrp.events("inventory", *FREQ, *options, tags=5, **arguments)[-1], 5)


def strongest_beside_the_carrier(tmp_path, **arguments):
    """In dB against the carrier, from 2 to 50 kHz off it, while the carrier first settles."""
    usrp.run("inventory", *FREQ, "--record", tmp_path / "r", "--force", "--duration-s", 0.01,
             model="x310", **arguments)
    samples = np.fromfile(tmp_path / "r.sigmf-data", np.complex64)
    samples = samples[np.argmax(abs(samples) > 0.15) + 400:][:2400]
    spectrum = abs(np.fft.fft((samples - samples.mean()) * np.hanning(len(samples))))
    offsets_hz = abs(np.fft.fftfreq(len(samples), 1 / 2e6))
    beside = spectrum[(offsets_hz > 2e3) & (offsets_hz < 50e3)].max()
    return 20 * np.log10(beside / abs(samples.mean()) / (len(samples) / 2))


def test_the_oscillators_residue_is_moved_away(tmp_path):
    assert strongest_beside_the_carrier(tmp_path, lo_offset=0) > -45
    assert strongest_beside_the_carrier(tmp_path) < -60


@pytest.mark.parametrize("options, lowest_mhz, highest_mhz, least_offset_mhz", usrp.thinned([
    (["--region", "etsi"], 865.7, 867.5, 1.2), (["--freq", "866.3M"], 865.7, 867.5, 1.2),
    (["--region", "china"], 920.625, 924.375, 2), (["--region", "fcc"], 902.75, 927.25, 4),
    (["--freq", "433.92M"], 433.92, 433.92, 0)]))
def test_the_oscillator_leaks_within_the_band(options, lowest_mhz, highest_mhz, least_offset_mhz,
                                              tmp_path):
    residue_mhz = 0.007
    summary = usrp.events("inventory", *options, tags=3, model="x310", journal=tmp_path / "j")[-1]
    assert summary["unique"] == 3
    for spell in usrp.spells(tmp_path / "j"):
        assert lowest_mhz - residue_mhz < spell["lo_hz"] / 1e6 < highest_mhz + residue_mhz
        assert abs(spell["lo_hz"] - spell["freq_hz"]) / 1e6 > least_offset_mhz - residue_mhz


@pytest.mark.parametrize("arguments", usrp.thinned([
    {"model": "b210", "channel": 1}, {"model": "b210", "subdev": "A:B"},
    {"model": "x310", "channel": 1}, {"model": "x310", "subdev": "B:0"},
    {"model": "x310", "subdev": "B:0 A:0", "tx_channel": 0, "rx_channel": 1},
]))
def test_the_second_port_transmits_when_it_is_chosen(arguments, tmp_path):
    summary = usrp.events("inventory", *FREQ, tags=2, wired=1, journal=tmp_path / "j",
                          **arguments)[-1]
    assert summary["unique"] == 2
    assert [spell["front_end"] for spell in usrp.spells(tmp_path / "j")] == [1]


def test_the_first_port_does_not_reach_antennas_on_the_second():
    assert usrp.events("inventory", *FREQ, tags=2, wired=1, model="b210")[-1]["unique"] == 0


@pytest.mark.parametrize("status, cause, options, arguments", usrp.thinned([
    (1, "--latency-us", [], {"latency_us": 750}),
    (1, "uhd_images_downloader", [], {"model": "b210", "images": 0}),
    (1, "cannot calibrate", [], {"model": "b210", "bad_calibrations": 9}),
    (1, "longer packets", [], {"model": "x310", "ignore_frame_size": 1}),
    (1, "b210, n210 or x310", [], {"model": "e310"}),
    (1, "clipping", ["--rx-gain-db", 40], {"tags": 0}),
    (1, "clipping (100 %", ["--tx-gain-db", 95], {"model": "b210"}),
    (0, "lower --rx-gain-db", ["--rx-gain-db", 15], {}),
    (0, "gives 89.75 dB", ["--tx-gain-db", 95], {"model": "b210", "loss_db": 90}),
    (0, "gives 31.5 dB", ["--tx-gain-db", 50], {"model": "n210", "loss_db": 32}),
    (0, "use --tx-gain-db", [], {"tx_gain": 50}),
    (0, "receives on RX2", [], {"rx_antenna": "TX/RX"}),
    (2, "channel=1 is none", [], {"model": "n210", "channel": 1}),
    (2, "cannot use subdev=B:0", [], {"model": "b210", "subdev": "B:0"}),
    (2, "no second receive channel", ["--rx-channels", 2], {"model": "n210"}),
]))
def test_the_cause_is_named(status, cause, options, arguments):
    done = usrp.run("inventory", *FREQ, *options, status=status, **{"tags": 3, **arguments})
    assert done.stderr.count(cause) == 1 and "no tag answered" not in done.stderr


def test_the_gains_taken_are_in_the_summary_and_the_recording(tmp_path):
    summary = usrp.events("inventory", *FREQ, "--tx-gain-db", 95, "--rx-gain-db", 2.5, "--record",
                          tmp_path / "r", tags=1, model="b210", loss_db=90)[-1]
    meta = json.loads((tmp_path / "r.sigmf-meta").read_text())["global"]
    assert (summary["tx_gain_db"], summary["rx_gain_db"]) == (89.75, 2)
    assert (meta["gen2:tx_gain_db"], meta["gen2:rx_gain_db"]) == (89.75, 2)
    assert [extension["name"] for extension in meta["core:extensions"]] == ["gen2"]


def test_the_loop_delay_is_found_beside_a_neighbour(tmp_path):
    (tmp_path / "s.json").write_text(json.dumps(
        {"air": {"tones": [{"offset_hz": 600e3, "level_db": -22}]}, "tags": [{"distance_m": 1}]}))
    summary = usrp.events("inventory", *FREQ, scenario=tmp_path / "s.json", delay=57)[-1]
    assert summary["loop_delay_us"] == pytest.approx(57 / 2, abs=0.5)
