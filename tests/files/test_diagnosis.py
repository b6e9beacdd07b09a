"""What decode says of a recording that gives no conversation must be true."""
import numpy as np
import pytest
import sample_trace as trace
import scipy.signal
from program import SHARED
from sample_trace import CARRIER, QUERY, RATE, RN16, decode, render
from test_decode_formats import in_scratch_folder, write  # noqa: F401


def said_of(samples, rate=RATE):
    return decode(write("a.cf32", samples.astype("c8").tobytes()), "--rate", rate, status=None)[2]


def with_delimiter(us):
    return lambda bits: [(us, 0.03 * CARRIER)] + trace.command(bits)[1:]


def round_with_delimiters(*lengths_us):
    lengths = iter(lengths_us)
    return render([(with_delimiter(next(lengths)) if send is trace.command else send, bits, pause)
                   for send, bits, pause in trace.inventory_round()])[0]


@pytest.mark.parametrize("lengths_us", [(8, 8, 8), (5.5, 5.5, 5.5), (19, 19, 19), (30, 12.5, 12.5)])
def test_an_odd_delimiter_is_no_reason_to_change_the_rate(lengths_us):
    assert "--rate" not in said_of(round_with_delimiters(*lengths_us))


def test_a_doubled_delimiter_may_be_either():
    assert "either the reader breaks" in said_of(round_with_delimiters(25, 25, 25))


@pytest.mark.parametrize("factor", [0.4, 0.67, 1.5, 2.2, 3])
def test_a_wrong_rate_is_still_named(factor):
    assert "about --rate 1000000" in said_of(trace.IQ, factor * RATE)


def test_other_signals_get_no_advice():
    slow = render([(trace.command, "0000", 900)] * 9, 20 * RATE)[0]
    assert "--rate" not in said_of(slow)


def test_acknowledgements_show_that_tags_answered():
    sent = render([(trace.command, QUERY, 1100), (trace.command, "01" + RN16, 4000)] * 2)[0]
    assert "no tag answered" not in said_of(sent)


def test_strong_replies_with_bad_crcs_are_not_no_carrier():
    bits = trace.epc_bits(trace.EPC)
    bad = bits[:40] + "".join("10"[int(bit)] for bit in bits[40:44]) + bits[44:]
    samples = render([(trace.reply, bad, 2000)] * 3)[0]
    for gated in (samples - CARRIER, samples - samples.mean()):
        assert "no carrier:" not in said_of(gated)


def test_a_keyed_carrier_is_not_noise():
    rng = np.random.default_rng(2)
    keyed = np.repeat(rng.permutation(100) % 2, 500) + rng.normal(0, 0.01, 50000)
    assert "no carrier" not in said_of(keyed)


def test_filtered_noise_is_no_carrier():
    noise = np.random.default_rng(3).normal(size=(40000, 2)) @ [1, 1j]
    said = said_of(scipy.signal.lfilter(np.ones(4), 1, noise))
    assert "no carrier" in said and "--" not in said


@pytest.mark.skipif(not (SHARED / "captures").is_dir(), reason="../shared/captures is absent")
@pytest.mark.parametrize("name, rate", [("captures/cambridge-m2-overlap.cf32", 4e5),
                                        ("cases/kargas-tx-ack-touches-query.cf32", 1e6)])
def test_real_recordings(name, rate):
    said = decode(SHARED / name, "--rate", rate)[2]
    assert "--rate" not in said and ("tx" in name or "no tag answered" not in said)
