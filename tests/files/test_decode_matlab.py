"""MAT-files: versions 4 to 7 from SciPy, and 7.3 from libmatio."""
import ctypes
import ctypes.util

import numpy as np
import pytest
from sample_trace import ENVELOPE, IQ, PAIRS, RATE, check, decode, refused, stored, thinned
from scipy.io import savemat
from test_decode_formats import in_scratch_folder, piped, write  # noqa: F401

TIMES = np.arange(len(IQ)) / RATE


def save_version_7_3(name, **arrays):
    """Real arrays of doubles, and complex ones."""
    version, double_class, double_type, is_complex = 0x200, 6, 9, 0x800
    matio = ctypes.CDLL(ctypes.util.find_library("matio"))
    matio.Mat_CreateVer.restype = matio.Mat_VarCreate.restype = ctypes.c_void_p
    file = ctypes.c_void_p(matio.Mat_CreateVer(name.encode(), None, version))
    for key, array in arrays.items():
        array = np.atleast_2d(array)
        parts = [np.asfortranarray(part, float) for part in (array.real, array.imag)]
        both = (ctypes.c_void_p * 2)(*(part.ctypes.data for part in parts))
        flags = is_complex * np.iscomplexobj(array)
        variable = ctypes.c_void_p(matio.Mat_VarCreate(
            key.encode(), double_class, double_type, 2, (ctypes.c_size_t * 2)(*array.shape),
            both if flags else ctypes.c_void_p(both[0]), flags))
        compressed = array.size < 10 ** 5  # which is slow
        assert matio.Mat_VarWrite(file, variable, compressed) == 0
        matio.Mat_VarFree(variable)
    matio.Mat_Close(file)


WRITERS = {"4": lambda name, **arrays: savemat(name, arrays, format="4"),
           "5": lambda name, **arrays: savemat(name, arrays),
           "7": lambda name, **arrays: savemat(name, arrays, do_compression=True),
           "7.3": save_version_7_3}


@pytest.mark.parametrize("version", WRITERS)
def test_every_version(version):
    for array in thinned([IQ, IQ.astype(complex)[:, None], PAIRS, PAIRS.T], 3):
        WRITERS[version]("a.mat", taps=np.ones(31), x=array, Fs=RATE)
        check("a.mat")
    check("-", stdin=piped("a.mat"))
    whole = open("a.mat", "rb").read()
    assert "cut off" in refused(write("b.mat", whole[:len(whole) * 3 // 4]), "--rate", RATE)


CONTENTS = {
    "integers": {"iq": stored(PAIRS, "i2"), "samp_rate": np.int32(RATE)},
    "bytes": {"iq": stored(PAIRS, "u1"), "sampleRate_MHz": 1.0},
    "separate": {"Q": IQ.imag, "I": IQ.real, "t": TIMES},
    "polar": {"mag": ENVELOPE, "phase": np.angle(IQ), "Ts": 1 / RATE},
    "table": {"data": np.column_stack([TIMES, PAIRS])},
    "struct": {"fs": 5, "run": {"note": "x", "rx": {"samples": IQ, "fs": RATE}}},
    "cell": {"c": np.array(["x", IQ], object), "XDelta": 1 / RATE},
    "a data rate": {"x": IQ, "n": np.arange(len(IQ)), "fs": RATE, "rate": 40e3, "Ts": 25e-6},
    "three axes": {"x": IQ[None, None, :], "fs": RATE},
}


@pytest.mark.parametrize("name", thinned(CONTENTS, 2))
@pytest.mark.parametrize("compressed", [False, True])
def test_as_labs_keep_them(name, compressed):
    savemat("a.mat", CONTENTS[name], do_compression=compressed)
    assert check("a.mat")["rate_hz"] == RATE


def test_a_choice_of_variables():
    savemat("a.mat", {"tx": 0.1 * IQ, "s": {"rx": IQ}, "a": IQ.real, "b": IQ.imag, "fs": RATE})
    assert "(tx, s.rx, a, b); pick one with --variable" in refused("a.mat")
    for name in ("s.rx", "rx", "a,b"):
        check("a.mat", "--variable", name)
    assert "none of its arrays" in refused("a.mat", "--variable", "y")
    savemat("a.mat", {"x": np.column_stack([0.1 * IQ, IQ]), "fs": RATE})
    check("a.mat", "--channel", 2)
    check("a.mat", scale=0.1, warning="channel 1 of 2")
    savemat("a.mat", {"note": "none", "n": 3})
    assert "no arrays of samples" in refused("a.mat")


@pytest.mark.parametrize("version", thinned(["5", "7", "7.3"], 3))
def test_an_array_longer_than_one_read(version):
    WRITERS[version]("a.mat", x=np.tile(IQ, 130), fs=RATE)
    summary = decode("a.mat", "--type", "EPC")[1]
    assert (summary["reads"], summary["commands"]) == (130, 390)


def test_i_and_q_in_turn():
    savemat("a.mat", {"x": PAIRS.ravel(), "fs": RATE})
    check("a.mat", warning="I and Q in turn")


def test_class_names_that_libmatio_misreads():
    """It drops the last letter of those that hdf5storage writes."""
    save_version_7_3("a.mat", x=IQ, fs=RATE)
    content = open("a.mat", "rb").read()
    assert b"double" in content
    check(write("b.mat", content.replace(b"double", b"doubl\0")))
