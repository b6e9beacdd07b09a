"""Binary recordings as other tools write them."""
import json
import struct
import subprocess
import tarfile
import wave

import numpy as np
import pytest
import scipy.io.wavfile
import scipy.signal
from program import SHARED, gen2
from sample_trace import (BACKSCATTER, CARRIER, ENVELOPE, FRAMES, IQ, PAIRS, RATE, assert_frames,
                          check, decode, refused, stored, thinned)

NUMBER_TYPES = ["i8", "u8"] + [kind + order for kind in "f32 f64 i16 u16 i32 u32".split()
                               for order in ("_le", "_be")]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, content):
    with open(name, "wb") as file:
        file.write(content)
    return name


def piped(name):
    return subprocess.Popen(["cat", name], stdout=subprocess.PIPE).stdout


def sigmf(data, datatype="cf32_le", captures=(), name="a", **keys):
    fields = {"datatype": datatype, "sample_rate": RATE, "version": "1.0.0", **keys}
    document = {
        "annotations": [{"core:sample_start": 0, "core:label": 'a "]}\\'}],
        "captures": [{f"core:{k}": v for k, v in capture.items()} for capture in captures],
        "global": {f"core:{k}": v for k, v in fields.items()},
    }
    write(keys.get("dataset", f"{name}.sigmf-data").replace("/", "_"), data)
    return write(f"{name}.sigmf-meta", json.dumps(document, indent=1).encode())


@pytest.mark.parametrize("name, dtype", [
    ("a.cf32", "<f4"), ("a.FC32", "<f4"), ("a.cfile", "<f4"), ("a.cs16", "<i2"), ("a.Sc16", "<i2"),
    ("a.cs8", "i1"), ("a.CU8", "u1"), ("a.cf64", "<f8")])
def test_raw_by_name_and_by_option(name, dtype):
    write(name, stored(PAIRS, dtype).tobytes())
    check(name, "--rate", "1M")
    check("-", "--rate", "1000000", "--format", name[2:], stdin=piped(name))


def test_names_that_say_more_or_less():
    check(write("a.f32", ENVELOPE.tobytes()), "--rate", "1e6", envelope=True)
    check(write("a.bin", IQ.tobytes()), "--rate", "1e6", warning="reading it as cf32")
    gqrx = write("gqrx_20240101_120000_915250000_1000000_fc.raw", IQ.tobytes())
    check(gqrx)
    assert decode(gqrx)[0][0]["freq_hz"] == 915250000


@pytest.mark.parametrize("scale", [1e-30, 1e-9, 32768, 1e30])
def test_any_scale(scale):
    check(write("a.cf32", (IQ * np.float32(scale)).tobytes()), "--rate", RATE, scale=scale)


@pytest.mark.parametrize("number", thinned(NUMBER_TYPES, 3))
def test_every_sigmf_datatype(number):
    dtype = f"{'>' if '_be' in number else '<'}{number[0]}{int(number[1:3]) // 8}"
    check(sigmf(stored(PAIRS, dtype).tobytes(), "c" + number))
    check(sigmf(stored(ENVELOPE, dtype).tobytes(), "r" + number), envelope=True)


@pytest.mark.parametrize("name, values", thinned([
    ("a.u8", np.round(ENVELOPE * 256).astype("u1")), ("a.u16", (ENVELOPE * 4096).astype("<u2")),
    ("a.f32", ENVELOPE - ENVELOPE.mean()), ("a.f32", -ENVELOPE), ("a.f32", ENVELOPE + 2),
    ("a.f32", 3.3 - ENVELOPE)], 5))
def test_an_envelope_from_any_detector(name, values):
    assert_frames(decode(write(name, values.tobytes()), "--rate", RATE)[0], FRAMES)


def high_passed(samples, time_constant_s):
    """As a receiver's DC correction leaves them, once it has settled on the carrier."""
    step = 1 / (RATE * time_constant_s)
    return scipy.signal.lfilter([1, -1], [1, step - 1], samples - CARRIER)


@pytest.mark.parametrize("samples", [IQ - CARRIER, IQ - IQ.mean(), IQ + 1j * CARRIER,
                                     high_passed(IQ, 10e-3), high_passed(np.tile(IQ, 9), 3e-3)])
def test_i_and_q_whose_carrier_a_dc_correction_has_taken(samples):
    frames, _, stderr = decode(write("a.cf32", samples.astype("c8").tobytes()), "--rate", RATE)
    assert [f["bits"] for f in frames] == [bits for _, bits in FRAMES] * (len(samples) // len(IQ))
    assert frames[3]["phase_deg"] == pytest.approx(np.angle(BACKSCATTER, deg=True), abs=5)
    assert "DC correction" in stderr


def test_sigmf_by_any_name():
    sigmf(IQ.tobytes(), name="a.1")
    for name in ("a.1", "a.1.sigmf-data", "a.1.sigmf-meta", "a.1.sigmf-"):
        check(name)
    write("B.SIGMF-DATA", IQ.tobytes())
    check(write("B.SIGMF-META", open("a.1.sigmf-meta").read().encode("utf-16")))
    check("B")


@pytest.mark.parametrize("dialect", [tarfile.PAX_FORMAT, tarfile.GNU_FORMAT, tarfile.USTAR_FORMAT])
def test_sigmf_archive(dialect):
    sigmf(IQ.tobytes())
    with tarfile.open("b.sigmf", "w", format=dialect) as archive:
        for part in ("a.sigmf-data", "a.sigmf-meta"):
            archive.add(part, "long" * 30 + "/" + part)
    check("b.sigmf")
    check("b")
    check("-", stdin=piped("b.sigmf"))


def test_sigmf_with_headers_gaps_and_hops():
    count = len(IQ)
    captures = [dict(sample_start=0, global_index=500, header_bytes=5, frequency=902.75e6),
                dict(sample_start=count, global_index=500 + 3 * count, header_bytes=3,
                     frequency=915.25e6)]
    data = b"12345" + IQ.tobytes() + b"123" + IQ.tobytes() + b"the end"
    frames, summary, stderr = decode(sigmf(data, "cf32_le", captures, dataset="x.dat",
                                           trailing_bytes=7))
    assert_frames(frames, FRAMES + [(t + 3 * count / RATE, bits) for t, bits in FRAMES])
    assert [frame["freq_hz"] for frame in frames] == [902.75e6] * 5 + [915.25e6] * 5
    assert summary["air_s"] == pytest.approx(4 * count / RATE) and not stderr


def test_one_channel_of_several():
    data = np.column_stack([0.1 * IQ, IQ]).tobytes()
    check(write("a.cf32", data), "--rate", RATE, "--channels", 2, "--channel", 2)
    check(sigmf(data, num_channels=2), "--channel", 2)
    check("a", scale=0.1, warning="channel 1 of 2")
    assert "no channel 3" in refused("a", "--channel", 3)
    columns = np.column_stack([0 * PAIRS, PAIRS, ENVELOPE, ENVELOPE])
    scipy.io.wavfile.write("a.wav", int(RATE), columns)
    check("a.wav", "--channels", 3, "--channel", 2)
    check("a.wav", "--channel", 5, envelope=True)
    assert "6 columns" in refused("a.wav")


@pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4", "<f4", "<f8"])
def test_wav_from_scipy(dtype):
    scipy.io.wavfile.write("a.WAV", int(RATE), stored(PAIRS, dtype))
    check("a.WAV")
    scipy.io.wavfile.write("mono", int(RATE), stored(ENVELOPE, dtype))
    check("-", envelope=True, stdin=piped("mono"))


def test_wav_of_24_bits():
    with wave.open("a.wav", "wb") as file:
        file.setparams((2, 3, int(RATE), 0, "NONE", ""))
        file.writeframes(stored(PAIRS, "<i4").reshape(-1, 1).view("u1")[:, 1:].tobytes())
    check("a.wav")


def test_wav_headers():
    data = stored(PAIRS, "<i2").tobytes()
    guid = bytes.fromhex("0100000000001000800000aa00389b71")
    extensible = b"fmt " + struct.pack("<IHHIIHHHHI", 40, 0xFFFE, 2, int(RATE), 4 * int(RATE), 4,
                                       16, 22, 16, 3) + guid
    odd_chunk = b"auxi\3\0\0\0abc\0"

    def wav(start, size, end=b""):
        return write("a.wav", start + odd_chunk + extensible + b"data" + struct.pack("<I", size) +
                     data + end)

    riff = b"RIFF\0\0\0\0WAVE"
    check(wav(riff, len(data), odd_chunk[:-2]))
    for streamed in (0, 0x7FFFF000, 0xFFFFFFFF):
        check(wav(riff, streamed))
        check("-", stdin=piped("a.wav"))
    check(wav(riff, 400), warning="counts only 400")
    check(wav(riff, len(data) + 400), warning="cut off")
    rf64 = b"RF64\xff\xff\xff\xffWAVEds64" + struct.pack("<IQQQI", 28, 0, len(data), 0, 0)
    check(wav(rf64, 0xFFFFFFFF, odd_chunk[:-2]))


@pytest.mark.parametrize("array", [
    IQ, IQ.astype(">c16"), IQ[None, :], PAIRS, PAIRS.T, np.asfortranarray(PAIRS.astype(">f8")),
    PAIRS.T.copy(), stored(PAIRS, "<i2"), stored(PAIRS, "<i2").view([("re", "<i2"), ("im", "<i2")]),
    ENVELOPE, ENVELOPE[:, None]], ids=lambda array: f"{array.dtype}{array.shape}")
def test_npy(array):
    np.save("a.npy", array)
    envelope = array.size == len(IQ) and array.dtype.kind == "f"
    check("a.npy", "--rate", RATE, envelope=envelope)
    check("-", "--rate", RATE, envelope=envelope, stdin=piped("a.npy"))


def test_damage_is_reported_and_passed_over():
    check(write("a.cf32", IQ.tobytes()[:-3]), "--rate", RATE, warning="cut off; ignoring 5 bytes")
    damaged = IQ.copy()
    damaged[[0, 2000, 4500, 7000]] = np.nan, np.inf, complex(0, np.nan), 1e30
    check(write("a.cf32", damaged.tobytes()), "--rate", RATE, warning="4 of")
    check(sigmf(IQ.tobytes(), sample_rate=48000), "--rate", RATE, warning="file gives 48000")


def test_integers_that_decode_as_floats_are_still_found_out():
    gen2("inventory", "--tags", 3, "--seed", 9, "--record", "run")
    (np.fromfile("run.sigmf-data", "<f4") * 20000).astype("<i2").tofile("a.bin")
    assert "--format cs16" in gen2("decode", "a.bin", "--rate", "2M", status=None).stderr


def test_metadata_that_is_wrong():
    sigmf(stored(PAIRS, "<i2").tobytes(), "cf32_le")
    assert "--format cs16" in gen2("decode", "a", status=None).stderr
    check("a", "--format", "cs16", warning="metadata says cf32_le")
    assert "about --rate 1000000" in refused(sigmf(IQ.tobytes(), sample_rate=1))


def test_refusals_name_the_cause():
    np.save("cube.npy", np.zeros((4, 4, 4)))
    np.save("words.npy", np.array(["a"]))
    for name, cause in [
            ("absent.cf32", "No such file"), (".", "folder"), (write("a.cu8", b""), "empty"),
            (write("b.cf32", b"\0\0\0"), "no samples"), ("cube.npy", "(4, 4, 4)"),
            ("words.npy", "<U1"), (write("a.7z", b"7z\xbc\xaf" + bytes(99)), "7-Zip"),
            (write("a.wav", IQ.tobytes()), "give --format"),
            (write("alone.sigmf-data", IQ.tobytes()), ".sigmf-meta file is missing"),
            (write("b.sigmf-meta", b'{"global":\n\n{"a" 1}}'), "line 3"),
            (sigmf(b"", "cf16_le", name="c"), "cf16_le"),
            (sigmf(b"", name="d", dataset="../x"), "same folder")]:
        assert cause in refused(name, "--rate", RATE), name
    assert "no format" in refused("a.wav", "--format", "mp3")
    assert "is a NumPy array" in refused("cube.npy", "--format", "cf32")


@pytest.mark.skipif(not (SHARED / "captures").is_dir(), reason="../shared/captures is absent")
@pytest.mark.parametrize("name, rate", thinned([
    ("tash-select-fm0.f32", 2e6), ("anplus-m4-8msps.cf32", 8e6)], 2))
def test_real_recordings_survive_conversion(name, rate):
    path = SHARED / "captures" / name
    values = np.fromfile(path, "<f4").reshape(-1, 2 if path.suffix == ".cf32" else 1)
    values = values * (0.99 / np.abs(values).max())
    expected = [(frame["t"], frame["bits"]) for frame in
                map(json.loads, path.with_suffix(".expected.jsonl").read_text().splitlines())]
    scipy.io.wavfile.write("a.wav", int(rate), stored(values, "<i2"))
    np.savetxt("a.csv", np.column_stack([np.arange(len(values)) / rate, values]), "%.6g", ",")
    datatype = "cu8" if path.suffix == ".cf32" else "ru8"
    for converted in ("a.wav", "a.csv", sigmf(stored(values, "u1").tobytes(), datatype,
                                              sample_rate=rate)):
        assert_frames(decode(converted)[0], expected)
