"""One inventory round made with numpy alone, for tests of how files are read."""
import binascii
import json

import numpy as np
import pytest
from program import SANITIZED, gen2

RATE = 1e6
EPC = "3074257BF7194E4000001A85"
URI = "urn:epc:tag:sgtin-96:3.0614141.812345.6789"
TARI_US, RTCAL_US, TRCAL_US, TPRI_US, T1_US, T2_US = 24, 72, 200, 25, 250, 200
CARRIER, STEP = 0.5 + 0.3j, 0.1 + 0.02j
BACKSCATTER = STEP * abs(CARRIER) / CARRIER  # the step, with its phase against the leakage
QUERY, RN16 = "1000000000000000010000", "1011001110001111"


def epc_bits(epc):
    body = bytes.fromhex("3000" + epc)
    crc = binascii.crc_hqx(body, 0xFFFF) ^ 0xFFFF
    return "".join(f"{byte:08b}" for byte in body) + f"{crc:016b}"


def command(bits):
    """Runs of (microseconds, level), as are a reply's."""
    lengths = [TARI_US, RTCAL_US] + [TRCAL_US] * (bits == QUERY)
    lengths += [RTCAL_US - TARI_US if bit == "1" else TARI_US for bit in bits]
    low = 0.03 * CARRIER
    return [(12.5, low)] + [run for us in lengths for run in ((us - 12, CARRIER), (12, low))]


def reply(bits):
    halves = [1, 1, 0, 1, 0, 0, 1, 0, 0, 0, 1, 1]
    for bit in bits + "1":
        halves += [1 - halves[-1], 1 - halves[-1] if bit == "1" else halves[-1]]
    return [(TPRI_US / 2, CARRIER + half * STEP) for half in halves]


def inventory_round(epc=EPC):
    return [(command, QUERY, T1_US), (reply, RN16, T2_US), (command, "01" + RN16, T1_US),
            (reply, epc_bits(epc), T2_US), (command, "0000", 600)]


def render(script, rate=RATE):
    """Gives the samples, and each frame's time and bits."""
    runs, frames = [(1600, CARRIER)], []
    for modulate, bits, pause_us in script:
        frames.append((sum(us for us, _ in runs) * 1e-6, bits))
        runs += modulate(bits) + [(pause_us, CARRIER)]
    edges = np.cumsum([0] + [us for us, _ in runs]) * 1e-6 * rate
    area = np.cumsum([0] + [us * 1e-6 * rate * level for us, level in runs])
    samples = np.diff(np.interp(np.arange(int(edges[-1])), edges, area))
    noise = np.random.default_rng(1).normal(0, 0.002, (len(samples), 2)) @ [1, 1j]
    return (samples + noise).astype(np.complex64), frames


IQ, FRAMES = render(inventory_round())
PAIRS = np.column_stack([IQ.real, IQ.imag])
ENVELOPE = np.abs(IQ)


def stored(values, dtype):
    """Values of full scale 1 in a numpy type; an unsigned one has its zero at mid-scale."""
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        return values.astype(dtype)
    half = 2.0 ** (8 * dtype.itemsize - 1)
    return np.round(values.astype(float) * half + half * (dtype.kind == "u")).astype(dtype)


def thinned(cases, step):
    """All the cases, or under the slow sanitizers one in every `step`."""
    return list(cases)[::step if SANITIZED else 1]


def decode(*args, **options):
    """Gives the frames, the summary and the warnings."""
    done = gen2("decode", *args, "--json", **options)
    *frames, summary = map(json.loads, done.stdout.splitlines())
    return frames, summary, done.stderr


def assert_frames(frames, expected):
    assert [frame["bits"] for frame in frames] == [bits for _, bits in expected]
    assert [frame["t"] for frame in frames] == pytest.approx([t for t, _ in expected], abs=6e-6)


def check(*args, envelope=False, scale=1.0, warning="", **options):
    """The round must come out with its times, level and phase, and with just this warning."""
    frames, summary, stderr = decode(*args, **options)
    assert_frames(frames, FRAMES)
    step = abs(CARRIER + STEP) - abs(CARRIER) if envelope else BACKSCATTER
    assert frames[3]["rssi_db"] == pytest.approx(20 * np.log10(abs(step) * scale), abs=1)
    if not envelope:
        assert frames[3]["phase_deg"] == pytest.approx(np.angle(step, deg=True), abs=5)
    assert warning in stderr and bool(warning) == bool(stderr), stderr
    return summary


def refused(*args, **options):
    """Gives the message of a run that must exit with 2."""
    return gen2("decode", *args, status=2, **options).stderr
