"""What gen2 server answers, and what it survives."""
import contextlib
import json
import os
import resource
import signal
import socket
import sqlite3
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
from program import events, gen2, of_type
from serving import (BROKEN, CHUNKED, ENDLESS_CHUNK_SIZE, LOOPBACK, PATIENCE_S, POST, READER,
                     STATUS, Reader, Tag, answers, auth, cause_log_lines, connect, logged, serve)
from serving import lab  # noqa: F401 (a fixture)


def test_a_server_that_is_not_running():
    with socket.socket() as deaf:
        deaf.bind((LOOPBACK, 0))
        nobody = SimpleNamespace(url=f"https://{LOOPBACK}:{deaf.getsockname()[1]}")
        assert "not running" in auth(nobody, status=1).stderr


def test_only_allowed_readers_are_served():
    gen2("server", "init", "--credentials", "elsewhere")
    with serve() as server:
        for credentials in None, "elsewhere/reader.pem", "lab/server.pem":
            with Reader(server, credentials) as reader, pytest.raises(BROKEN):
                reader.ask("/v1/status")
        assert "certificate" in auth(server, credentials="elsewhere/reader.pem", status=1).stderr
        gen2("server", "init", "--credentials", "lab", "--reader", "dock")
        with Reader(server, "lab/dock.pem") as reader:
            assert reader.ask("/v1/status")[0] == 200
            next(Path("lab").glob("dock.*.allowed")).unlink()
            assert reader.ask("/v1/status")[0] == 403
        assert "no longer allowed" in auth(server, credentials="lab/dock.pem", status=1).stderr
        auth(server)
    refused = of_type(logged(server), "handshake_refused")
    assert len(refused) == 4 and {entry["address"] for entry in refused} == {LOOPBACK}
    assert "did not return a certificate" in refused[0]["reason"]


def test_a_first_init_with_a_host_makes_a_reader_too():
    made = events("server", "init", "--credentials", "new", "--host", "rfid.test")
    assert [entry["file"] for entry in made] == ["new/reader.pem"]
    assert Path("new/reader.pem").exists()


def test_a_reader_checks_the_servers_name():
    with serve("--listen", "127.0.0.2") as server:
        assert "mismatch" in auth(server, status=1).stderr
    Path("lab/server.pem").unlink()
    gen2("server", "init", "--credentials", "lab", "--host", "127.0.0.2")
    with serve("--listen", "127.0.0.2") as server:
        auth(server)


def test_credentials_are_never_replaced():
    before = {path: path.read_bytes() for path in Path("lab").iterdir()}
    for options in (), ("--reader", "server"), ("--reader", "../x"), ("--host", "a.test"):
        gen2("server", "init", "--credentials", "lab", *options, status=2)
    assert {path: path.read_bytes() for path in Path("lab").iterdir()} == before


def test_bad_requests_are_refused():
    claim = {"suite": "paper", "ticket": "0" * 16, "response": "01"}
    with serve() as server:
        for route, body, status in [
                ("/v2/challenge", {"suite": "paper"}, 404), ("/v1/challenge", None, 405),
                ("/v1/challenge", "", 400), ("/v1/challenge", "[" * 10000, 400),
                ("/v1/challenge", {"suite": "des"}, 400), ("/v1/identify", claim, 200),
                ("/v1/identify", json.dumps(claim).encode("utf-8-sig"), 200),
                ("/v1/identify", {**claim, "ticket": 7}, 400),
                ("/v1/identify", {**claim, "response": "012"}, 400),
                ("/v1/identify", {**claim, "response": "1" * 5000}, 400)]:
            with Reader(server) as reader:
                assert reader.ask(route, body)[0] == status
        with Reader(server) as reader:
            reader.http.request("POST", "/v1/identify", headers={"Content-Length": "20000"})
            assert reader.http.getresponse().status == 413
        auth(server)


def test_a_request_that_trickles_in_is_cut_off():
    with serve("--timeout-s", 0.5) as server, Reader(server) as reader:
        reader.http.connect()
        with pytest.raises(OSError):
            for _ in range(600):
                reader.http.sock.sendall(b"G")
                time.sleep(0.05)


def cpu_s(server):
    fields = Path(f"/proc/{server.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def assert_at_rest(server):
    before = cpu_s(server)
    time.sleep(0.5)
    assert cpu_s(server) - before < 0.05


def test_every_refusal_is_json():
    with serve() as server:
        for request, status in [
                (ENDLESS_CHUNK_SIZE, 413), (b"\0\1\2\r\n\r\n", 400), (b"GET /v1/status\n\n", 400),
                (b"DELETE /v1/status HTTP/1.0\r\n\r\n", 405), (POST + b"No colon\r\n\r\n", 400),
                (POST + b"A: " + b"a" * 5000, 431), (b"\r\n" * 3000, 431),
                (POST + b"Content-Length: -1\r\n\r\n", 400),
                (POST + b"Content-Length: " + b"9" * 15 + b"\r\n\r\n", 413),
                (POST + b"Content-Length: 20000\r\n\r\n" + b" " * 20000, 413),
                (POST + b"Content-Length: 2\r\nTransfer-Encoding: chunked\r\n\r\n", 400),
                (POST + b"Transfer-Encoding: gzip\r\n\r\n", 400), (CHUNKED + b"xyz\r\n", 400),
                (CHUNKED + b"1\r\nab\r\n", 400), (CHUNKED + b"4001\r\n" + b" " * 0x4001, 413),
                (POST + b"Content-Length: " + b"9" * 30 + b"\r\n\r\n", 400),
                (POST + b"Content-Length: 2\r\nContent-Length: 3\r\n\r\n", 400),
                (b"GET /" + b"a" * 5000 + b" HTTP/1.1\r\n\r\n", 431),
                (b"BREW /v1/status HTTP/1.1\r\n\r\n", 400),
                (b"CONNECT localhost:1 HTTP/1.0\r\n\r\n", 404),
                (CHUNKED + b"1\r\n \r\n" * 12000, 413),
                (CHUNKED + b"0\r\n" + b"A: b\r\n" * 12000, 413)]:
            with connect(server, READER) as connection:
                connection.sendall(request)
                (code, body), = answers(connection)
                assert code == status and body["error"], request[:80]


def test_the_usual_forms_of_a_request_are_served():
    body = b'{"suite":"ascon"}'
    with serve() as server, connect(server, READER) as connection:
        connection.sendall(POST + b"expect: 100-Continue\r\ncontent-length:17\r\n\r\n")
        assert connection.recv(100) == b"HTTP/1.1 100 Continue\r\n\r\n"
        connection.sendall(body)
        chunks = b"a;x=y\r\n%s\r\n7\r\n%s\r\n0\r\nA: b\r\n\r\n" % (body[:10], body[10:])
        for byte in CHUNKED + chunks:
            connection.sendall(bytes([byte]))
        connection.sendall(STATUS + b"\r\nGET https://localhost/v1/status?a=b HTTP/1.1\n"
                           b"Connection: close\n\n" + STATUS)
        assert [(code, *answer) for code, answer in answers(connection)] == [
            *[(200, "ticket", "challenge")] * 2, *[(200, "version")] * 2]


def test_a_reader_that_has_closed_its_side_still_gets_its_answers():
    with serve() as server, connect(server, READER) as connection:
        connection.sendall(STATUS * 2)
        socket.socket.shutdown(connection, socket.SHUT_WR)
        assert [code for _, (code, _) in zip(range(2), answers(connection))] == [200] * 2


def test_a_reader_that_was_shut_out_cannot_shut_others_out():
    gen2("server", "init", "--credentials", "lab", "--reader", "dock")
    next(Path("lab").glob("dock.*.allowed")).unlink()
    with serve("--timeout-s", 600) as server, contextlib.ExitStack() as held:
        for number in range(300):
            connection = held.enter_context(connect(server, "lab/dock.pem"))
            connection.sendall(ENDLESS_CHUNK_SIZE if number % 10 == 0 else POST)
        auth(server)
        assert_at_rest(server)


def test_the_longest_idle_reader_gives_way_to_a_new_one():
    with serve("--timeout-s", 600) as server, contextlib.ExitStack() as held:
        idle = [held.enter_context(connect(server, READER)) for _ in range(256)]
        auth(server)
        assert idle[0].recv(1) == b""
        idle[-1].sendall(STATUS)
        assert next(answers(idle[-1]))[0] == 200


def test_the_descriptor_limit_is_met_calmly():
    with serve("--timeout-s", 600, stderr=subprocess.PIPE) as server, \
            contextlib.ExitStack() as held:
        auth(server)
        usual = resource.prlimit(server.pid, resource.RLIMIT_NOFILE)
        resource.prlimit(server.pid, resource.RLIMIT_NOFILE, (3, usual[1]))
        for _ in range(100):
            held.enter_context(connect(server))
        assert_at_rest(server)
        resource.prlimit(server.pid, resource.RLIMIT_NOFILE, (32, usual[1]))
        auth(server)
        assert_at_rest(server)
        resource.prlimit(server.pid, resource.RLIMIT_NOFILE, usual)
        server.terminate()
        assert server.stderr.read() == ""
    assert any("open files" in entry.get("reason", "") for entry in logged(server))


def test_an_unread_log_does_not_make_it_deaf_to_sigterm():
    """Not with the log's tests: ThreadSanitizer holds signals back while a write waits."""
    with serve(read_log=False) as server:
        cause_log_lines(server, 3000)
        server.terminate()
        assert server.wait(PATIENCE_S) == 0


def test_a_wait_for_another_writer_holds_up_no_other_request():
    tag = Tag("box-2")
    with serve() as server, Reader(server) as reader, Reader(server) as other, \
            contextlib.closing(sqlite3.connect("tags.db")) as writer, ThreadPoolExecutor() as pool:
        writer.execute("BEGIN IMMEDIATE")
        waiting = pool.submit(reader.authenticate, tag)
        waits_s = []
        while not waiting.done():
            start = time.monotonic()
            assert other.ask("/v1/challenge", {"suite": "ascon"})[0] == 200
            waits_s.append(time.monotonic() - start)
            time.sleep(0.1)
        assert "locked" in waiting.result() and max(waits_s) < 2
        waiting = pool.submit(reader.authenticate, tag)
        time.sleep(0.1)
        writer.rollback()
        assert waiting.result() == "identified"


def test_long_searches_of_one_reader_do_not_hold_up_another():
    gen2("enroll", "create", "many", "--count", 20000, "--suite", "aes", "--no-tag-file",
         "--db", "tags.db")
    gen2("enroll", "create", "one", "--suite", "ascon", "--db", "tags.db")
    gen2("server", "init", "--credentials", "lab", "--reader", "dock")
    with serve("--timeout-s", 600) as server, contextlib.ExitStack() as held:
        busy = [held.enter_context(Reader(server, "lab/dock.pem")) for _ in range(40)]
        other = held.enter_context(Reader(server))
        claims = [(reader, {"suite": suite, "response": "0" * bits,
                            **reader.ask("/v1/challenge", {"suite": suite})[1]})
                  for reader, suite, bits in [*((r, "aes", 128) for r in busy),
                                              (other, "ascon", 192)]]
        server.send_signal(signal.SIGSTOP)
        for reader, claim in claims:
            reader.http.request("POST", "/v1/identify", json.dumps(claim))
        server.send_signal(signal.SIGCONT)
        for reader, _ in claims:
            assert json.load(reader.http.getresponse())["verdict"] == "unknown"
    assert logged(server)[0]["reader"] == "reader"


def test_a_reader_gives_up_on_a_server_that_hangs():
    with serve() as server:
        server.send_signal(signal.SIGSTOP)
        assert "in time" in auth(server, status=1).stderr


def test_a_full_disk_fails_requests_and_locks_no_tag_out():
    tag = Tag("box-2")
    with serve() as server, Reader(server) as reader:
        assert reader.authenticate(tag) == "identified"
        _, most = resource.prlimit(server.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.pid, resource.RLIMIT_FSIZE,
                         (Path("tags.db-wal").stat().st_size + 5000, most))
        assert "tags.db" in reader.authenticate(tag)
        assert "the back end failed" in auth(server, status=1).stdout
        resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (most, most))
        assert reader.authenticate(tag) == "identified"
        auth(server)


def test_a_full_disk_at_the_reader_locks_no_tag_out():
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    with serve() as server:
        for seed in range(3):
            run = auth(server, "--seed", seed, status=1, preexec_fn=fill_disk)
            assert "cannot write box-1.tag.json" in run.stderr and "auth ok" not in run.stdout
        auth(server)


def keep_authenticating(server, tag, runs):
    with Reader(server) as reader, contextlib.suppress(*BROKEN):
        while True:
            assert reader.authenticate(tag) == "identified"
            runs.release()


def test_no_tag_is_locked_out_by_sigkill_under_load():
    tags = [Tag(f"box-{i}") for i in range(1, 5)]
    for kill in range(12):
        runs = threading.Semaphore(0)
        with ThreadPoolExecutor(len(tags)) as pool, serve(status=-signal.SIGKILL) as server:
            readers = [pool.submit(keep_authenticating, server, tag, runs) for tag in tags]
            assert all(runs.acquire(timeout=60) for _ in range(10 + kill))
            time.sleep(kill * 0.0003)
            server.kill()
        for reader in readers:
            reader.result()
    with serve() as server, Reader(server) as reader:
        assert [reader.authenticate(tag) for tag in tags] == ["identified"] * len(tags)
