"""Compressed files and archives."""
import bz2
import gzip
import io
import lzma
import resource
import signal
import subprocess
import tarfile
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
from program import gen2
from sample_trace import FRAMES, IQ, PAIRS, RATE, check, decode, refused, stored
from test_decode_formats import in_scratch_folder, piped, sigmf, write  # noqa: F401

RAW = IQ.tobytes()


def zipped(name, members):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in members.items():
            archive.writestr(member, content)
    return name


def tarred(name, *paths, mode="w"):
    with tarfile.open(name, mode) as archive:
        for path in paths:
            archive.add(path)
    return name


@pytest.mark.parametrize("ending, module", [("gz", gzip), ("xz", lzma), ("bz2", bz2)])
def test_compressed_samples(ending, module):
    name = write(f"a_915M_1000k.cs16.{ending}", module.compress(stored(PAIRS, "<i2").tobytes()))
    check(name)
    check("-", "--rate", RATE, "--format", "cs16", stdin=piped(name))


def test_any_format_inside():
    scipy.io.wavfile.write("a.wav", int(RATE), PAIRS)
    np.savetxt("a.csv", np.column_stack([np.arange(len(IQ)) / RATE, PAIRS]), "%.6f", ",")
    scipy.io.savemat("a.mat", {"x": IQ, "fs": RATE})
    for name in ("a.wav", "a.csv", "a.mat"):
        content = open(name, "rb").read()
        check(write("packed", gzip.compress(content, 1)))
        check(zipped("a.zip", {"Übung/" + name: content, "__MACOSX/._" + name: "x"}))
    check("a.zip", "--variable", "x")
    check("-", stdin=piped("a.zip"))


def test_samples_that_start_with_zeros_are_no_tar_file():
    frames = decode(write("a.cf32.gz", gzip.compress(bytes(8000) + RAW)), "--rate", RATE)[0]
    assert [frame["bits"] for frame in frames] == [bits for _, bits in FRAMES]


def test_sigmf_packed():
    parts = [sigmf(RAW), "a.sigmf-data"]
    for mode in ("gz", "xz"):
        check(tarred(f"b.sigmf.{mode}", *parts, mode=f"w:{mode}"))
    check(zipped("b.sigmf.zip", {part: open(part, "rb").read() for part in parts}))
    write("c.sigmf-meta", open(parts[0], "rb").read())
    check(write("c.sigmf-data.gz", gzip.compress(RAW)))
    check("c")


def test_a_choice_of_members():
    np.savez_compressed("a.npz", weak=0.1 * IQ, strong=IQ)
    assert "weak.npy, strong.npy" in refused("a.npz", "--rate", RATE)
    check("a.npz", "--rate", RATE, "--variable", "strong")
    assert "none of its files" in refused("a.npz", "--variable", "absent")
    check(zipped("a.zip", {"README": "notes", "run/a.cf32": RAW}), "--rate", RATE,
          warning="reading run/a.cf32")


def test_sigmf_collections_are_named():
    write("all.sigmf-collection", b'{"collection": {"core:streams": [{"name": "a"}]}}')
    assert "SigMF collection" in refused("all.sigmf-collection")
    assert "SigMF collection" in refused("-", stdin=piped("all.sigmf-collection"))
    tarred("all.sigmf", "all.sigmf-collection", sigmf((0.1 * IQ).tobytes()), "a.sigmf-data",
           sigmf(RAW, name="b"), "b.sigmf-data")
    assert "2 recordings in a SigMF collection" in refused("all.sigmf")
    check("all.sigmf", "--variable", "b")


def test_damage():
    packed = gzip.compress(np.tile(IQ, 8).tobytes(), 1)
    _, summary, stderr = decode(write("a.cf32.gz", packed[:len(packed) // 2]), "--rate", RATE)
    assert summary["reads"] >= 2 and "cut off" in stderr
    assert "cannot unpack" in refused(write("b.gz", packed[:3] + bytes(200)))
    twice = open(zipped("b.zip", {"a.gz": packed}), "rb").read()
    assert "more than 2 times" in refused(zipped("c.zip", {"b.zip": twice}))
    assert "save it as CSV" in refused(zipped("a.xlsx", {"[Content_Types].xml": "", "x": "1"}))


def test_a_gzip_file_has_its_crc_checked():
    tarred("a.tar", write("a.cf32", RAW))
    for name in ("a.cf32", "a.tar"):
        content = open(name, "rb").read()
        joined = gzip.compress(content[:999], 1) + gzip.compress(content[999:], 1)
        check(write(name + ".gz", joined + bytes(100)), "--rate", RATE)
        spoilt = joined[:-8] + bytes(4) + joined[-4:]
        check(write(name + ".gz", spoilt), "--rate", RATE, warning="incorrect data check")


def test_a_tar_file_without_a_signature():
    subprocess.run(["tar", "cf", "a.tar", "--format=v7", write("a.cf32", RAW)], check=True)
    check("a.tar", "--rate", RATE)


def test_a_bomb_is_refused():
    member = tarfile.TarInfo("a.cf32")
    member.size = 1 << 40
    assert "too much for its size" in refused(write("a.tgz", gzip.compress(member.tobuf())))
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f4", "fortran_order": False, "shape": (2, 1 << 30)})
    # Joined gzip files are one, and this array must be unpacked whole before it can be read.
    inner = gzip.compress(header.getvalue()) + gzip.compress(bytes(1 << 24), 1) * 200
    write("b.npy.gz.xz", lzma.compress(inner, preset=1))
    assert "too much for its size" in refused("b.npy.gz.xz", "--rate", RATE)


def test_a_full_disk_is_named():
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (10000, 10000))

    np.savetxt("a.csv.gz", PAIRS)
    done = gen2("decode", "a.csv.gz", "--rate", RATE, status=1, preexec_fn=limit_files)
    assert "TMPDIR" in done.stderr
