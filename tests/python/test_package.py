"""What only the Python package does. tests/jobs has it agree with the other front ends."""
import gc
import json
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
import program
from program import BUILD, of_type


@pytest.fixture(scope="module")
def gen2():
    return program.python_package()


@pytest.fixture(scope="module")
def samples(gen2, tmp_path_factory):
    name = tmp_path_factory.mktemp("air") / "air"
    list(gen2.inventory(tags=3, record=name))
    return np.fromfile(f"{name}.sigmf-data", np.complex64)


def paired(samples, kind, scale):
    return (np.column_stack([samples.real, samples.imag]) * scale).astype(kind)


@pytest.mark.parametrize("form", [
    lambda x: x, lambda x: x.astype(np.complex128), lambda x: x.astype(">c8"), list,
    lambda x: np.repeat(x, 2)[::2], lambda x: x[:, None], lambda x: paired(x, np.float64, 1),
    lambda x: paired(x, np.int16, 30000), lambda x: paired(x, np.int64, 1e9)])
def test_arrays_of_any_form_decode(gen2, samples, form):
    assert list(gen2.decode(form(samples), rate=np.float32(2e6)))[-1]["unique"] == 3


def test_an_envelope_decodes(gen2, samples):
    events = list(gen2.decode(np.abs(samples), rate=2e6))
    assert of_type(events, "Query") and of_type(events, "ACK")


@pytest.mark.parametrize("call, reason", [
    (lambda gen2: gen2.inventory(tag=3), "does not take tag"),
    (lambda gen2: gen2.inventory(epc=0x3074), "must be text"),
    (lambda gen2: gen2.inventory(tags=2.5), "whole number"),
    (lambda gen2: gen2.inventory(record="a\0b"), "NUL"),
    (lambda gen2: gen2.inventory(freq=915), "915M"),
    (lambda gen2: gen2.decode(np.zeros((9, 3))), "two columns"),
    (lambda gen2: list(gen2.decode(np.zeros(0, complex), rate=2e6)), "the array"),
    (lambda gen2: gen2.run("dance"), "no command")])
def test_mistakes_are_value_errors(gen2, call, reason):
    with pytest.raises(ValueError, match=reason):
        call(gen2)


def test_a_failure_comes_after_the_summary(gen2):
    events = []
    with pytest.raises(gen2.JobFailed):
        events.extend(gen2.read(tags=1, offset=9000, words=1))
    assert [event["type"] for event in events] == ["read", "summary"]


def test_warnings_are_warnings(gen2):
    with pytest.warns(gen2.JobWarning, match="no tag answered"):
        list(gen2.inventory(tags=0))


def test_bytes_are_hex_and_a_list_is_a_list(gen2):
    events = list(gen2.write(tags=1.0, data=b"\xca\xfe", freq_list=np.array([915e6, 916e6])))
    assert events[0]["ok"] and events[0]["freq_hz"] == 915e6


@pytest.mark.filterwarnings("ignore")
def test_stop_lets_the_summary_come(gen2):
    job = gen2.inventory(duration_s=1e6)
    next(job)
    job.stop()
    assert list(job)[-1]["interrupted"]


def test_closing_from_another_thread_ends_the_loop(gen2):
    job = gen2.inventory(tags=0, duration_s=1e6)
    threading.Timer(0.1, job.close).start()
    assert list(job) == []


@pytest.mark.parametrize("script", [
    "job = gen2.inventory(duration_s=1e6); next(job); os.fork() and os.wait()",
    "os.mkfifo('idle'); job = gen2.decode('idle', rate=2e6); "
    "threading.Timer(0.1, job.close).start(); list(job)"])
def test_nothing_keeps_python_from_ending(gen2, tmp_path, script):
    subprocess.run([sys.executable, "-c", f"import gen2, os, threading; {script}"], cwd=tmp_path,
                   env=dict(os.environ, PYTHONPATH=BUILD / "python"), check=True, timeout=60)


def ends_in_silence(name):
    json.loads(name.with_suffix(".sigmf-meta").read_text())
    level = np.abs(np.fromfile(name.with_suffix(".sigmf-data"), np.complex64))
    return level[-1] < level.max() / 20


def test_leaving_the_loop_turns_the_carrier_off(gen2, tmp_path):
    for _ in gen2.inventory(duration_s=1e6, record=tmp_path / "air"):
        break
    gc.collect()
    assert ends_in_silence(tmp_path / "air")
    for thread in threading.enumerate()[1:]:
        thread.join(60)
        assert not thread.is_alive()


@pytest.mark.parametrize("waits", ["pass", "time.sleep(600)"])
def test_ctrl_c_turns_the_carrier_off(gen2, tmp_path, waits):
    script = (f"import gen2, time\njob = gen2.inventory(duration_s=1e6, record='air')\n"
              f"next(job)\nprint(flush=True)\nfor event in job: {waits}")
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, text=True,
                          env=dict(os.environ, PYTHONPATH=BUILD / "python"),
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
    assert ends_in_silence(tmp_path / "air")
