"""Text tables as oscilloscopes, spreadsheets and scripts save them."""
import re

import numpy as np
import pytest
from sample_trace import ENVELOPE, IQ, PAIRS, RATE, check, refused

TIMES = np.arange(len(IQ)) / RATE - 1e-3
WITH_RATE = ("--rate", RATE)


def table(pattern, header="", footer=""):
    rows = (pattern.format(n=n, t=t, us=t * 1e6, v=v, mv=v * 1e3, counts=round(v * 4000), i=i, q=q,
                           db=20 * np.log10(v), power=v * v, rad=np.arctan2(q, i),
                           deg=np.degrees(np.arctan2(q, i)), logic=3.3 * (n // 900 % 2),
                           keyed=3.3 * (v > 0.3), ramp=n % 2000 / 1000)
            for n, (t, v, (i, q)) in enumerate(zip(TIMES, ENVELOPE, PAIRS)))
    return header + "\n".join(rows) + "\n" + footer


def commas(text):
    return text.replace(".", ",")


@pytest.fixture
def save(tmp_path):
    def write(text, name="a.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name
    return write


TIMED_ENVELOPES = {
    "bare": table("{t:.6e},{v:.4f}"),
    "time last": table("{v:.4f}\t{t:.6f}"),
    "rounded times": table("{t:.5f},{v:.4f}"),
    "pandas": table("{n},{t},{v}", ",time,value\n"),
    "titles and units": table("{t:+.5E},{v:+.3E}",
                              "Model,DSO\nPoints,9000\n\nx-axis,1\nsecond,Volt\n"),
    "settings beside": 'Record Length,9000,,-0.001001,0.58,\n' + table(",,,{t:.6f},{v:.3f},"),
    "increment": table("{n},{v:.3e},", "X,CH1,Start,Increment,\nSequence,Volt,-1e-3,1e-6\n"),
    "interval": table("{v:.4f}", "Sample Interval,1e-6\nCH1\n"),
    "semicolons": commas(table("{us:.1f};{v:.4f}", "sep=;\nZeit;Kanal A\n(µs);(V)\n\n", ";\n;\n")),
    "quoted commas": commas(table('"{t:.6f}","{v:.4f}"', '"Time [s]","Level"\n')),
    "blanks and commas": commas(table("  {t:.6f}   {v:.4f}")),
    "units in cells": table("{us:.0f} µs,{mv:.1f} mV").replace("-", "−"),
    "Rigol DHO": table("{v:.6e},,", "CH1V,t0 =-1.000000e-03, tInc = 1.000000e-06,\n"),
    "Siglent": table("{v:.4f}", "Record Length,Analog:9000\nSample Interval,CH1:0.0000010\n"),
    "Owon": table("{n},{v:.4f}", "Time interval       :,1.00000uS\nindex,CH1\n"),
    "sigrok": table("{v:g}", "; Channels (1/2): A0\n; Samplerate: 1 MHz\nV DC\n"),
    "sigrok-cli": table("{v:g}", "; Channels (1/1): CH1\nMETA samplerate: 1000000\n\n"),
    "WaveForms": table("{v:g}", "#Samples: 9000\n#Sample rate: 1e+06Hz\n\nChannel 1 (V)\n"),
    "rate with a unit": commas(table("{n};{v:.4f}", "Sample Rate (MSa/s);1.0\n")),
    "a unit in a name": table("{us:.0f},{v:.4f}", "timeUs,level\n"),
    "an accent": table("{v:.4f},{t:.6f}", "Intensität,Zeit\n"),
    "a data rate first": table("{v:.4f}", "Rate,40 kbps\nAcquisition Sample Rate,1MSa/s\n"),
    "a title's unit": table("{t:.6f},{v:.4f}", "Capture of 9 ms, at 20 dB\n"),
    "decibels": table("{t:.6f},{db:.3f}", "Time (s),Level (dBm)\n"),
    "comments": table("{t:.18e} {v:.18e}", "# made by a script\n# t v\n", "# end\n"),
}


@pytest.mark.parametrize("name", TIMED_ENVELOPES)
def test_the_file_gives_the_rate(save, name):
    assert check(save(TIMED_ENVELOPES[name]), envelope=True)["rate_hz"] == pytest.approx(RATE, 2e-4)


@pytest.mark.parametrize("pattern", ["{i},{q}", "{i:.4f} {q:.4f}", "{n};{i:.4f};{q:.4f}",
                                     " ({i:.4e}{q:+.4e}j)", "{t}, {i}, {q}", "({i},{q})"])
def test_i_and_q(save, pattern):
    check(save(table(pattern), "a.TXT"), *WITH_RATE)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings(save, encoding, line_end):
    text = TIMED_ENVELOPES["semicolons"].replace("\n", line_end)
    check(save(text, "no-ending", encoding), envelope=True)


def test_a_minus_sign_that_comes_last(save):
    check(save(re.sub(r"-([0-9.]+)", r"\1-", table("{t:.6f},{v:.4f}"))), envelope=True)


def test_standard_input():
    check("-", envelope=True, input=TIMED_ENVELOPES["bare"])


def test_a_lone_comma(save):
    check(save(commas(table("{v:.4f}"))), *WITH_RATE, envelope=True)
    check(save(table("{n},{counts}")), *WITH_RATE, envelope=True, scale=4000)
    thousands = save(table("{n};{counts:,}"))
    assert "--decimal point" in refused(thousands, *WITH_RATE)
    check(thousands, *WITH_RATE, "--decimal", "point", envelope=True, scale=4000)
    either = save(commas(table("{mv:.1f}")))
    assert "--decimal comma" in refused(either, *WITH_RATE)
    check(either, *WITH_RATE, "--decimal", "comma", envelope=True, scale=1000)


def test_damaged_lines(save):
    lines = TIMED_ENVELOPES["bare"].splitlines()
    check(save("\n".join(lines + ["8.1e-"])), envelope=True, warning=f"line {len(lines) + 1} on")
    check(save("\n".join(lines[:3] + [",0.58"] + lines[4:])), envelope=True, warning="line 4 ")
    lines[3000] = "0.002,#N/A"
    check(save("\n".join(lines)), envelope=True, warning="line 3001")
    lines[3000:4000] = ["1;2"] * 1000
    assert "line 3001 and 999 more" in refused(save("\n".join(lines)))


def test_times_that_cannot_be_trusted(save):
    lines = TIMED_ENVELOPES["bare"].splitlines()
    assert "line 501" in refused(save("\n".join(lines[:500] + lines[600:])))
    assert f"back at line {len(lines) + 1}" in refused(save("\n".join(lines + lines)))
    assert "about --rate 1000000" in refused(save(table("{us:.0f},{v:.4f}")))


def test_several_signals_need_a_choice(save):
    path = save(table("{t},{i},{v},{q}", "Time,CH1,CH2,CH3\n"))
    assert "--channel" in refused(path)
    check(path, "--channel", 2, envelope=True)
    assert "not a table" in refused(save("Dear reader,\nno samples here.\n"))


@pytest.mark.parametrize("header, pattern", [
    ("Q,I", "{q},{i}"), ("# imag real", "{q} {i}"), ("Q(t),I(t)", "{q},{i}"),
    ("Quadrature;In-phase", "{q};{i}"), ("time,magnitude,phase", "{t},{v},{deg}"),
    ("angle,abs", "{rad},{v}"), ("# t (s) mag (dB) phase (deg)", "{t} {db} {deg}"),
    ("MagdB,PhaseDeg", "{db},{deg}"), ("rxImag,rxReal", "{q},{i}"),
    ("Amplitude (Q),Amplitude (I)", "{q},{i}"), ("Phase,Magnitude of I/Q", "{rad},{v}"),
    ("power,phase", "{power},{rad}"), ("mag,phase,rx_Q,rx_I", "{v},{rad},{q},{i}")])
def test_headings_are_followed(save, header, pattern):
    check(save(table(pattern, header + "\n")), *WITH_RATE)


@pytest.mark.parametrize("pattern, warning", [
    ("{t},{v},{logic}", "channel 1 of 2"), ("{t},{logic},{v}", "channel 2 of 2"),
    ("{t},{v},{ramp}", "channel 1 of 2"),
    ("{t},{v},3.3", "channel 1 of 2"), ("{t},{keyed},{v}", "channel 2 of 2"),
    ("{t},{logic},{keyed},{v},0", "channel 3 of 4")])
def test_the_column_that_decodes(save, pattern, warning):
    check(save(table(pattern)), envelope=True, warning=warning)


def test_i_and_q_beside_a_trigger(save):
    check(save(table("{t},{logic},{i},{q}")), warning="channels 2 and 3 of 3 as I and Q")


@pytest.mark.parametrize("first", ["-0.001001,#N/A", ",0.58", "-0.001001", "?-0.001001,0.58",
                                   "n/a,0.58", "about -0.001,0.58"])
def test_a_dropped_first_row(save, first):
    path = save(table("{t:.6f},{v:.4f}", f"Time,CH1\n{first}\n"))
    check(path, envelope=True, warning="line 2 looks like the first sample")


def test_limits_are_named(save):
    row = ",".join(f"{v:.4f}" for v in ENVELOPE)
    assert "limit is 4095" in refused(save(row, "no-ending"))
    assert "line 9001 has" in refused(save("0.5\n" * 9000 + row))
    assert "over 63 columns" in refused(save((row[:7 * 70 - 1] + "\n") * 200))
    assert "limit of 1000 lines" in refused(save(table("{v}", "a note\n" * 2000)))
