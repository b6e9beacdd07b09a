"""What other recorders say in their headers and names, and what they leave to be found out."""
import json
import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest
import scipy.io.wavfile
from program import SHARED
from sample_trace import (ENVELOPE, FRAMES, IQ, PAIRS, RATE, assert_frames, check, decode, refused,
                          stored, thinned)
from test_decode_formats import in_scratch_folder, piped, sigmf, write  # noqa: F401

LENGTH_S = len(IQ) / RATE


def twice(start_s):
    return FRAMES + [(t + start_s, bits) for t, bits in FRAMES]


@pytest.mark.parametrize("name, freq_hz", thinned([
    ("g001_915.25M_1000k", 915.25e6), ("x_868M_1Msps", 868e6), ("1000000sps", None),
    ("HackRF-20240101_120000-915_25MHz-1MSps-2MHz", 915.25e6),
    ("RTL-SDR-20240101_120000-865,7MHz-1_000MSps-1MHz", 865.7e6),
    ("name-f9.152500e+08-s1.000000e+06-t20240101120000", 915.25e6)], 2))
def test_rates_in_names(name, freq_hz):
    frames, summary, stderr = decode(write(name + ".complex16s", stored(PAIRS, "i1").tobytes()))
    assert (summary["rate_hz"], frames[0].get("freq_hz"), stderr) == (RATE, freq_hz, "")


def test_a_lone_number_in_a_name_is_only_a_guess():
    check(write("g001_1000k.cf32", IQ.tobytes()), warning="1000k in its name")
    check(write("fm0_40k.cf32", IQ.tobytes()), "--rate", RATE)


@pytest.mark.parametrize("dtype, scale", thinned([
    ("<i2", 0.02), ("<i2", 0.3), ("<i2", 1), ("i1", 1), ("u1", 1), ("<f8", 1)], 2))
def test_a_format_that_nothing_states(dtype, scale):
    write("usrp_samples.dat", stored(scale * PAIRS, dtype).tobytes())
    check("usrp_samples.dat", "--rate", RATE, scale=scale, warning="its samples look like")
    if dtype in ("<i2", "<f8"):
        check("usrp_samples.dat", "--rate", RATE, "--format", "short" if "i" in dtype else "double",
              scale=scale)


def test_an_envelope_that_nothing_states():
    check(write("a.dat", ENVELOPE.tobytes()), "--rate", RATE, envelope=True, warning="format f32")


@pytest.mark.parametrize("bits, dtype", [(16, "<i2"), (24, "<i4")])
def test_sdrangel(bits, dtype):
    header = struct.pack("<IQQII", int(RATE), 866_300_000, 1_700_000_000_000, bits, 0)
    data = np.round(PAIRS * 2 ** (bits - 1)).astype(dtype).tobytes()
    check(write("a", header + struct.pack("<I", zlib.crc32(header)) + data))
    assert decode("-", stdin=piped("a"))[0][0]["freq_hz"] == 866.3e6
    check(write("a.sdriq", header + bytes(4) + data), warning="fails its CRC")


FILE_META_SINK = """
import numpy as np, pmt
from gnuradio import blocks, gr

def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.intern("radio")))

def time(seconds):
    return pmt.make_tuple(pmt.from_uint64(1700000000 + int(seconds)), pmt.from_double(seconds % 1))

iq = np.fromfile("iq", "c8")
tags = [tag(0, "rx_time", time(0.5)), tag(0, "rx_rate", pmt.from_double(1e6)),
        tag(0, "rx_freq", pmt.from_double(915e6)), tag(len(iq), "rx_time", time(2.75))]
for name, detached in (("inline.dat", False), ("detached.dat", True)):
    sink = blocks.file_meta_sink(8, name, 32000, 1, blocks.GR_FILE_FLOAT, True, 1001,
                                 pmt.make_dict(), detached)
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(np.tile(iq, 2), False, 1, tags), sink)
    graph.run()
    sink.close()
"""


def test_gnu_radios_file_meta_sink():
    pytest.importorskip("gnuradio")
    write("iq", IQ.tobytes())
    subprocess.run([sys.executable, "-c", FILE_META_SINK], check=True)
    for args in (dict(), dict(stdin=piped("inline.dat"))):
        for name in ["-"] if args else ["inline.dat", "detached.dat"]:
            frames, _, stderr = decode(name, **args)
            assert_frames(frames, twice(2.25))
            assert frames[-1]["freq_hz"] == 915e6 and not stderr
    assert "without .hdr" in refused("detached.dat.hdr")
    # A crash leaves the last header without its length.
    whole = open("inline.dat", "rb").read()
    length_at = whole.rindex(b"bytes\x0b") + 6
    write("crashed.dat", whole[:length_at] + bytes(8) + whole[length_at + 8:])
    assert decode("crashed.dat")[1]["air_s"] == pytest.approx(2.25 + LENGTH_S, abs=2e-6)


@pytest.mark.parametrize("first, second, start_s", [
    ("2024-12-31T23:59:59.500000Z", "2025-01-01T00:00:09.750000Z", 10.25),
    ("2024-01-01T12:00:00Z", "2024-01-01T14:00:07+02:00", 7),
    ("2024-01-01T12:00:00.000Z", f"2024-01-01T12:00:{LENGTH_S:06.3f}Z", LENGTH_S)])
def test_sigmf_gaps_by_the_clock(first, second, start_s):
    captures = [dict(sample_start=0, datetime=first), dict(sample_start=len(IQ), datetime=second)]
    assert_frames(decode(sigmf(2 * IQ.tobytes(), captures=captures))[0], twice(start_s))


def test_short_captures_with_coarse_stamps():
    def last_time(*stamps):
        captures = [dict(sample_start=n * len(IQ), datetime=f"2024-01-01T00:00:{stamp}Z")
                    for n, stamp in enumerate(stamps)]
        return decode(sigmf(len(stamps) * IQ.tobytes(), captures=captures))[0][-1]["t"]

    assert last_time("00", "01") == pytest.approx(1 + FRAMES[-1][0], abs=1e-5)
    assert last_time("00", "00.250000") == pytest.approx(0.25 + FRAMES[-1][0], abs=1e-5)
    assert last_time("00", "00", "01") == pytest.approx(2 * LENGTH_S + FRAMES[-1][0], abs=1e-5)


@pytest.mark.parametrize("scale, angle, turns", thinned([
    (0.01, 0, 0), (1.5, 0, 0), (1.5, 0.2, 0), (1.5, -1.3, 0), (0.01, 0, 0.3), (1, 0, -0.4)], 3))
def test_unnamed_shorts_at_any_level_and_tuning(scale, angle, turns):
    samples = scale * IQ * np.exp(1j * (angle + 2 * np.pi * turns * np.arange(len(IQ))))
    write("a.dat", stored(samples.view(float), "<i2").tobytes())
    frames, _, said = decode("a.dat", "--rate", RATE)
    assert_frames(frames, FRAMES)
    assert "--format cs16," in said


@pytest.mark.parametrize("name, dtype, level", [("cs16", "<i2", 0.002), ("cs16", "<i2", 0.02),
                                                ("cs8", "i1", 0.02), ("cu8", "u1", 0.02)])
def test_unnamed_integers_that_start_with_noise(name, dtype, level):
    write("a.dat", stored(np.random.default_rng(1).normal(0, level, 40000), dtype).tobytes())
    assert f"--format {name}," in decode("a.dat", "--rate", RATE)[2]


def test_sigmf_keys_that_we_do_not_use():
    text = open(sigmf(IQ.tobytes(), captures=[dict(sample_start=0)]), "rb").read()
    odd = b'"x:a": 18446744073709551615, "x:b": [1e999, NaN, "\\u0000\xff"], "x:a": {"}": 1}, '
    check(write("a.sigmf-meta", text.replace(b'"core:s', odd + b'"core:s')))


def test_a_trigger_with_the_noise_of_the_envelope():
    trigger = 9 * (np.arange(len(IQ)) > 3000) + np.random.default_rng(4).normal(0, 0.002, len(IQ))
    scipy.io.wavfile.write("a.wav", int(RATE), np.column_stack([ENVELOPE, trigger]))
    check("a.wav", envelope=True, warning="channel 1 of 2")


def test_two_real_channels():
    check(sigmf(stored(PAIRS, "<i2").tobytes(), "ri16_le", num_channels=2))
    trigger = np.arange(len(IQ)) // 700 % 2 * 0.9
    scipy.io.wavfile.write("a.wav", int(RATE), np.column_stack([trigger, ENVELOPE]))
    check("a.wav", envelope=True, warning="channel 2 of 2")


@pytest.mark.skipif(not (SHARED / "cases").is_dir(), reason="../shared/cases is absent")
@pytest.mark.parametrize("name", thinned([
    "keysight2.csv", "magphase.csv", "rigol_dho.csv", "g001_915M_2000k.cu8", "meta_inline.dat",
    "a24.sdriq", "from_wav", "dt_gap", "bigint", "usrp_small.dat"], 3))
def test_files_of_other_writers(name):
    summary = decode(SHARED / "cases" / name, *["--rate", 2e6] * ("usrp" in name))[1]
    assert (summary["unique"], summary["replies"], summary["rate_hz"]) == (4, 8, 2e6)
    assert "F908A41D6945738767F37B27" in json.dumps(summary) and "finding" not in summary


@pytest.mark.parametrize("degrees", thinned([-31, -11.3, 59, 78.7, 150], 3))
def test_i_and_q_stay_a_pair_at_any_angle(degrees):
    """These put the carrier, or the tag's step, along one axis."""
    turned = IQ * np.exp(1j * np.radians(degrees))
    np.save("a.npy", np.column_stack([turned.real, turned.imag]))
    check("a.npy", "--rate", RATE)
