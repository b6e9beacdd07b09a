"""The open-loop blocks, against the standard's own values and against one another."""
import numpy as np
import pytest

import program
from program import of_type
from rig import Flow, bits_of, blocks, gen2, pmt, source, tagged

QUERY = "1000000000000000010000"  # Q = 0, with its CRC-5
QUERY_REP = "0000"
RATE = 2e6


def binary(text):
    return "".join(f"{int(digit, 16):04b}" for digit in text)


def encode(encoder, frames):
    sink = blocks.vector_sink_c()
    flow = Flow(encoder, sink)
    flow.send(frames, encoder)
    flow.finish()
    return np.array(sink.data()), sink


def decode(decoder, samples):
    flow = Flow(source(samples), decoder)
    pdus = flow.listen(decoder, "out")
    flow.finish()
    return pdus()


def through(block, frames, *ports):
    flow = Flow()
    flow.send(frames, block)
    outputs = [flow.listen(block, port) for port in ports]
    flow.finish()
    return [bits_of(output()) for output in outputs]


def random_frames(count, length):
    rows = np.random.default_rng(1).integers(2, size=(count, length))
    return ["".join(map(str, row)) for row in rows]


# The CRC-16s are from the standard's Annex F.
@pytest.mark.parametrize("width, data, crc", [(5, QUERY[:17], QUERY[17:]),
                                              (16, binary("0000"), binary("E2F0")),
                                              (16, binary("08001111"), binary("CCAE"))])
def test_crcs(width, data, crc):
    assert through(gen2.crc_append(width), [data], "out") == [[data + crc]]
    spoilt = str(1 - int(data[0])) + data[1:] + crc
    assert through(gen2.crc_check(width), [data + crc, spoilt, "1"], "ok", "fail") == \
        [[data], [spoilt, "1"]]
    assert through(gen2.crc_check(width, keep_crc=True), [data + crc], "ok") == [[data + crc]]


def test_frames_that_are_not_bits_or_too_long_are_passed_over():
    assert through(gen2.crc_append(), ["012", "1" * 4330, "0" * 16], "out") == \
        [["0" * 16 + binary("E2F0")]]


def test_no_frame_is_lost_when_its_source_ends():
    frames = random_frames(500, 8)
    [sent] = through(gen2.crc_append(), frames, "out")
    assert [frame[:8] for frame in sent] == frames


@pytest.mark.parametrize("width", [1, 8])
def test_the_prng_is_the_programs(width):
    sink = blocks.vector_sink_b()
    Flow(gen2.prng_source(0xACE1, width), blocks.head(1, 128 // width), sink).finish()
    printed = program.gen2("prng", "--seed", "ACE1", "--bits", 128).stdout.strip()
    assert "".join(f"{byte:0{width}b}" for byte in sink.data()) == binary(printed)


def test_pie_symbols_have_the_standards_lengths():
    link = gen2.link("fm0-40", rate_hz=2e6, tari_us=25)
    samples, sink = encode(gen2.pie_encoder(link), ["0110"])
    high = np.abs(samples) > 0.55
    rises = np.flatnonzero(~high[:-1] & high[1:])[1:]
    tari, rtcal, zero, one, *rest = np.diff(rises) / link.rate_hz * 1e6
    assert [tari, zero, rtcal, *rest] == pytest.approx([25, 25, zero + one, one, 25], abs=1)
    assert 1.5 * tari - 1 <= one <= 2 * tari + 1
    [(start, _)] = tagged(sink, "frame")
    assert (rises[0] - start) / link.rate_hz == pytest.approx(12.5e-6, abs=1.5e-6)


@pytest.mark.parametrize("modulation", ["dsb-ask", "ssb-ask", "pr-ask"])
def test_commands_come_back_from_the_pie_decoder(modulation):
    link = gen2.link("m4-160", modulation=modulation)
    frames = [QUERY, QUERY_REP, "01" + binary("BEEF")]
    samples, _ = encode(gen2.pie_encoder(link, gap_us=300), frames)
    pdus = decode(gen2.pie_decoder(link.rate_hz), samples)
    assert bits_of(pdus) == frames
    assert [fields["type"] for fields, _ in pdus] == ["Query", "QueryRep", "ACK"]
    assert ["trcal_us" in fields for fields, _ in pdus] == [True, False, False]


def test_fm0_has_the_standards_preamble():
    link = gen2.link("fm0-40", rate_hz=8e5)
    samples, sink = encode(gen2.backscatter_encoder(link), ["01"])
    [(start, _)] = tagged(sink, "frame")
    chips = "".join(str(round(level)) for level in samples[start + 5::10].real)
    assert chips.rstrip("0") == "110100100011" + "01" + "00" + "11"


@pytest.mark.parametrize("name, clock_error", [("fm0-40", 0.03), ("m2-160", -0.05), ("m8-640", 0)])
def test_replies_come_back_through_leakage_and_noise(name, clock_error):
    link, frames = gen2.link(name), random_frames(20, 37)
    samples, _ = encode(gen2.backscatter_encoder(link, clock_error), frames)
    noise = np.random.default_rng(2).normal(0, 1e-3, (len(samples), 2)) @ [1, 1j]
    pdus = decode(gen2.backscatter_decoder(link, 37), 0.3 + 0.01j * samples + noise)
    assert bits_of(pdus) == frames
    for fields, _ in pdus:
        assert fields["blf_hz"] == pytest.approx(link.blf_hz * (1 + clock_error), rel=0.005)
        assert fields["rssi_db"] == pytest.approx(-40, abs=1)


@pytest.mark.parametrize("name", ["fm0-160", "m4-160"])
def test_replies_come_back_with_no_noise_at_all(name):
    link, frames = gen2.link(name), random_frames(5, 16)
    samples, _ = encode(gen2.backscatter_encoder(link), frames)
    assert bits_of(decode(gen2.backscatter_decoder(link, 16), samples)) == frames


def test_an_epc_reply_gives_its_own_length_even_at_the_end_of_the_stream():
    link, frames = gen2.link("m4-160"), [binary("0000E2F0"), binary("08001111CCAE")]
    samples, _ = encode(gen2.backscatter_encoder(link), frames)
    end = np.flatnonzero(samples)[-1] + int(link.rate_hz / link.blf_hz)
    pdus = decode(gen2.backscatter_decoder(link), samples[:end])
    assert [(fields["epc"], fields["crc"]) for fields, _ in pdus] == [("", "ok"), ("1111", "ok")]
    assert bits_of(decode(gen2.backscatter_decoder(link), samples[:end - 200])) == frames[:1]


def commands(*frames):
    """The frames on fm0-40, with time for an RN16 between them and for an EPC at the end."""
    samples, _ = encode(gen2.pie_encoder(gen2.link("fm0-40", RATE), gap_us=1000), frames)
    return source(np.pad(samples, (0, 4000), "edge"))


def overhear(flow, air):
    sniffer = gen2.sniffer(RATE)
    flow.connect(air, sniffer)
    events = flow.listen(sniffer)
    flow.finish()
    return events()


def test_the_channels_tag_answers_a_query():
    channel = gen2.channel(gen2.field(tags=1), RATE)
    events = overhear(Flow(commands(QUERY), channel), channel)
    assert [event["type"] for event in events] == ["Query", "RN16"]


def test_the_stream_tag_sends_its_epc_when_acknowledged():
    def converse(reader):
        tag, air = gen2.tag_stream(gen2.identity(epc="1111", seed=5), RATE), blocks.add_cc()
        flow = Flow(reader, tag, blocks.multiply_const_cc(0.05), (air, 1))
        flow.connect(reader, air)
        own = flow.listen(tag)
        heard = overhear(flow, air)
        assert [event["bits"] for event in own()] == [event["bits"] for event in heard]
        return heard

    [rn16] = of_type(converse(commands(QUERY)), "RN16")
    events = converse(commands(QUERY, "01" + rn16["bits"]))
    assert [event["type"] for event in events] == ["Query", "RN16", "ACK", "EPC"]
    assert events[-1]["epc"] == "1111" and events[-1]["crc"] == "ok"
    assert not any("out_of_spec" in event for event in events)


def test_events_can_be_sent_again():
    link = gen2.link()
    encoder, decoder = gen2.pie_encoder(link), gen2.pie_decoder()
    for port, message in [("in", pmt.to_pmt({"type": "Query", "bits": QUERY})),
                          ("system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))]:
        encoder.to_basic_block()._post(pmt.intern(port), message)
    flow = Flow(encoder, decoder)
    pdus = flow.listen(decoder, "out")
    flow.finish()
    assert bits_of(pdus()) == [QUERY]


@pytest.mark.parametrize("make, reason", [
    (lambda: gen2.crc_append(8), "5 or 16"),
    (lambda: gen2.prng_source(0x10000), "0xFFFF"),
    (lambda: gen2.prng_source(1, 9), "1 to 8"),
    (lambda: gen2.pie_encoder(gen2.link(), float("nan")), "T4"),
    (lambda: gen2.pie_decoder(-1), "rate"),
    (lambda: gen2.channel(rate_hz=float("nan")), "rate"),
    (lambda: gen2.sniffer(2), "2e6"),
    (lambda: gen2.backscatter_encoder(gen2.link(), -1), "clock_error"),
    (lambda: gen2.backscatter_decoder(gen2.link(), 5000), "4336"),
    (lambda: gen2.tag_stream(gen2.identity()), "tag file"),
    (lambda: gen2.recording_source("absent.cf32", 2e6), "absent.cf32"),
])
def test_bad_settings_are_named(make, reason):
    with pytest.raises(ValueError, match=reason):
        make()
