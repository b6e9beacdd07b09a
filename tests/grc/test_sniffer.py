"""The Sniffer block against gen2 decode, and the handling of streams that the blocks share."""
import json

import numpy as np
import pytest

import program
from rig import (Flow, assert_same_events, blocks, frames, gen2, nowhere, pmt, source, stream_tag,
                 tagged)

CAPTURES = program.SHARED / "captures"
INDEX = CAPTURES / "index.json"
RUNS = 20
RATE = 2e6


def decoded(*args):
    return frames(program.events("decode", *args))


def sniff(origin, rate_hz=0, output=None):
    sniffer = gen2.sniffer(rate_hz)
    flow = Flow(origin, sniffer, *([output] if output else []))
    events = flow.listen(sniffer)
    flow.finish()
    return events()


def rx_time(offset, whole, fraction):
    return stream_tag(offset, "rx_time",
                      pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction)))


def rx_rate(offset, rate_hz):
    return stream_tag(offset, "rx_rate", pmt.from_double(rate_hz))


def record(folder, *options):
    program.gen2("inventory", "--tags", 2, "--q", 1, "--link", "m4-160", "--record",
                 folder / "air", *options)
    return folder / "air.sigmf-data"


@pytest.fixture(scope="module")
def air(tmp_path_factory):
    path = record(tmp_path_factory.mktemp("air"), "--rate", RATE)
    return np.fromfile(path, np.complex64), decoded(path)


@pytest.mark.skipif(not INDEX.exists(), reason="the real recordings in ../shared are absent")
@pytest.mark.parametrize("capture", json.loads(INDEX.read_text()) if INDEX.exists() else [None],
                         ids=lambda capture: capture and capture["file"])
def test_every_run_gives_the_frames_of_gen2_decode(capture):
    path = CAPTURES / capture["file"]
    expected = decoded(path, "--rate", capture["rate"])
    assert expected
    runs = [sniff(gen2.recording_source(str(path), capture["rate"]), 0,
                  nowhere() if run % 2 else None) for run in range(RUNS)]
    assert_same_events(runs[0], expected)
    assert runs == [runs[0]] * RUNS


def test_the_output_is_the_input_with_a_tag_at_each_frame(air):
    samples, expected = air
    sink = blocks.vector_sink_c()
    events = sniff(source(samples, [stream_tag(70, "own", pmt.PMT_T)]), RATE, sink)
    assert_same_events(events, expected)
    assert np.array_equal(np.array(sink.data(), np.complex64), samples)
    assert tagged(sink, "own") == [(70, True)]
    offsets, types = zip(*tagged(sink, "frame"))
    assert list(types) == [event["type"] for event in expected]
    assert offsets == pytest.approx([event["t"] * RATE for event in expected], abs=0.7)


def test_a_reply_that_ends_the_stream_is_not_lost(air):
    samples, expected = air
    epc = program.of_type(expected, "EPC")[-1]
    end = int((epc["t"] + epc["duration_us"] / 1e6 + 50e-6) * RATE)
    assert sniff(source(samples[:end]), RATE)[-1]["epc"] == epc["epc"]


def test_rx_time_marks_lost_samples_and_dates_each_frame(air):
    samples, expected = air
    start = 1_700_000_000
    events = sniff(source(np.tile(samples, 2), [rx_time(0, start, 0.5), rx_rate(0, RATE),
                                                rx_time(len(samples), start + 3, 0.5)]))
    times = [event["t"] + lapse for lapse in (0, 3) for event in expected]
    assert [event["t"] for event in events] == pytest.approx(times, abs=1e-6)
    assert [whole - start + fraction - 0.5 for whole, fraction in
            (event["rx_time"] for event in events)] == pytest.approx(times, abs=1e-6)


def test_an_rx_time_that_agrees_does_not_cut_a_frame(air):
    samples, expected = air
    tags = [rx_time(offset, 7, offset / RATE) for offset in range(0, len(samples), 1000)]
    assert_same_events(sniff(source(samples, tags), RATE), expected)


def test_rx_rate_overrides_the_rate_and_may_change(air, tmp_path):
    samples, expected = air
    path = record(tmp_path, "--rate", 2 * RATE)
    both = np.concatenate([samples, np.fromfile(path, np.complex64)])
    events = sniff(source(both, [rx_rate(0, RATE), rx_rate(len(samples), 2 * RATE)]), 1e6)
    later = [{**event, "t": event["t"] + len(samples) / RATE} for event in decoded(path)]
    assert_same_events(events, expected + later)


def test_a_recording_that_hops_keeps_its_frequencies(tmp_path):
    path = record(tmp_path, "--region", "fcc", "--duration-s", 0.45, "--link", "fm0-40")
    expected = decoded(path)
    assert len({event["freq_hz"] for event in expected}) > 1
    assert_same_events(sniff(gen2.recording_source(str(path))), expected)


def test_samples_that_are_not_numbers_do_no_harm(air):
    samples, expected = air
    spoilt = np.concatenate([np.full(100, np.nan + 1j * np.inf, np.complex64), samples])
    assert [event["bits"] for event in sniff(source(spoilt), RATE)] == \
        [event["bits"] for event in expected]


@pytest.mark.parametrize("tags, reason", [([], "no rx_rate"), ([rx_rate(0, 5.0)], "rate of 5")])
def test_a_stream_without_a_usable_rate_ends_in_a_failure(tags, reason):
    [event] = sniff(source(np.ones(10_000), tags), 0, blocks.vector_sink_c())
    assert event["type"] == "failure" and reason in event["text"]


@pytest.mark.parametrize("length", [0, 1, 2])
def test_the_shortest_streams_pass_through(length):
    sink = blocks.vector_sink_c()
    assert sniff(source(np.ones(length)), RATE, sink) == []
    assert len(sink.data()) == length
