"""Another program as the air: through pipes, and through the library's calls."""
import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import program
from program import of_type

EPC = "E28011700000020A1B2C3D4E"
LATENCY = 400  # samples
SETTINGS = ["--rate", "2e6", "--latency-us", "200"]
PATIENCE_S = 120


@pytest.fixture
def fifos(tmp_path):
    for name in ("tx", "rx"):
        os.mkfifo(tmp_path / name)
    return tmp_path / "tx", tmp_path / "rx"


def pipe(tx, rx):
    return ["--radio", f"pipe:tx={tx},rx={rx}"]


@contextlib.contextmanager
def started(*command):
    with subprocess.Popen(list(map(str, command)), text=True, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def gen2(*args):
    return started(program.PROGRAM, *args, "--json")


def finish(process, status=0):
    out, err = process.communicate(timeout=PATIENCE_S)
    assert process.returncode == status, err
    return [json.loads(line) for line in out.splitlines()], err


def echo(tx, rx, chunk, limit=None):
    """Answers every `chunk` bytes with themselves, and returns all that it read."""
    got = bytearray()
    with open(tx, "rb", buffering=0) as source, open(rx, "wb", buffering=0) as sink:
        while (limit is None or len(got) < limit) and (fresh := source.read(chunk)):
            got += fresh
            sink.write(fresh)
    return bytes(got)


def test_the_example_tag_is_read(fifos):
    with started(sys.executable, program.SOURCE / "examples/pipe_air.py", *fifos) as air:
        events = program.events("inventory", *pipe(*fifos), *SETTINGS, timeout=PATIENCE_S)
        assert finish(air) == ([], "")
    [read] = of_type(events, "EPC")
    assert read["epc"] == EPC
    assert read["rssi_db"] == pytest.approx(20 * np.log10(0.005 * 0.9), abs=0.3)
    assert read["phase_deg"] == pytest.approx(np.degrees(np.arctan2(3, 4)), abs=1)


def test_one_latency_comes_first_and_then_one_sample_for_each(fifos):
    with gen2("inventory", *pipe(*fifos), *SETTINGS) as reader:
        with open(fifos[0], "rb", buffering=0) as tx:
            with open(fifos[1], "wb", buffering=0) as rx:
                for given, owed in [(0, 8 * LATENCY), (8, 8), (11, 8), (5, 8), (800, 800)]:
                    rx.write(bytes(given))
                    got = b""
                    while len(got) < owed:
                        got += tx.read(1 << 16)
                    assert len(got) == owed
            assert tx.read() == b""
        assert "rx ended" in finish(reader)[1]


def test_how_the_bytes_come_changes_nothing(fifos):
    runs = []
    for chunk in (8, 13, 1 << 16):
        with gen2("inventory", *pipe(*fifos), "--rate", "400k", "--latency-us", 200) as reader:
            runs.append((echo(*fifos, chunk), finish(reader)))
    assert runs[0] == runs[1] == runs[2]
    assert runs[0][1][0][-1]["empty_slots"] > 0


def test_a_latency_longer_than_a_fifo_holds_does_not_block(fifos):
    with gen2("inventory", *pipe(*fifos), "--latency-us", 30000, "--q", 0) as reader:
        assert len(echo(*fifos, 4096)) > 2 * 8 * 60000
        assert finish(reader)[0][-1]["rounds"] > 0


def test_files_replay_a_simulation(tmp_path):
    simulated = program.events("inventory", "--tags", 3, *SETTINGS, "--record", tmp_path / "r")
    replayed = program.events("inventory", *pipe(tmp_path / "tx", tmp_path / "r.sigmf-data"),
                              *SETTINGS)
    assert len(of_type(replayed, "EPC")) == 3
    assert of_type(replayed, "EPC") == of_type(simulated, "EPC")


def test_the_run_ends_with_rx_and_bad_samples_count_as_zero(tmp_path):
    samples = np.full(5000, 0.3, np.complex64)
    samples[[10, 20, 4000]] = np.nan, np.inf * 1j, 1e30
    (tmp_path / "rx").write_bytes(samples.tobytes() + b"abc")
    done = program.gen2("inventory", *pipe(tmp_path / "tx", tmp_path / "rx"), *SETTINGS, "--json",
                        "--tx-gain-db", 10, "--record", tmp_path / "r")
    assert (tmp_path / "tx").stat().st_size == 8 * (5000 + LATENCY)
    assert json.loads(done.stdout.splitlines()[-1])["stream_errors"] == 3
    for remark in ("no numbers", "in the middle of one", "--tx-gain-db is ignored"):
        assert done.stderr.count(remark) == 1
    assert np.flatnonzero(np.fromfile(tmp_path / "r.sigmf-data", np.complex64) == 0).tolist() == [
        10, 20, 4000]


@pytest.mark.parametrize("command, kind", [(["inventory"], "EPC"),
                                           (["write", "--data", "C0DE"], "write")])
def test_a_reader_and_a_tag_can_be_joined_directly(fifos, command, kind):
    """Each opens its tx first, and `write` runs the reader twice on the same streams."""
    settings = ["--rate", "1M", "--latency-us", 40, "--extra-t1-us", 100]
    with gen2("tag", "--epc", EPC, *pipe(*reversed(fifos)), *settings) as tag:
        with gen2(*command, *pipe(*fifos), *settings) as reader:
            events = finish(reader)[0]
        assert finish(tag)[0][-1]["replies"] >= 2
    assert [(event["epc"], event.get("ok", True)) for event in of_type(events, kind)] == [
        (EPC, True)]


def test_a_peer_that_dies_ends_the_run(fifos):
    with gen2("inventory", *pipe(*fifos), *SETTINGS, "--duration-s", 100) as reader:
        echo(*fifos, 4096, limit=100000)
        events, err = finish(reader)
    assert "rx ended" in err and events[-1]["air_s"] < 0.01


def test_a_peer_that_dies_before_it_opens_rx_is_an_error(fifos):
    with gen2("inventory", *pipe(*fifos), *SETTINGS) as reader:
        with open(fifos[0], "rb") as tx:
            tx.read(8)
        assert "has gone" in finish(reader, status=1)[1]


def holds_open(process, path):
    with contextlib.suppress(OSError):
        return any(link.resolve() == path for link in Path(f"/proc/{process.pid}/fd").iterdir())


@pytest.mark.parametrize("opens", ["nothing", "tx", "both"])
def test_ctrl_c_ends_a_wait(fifos, opens):
    with gen2("inventory", *pipe(*fifos), *SETTINGS) as reader, contextlib.ExitStack() as ends:
        if opens != "nothing":
            ends.enter_context(open(fifos[0], "rb"))
        if opens == "both":
            ends.enter_context(open(fifos[1], "wb"))
        while reader.poll() is None and not holds_open(reader, fifos[1]):
            time.sleep(0.01)
        reader.send_signal(signal.SIGINT)
        assert "interrupted" in finish(reader, status=1)[1]


@pytest.mark.parametrize("device, cause", [
    ("pipe", "has no rx"), ("pipe:rx=data", "has no tx"), ("pipe:tx=a,rx=data,x=1", "'x=1'"),
    ("pipe:tx=a,rx=missing", "cannot read missing"), ("pipe:tx=a,rx=.", "folder"),
    ("pipe:tx=data,rx=./data", "would overwrite"), ("pipe:tx=no/a,rx=data", "cannot write no/a")])
def test_bad_paths_are_refused(tmp_path, device, cause):
    (tmp_path / "data").write_bytes(bytes(80))
    assert cause in program.gen2("inventory", "--radio", device, status=2, cwd=tmp_path).stderr
    assert (tmp_path / "data").stat().st_size == 80 and not (tmp_path / "a").exists()


def test_a_full_disk_is_an_error(tmp_path):
    (tmp_path / "rx").write_bytes(bytes(8000))
    done = program.gen2("inventory", *pipe("/dev/full", tmp_path / "rx"), status=1)
    assert "cannot write /dev/full" in done.stderr


def test_the_example_feeds_a_reader_and_a_tag():
    printed = subprocess.check_output(program.BUILD / "examples/feed", text=True).split()
    assert printed[0] == EPC and len(printed) == 3
    assert float(printed[1]) == pytest.approx(20 * np.log10(0.01 * 0.7), abs=0.3)


def test_the_example_records_what_decode_reads(tmp_path):
    subprocess.run([program.BUILD / "examples/record", tmp_path / "r"], check=True)
    frames = program.events("decode", tmp_path / "r.sigmf-meta")
    decoded = {frame["epc"] for frame in of_type(frames, "EPC")}
    meta = json.loads((tmp_path / "r.sigmf-meta").read_text())
    assert len(decoded) == 3
    assert decoded == {note["core:comment"] for note in meta["annotations"]
                       if note["core:label"] == "EPC"}
