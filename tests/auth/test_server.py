"""gen2 server on loopback, met by gen2 auth and by a reader and tags modelled here."""
import calendar
import contextlib
import functools
import http.client
import json
import os
import random
import resource
import signal
import socket
import sqlite3
import ssl
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
from program import PROGRAM, events, gen2, of_type

LOOPBACK = "127.0.0.1"
READER = "lab/reader.pem"
PATIENCE_S = 60
BROKEN = (OSError, http.client.HTTPException)


@functools.cache
def stream(seed):
    """The PRNG's first 48 bits, straight from its definition."""
    x = [(seed or 1) >> i & 1 for i in range(16)]
    bits = ""
    while len(bits) < 48:
        if x[0]:
            runs = [all(x[d * i:d * i + d]) for d in range(2, 8) for i in range(16 // d)]
            bits += str((x[6] + sum(runs)) % 2)
        x = x[1:] + [x[14] ^ x[9] ^ x[7] ^ x[0]]
    return int(bits, 2)


class Tag:
    def __init__(self, label):
        secret = json.loads(Path(f"{label}.tag.json").read_text())["secret"]
        self.label, self.pair = label, [int(secret[:4], 16), int(secret[4:8], 16)]

    def f(self, c):
        return f"{(stream(self.pair[0] ^ c) ^ stream(self.pair[1] ^ c)) & 0xFFFFFFFF:032b}"

    def update(self, query):
        new_id, new_ssk = (stream(half ^ query) >> 32 for half in self.pair)
        self.pair = [new_id, new_ssk if new_ssk != new_id else new_id ^ 0xFFFF]


def tls(credentials=READER):
    return context_in(Path.cwd(), credentials)


@functools.cache
def context_in(_folder, credentials):
    context = ssl.create_default_context(cafile=READER)
    if credentials:
        context.load_cert_chain(credentials)
    return context


class Reader(contextlib.closing):
    def __init__(self, server, credentials=READER):
        self.http = http.client.HTTPSConnection(LOOPBACK, server.port, timeout=PATIENCE_S,
                                                context=tls(credentials))
        super().__init__(self.http)

    def __enter__(self):
        return self

    def ask(self, route, body=None):
        self.http.request("GET" if body is None else "POST", route,
                          json.dumps(body) if isinstance(body, dict) else body)
        answer = self.http.getresponse()
        text = answer.read()
        return answer.status, json.loads(text)

    def authenticate(self, tag):
        """The verdict that ends a run, or the server's error."""
        while True:
            _, issued = self.ask("/v1/challenge", {"suite": "paper"})
            query, nonce1 = int(issued["challenge"][8:], 2), random.getrandbits(16)
            _, answer = self.ask("/v1/identify", {"suite": "paper", "ticket": issued["ticket"],
                                                  "response": f"{tag.f(query)}{nonce1:016b}"})
            verdict = answer.get("verdict") or answer["error"]
            if verdict == "identified":
                assert answer["tag"] == tag.label
                assert answer["confirmation"] == "00000010" + tag.f(nonce1)
                tag.update(query)
            if verdict not in ("ambiguous", "inconclusive"):
                return verdict


@contextlib.contextmanager
def serve(*options, status=0, read_log=True, **how):
    command = [PROGRAM, "server", "--db", "tags.db", "--credentials", "lab", "--port", 0, "--json"]
    with subprocess.Popen([*map(str, command + list(options))], text=True,
                          stdout=subprocess.PIPE, **how) as server, ThreadPoolExecutor() as pool:
        try:
            server.first_line = json.loads(server.stdout.readline())
            server.url = server.first_line["url"]
            server.port = int(server.url.rpartition(":")[2])
            server.log = pool.submit(server.stdout.read) if read_log else None
            yield server
        finally:
            server.terminate()
            server.send_signal(signal.SIGCONT)
            try:
                server.wait(PATIENCE_S)
            finally:
                server.kill()
    assert server.returncode == status


def logged(server):
    return [json.loads(line) for line in server.log.result().splitlines()]


def auth(server, *options, credentials=READER, **how):
    return gen2("auth", "--server", server.url, "--credentials", credentials,
                "--tag-file", "box-1.tag.json", *options, **how)


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gen2("enroll", "create", "box", "--count", 4, "--db", "tags.db")
    gen2("server", "init", "--credentials", "lab")


def test_a_reader_authenticates_through_the_server():
    secret = json.loads(Path("box-1.tag.json").read_text())["secret"]
    start = time.time()
    with serve() as server:
        assert server.url.startswith(f"https://{LOOPBACK}:")
        assert "read ok: BEEF" in auth(server, "--write", "BEEF", "--read", 1).stdout
        for label, suite, session in [("chip", "aes", ()), ("one", "ascon", ("--read", 1)),
                                      ("two", "ascon", ("--write", "BEEF"))]:
            gen2("enroll", "create", label, "--suite", suite, "--db", "tags.db")
            found = events("auth", "--server", server.url, "--credentials", READER,
                           "--tag-file", f"{label}.tag.json", *session)
            assert of_type(found, "auth")[0]["tag"] == label
        gen2("enroll", "revoke", "box-1", "--db", "tags.db")
        assert "revoked" in auth(server, status=1).stdout
        private = [*Path("lab").iterdir(), *Path().glob("tags.db*")]
        assert {path.stat().st_mode & 0o777 for path in private} == {0o600}
    log = server.log.result()
    assert secret[:8] not in log
    entries = [server.first_line, *logged(server)]
    times = [calendar.timegm(time.strptime(e.pop("time"), "%Y-%m-%dT%H:%M:%SZ")) for e in entries]
    assert start - 2 <= min(times) and max(times) <= time.time()
    assert entries[-1] == {"type": "identify", "address": LOOPBACK, "reader": "reader",
                           "verdict": "revoked", "tag": "box-1"}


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


def connect(server, credentials=None):
    plain = socket.create_connection((LOOPBACK, server.port), PATIENCE_S)
    return tls(credentials).wrap_socket(plain, server_hostname=LOOPBACK) if credentials else plain


def answers(connection):
    """The status and JSON body of each answer, up to the end of the connection."""
    stream = connection.makefile("rb")
    while line := stream.readline():
        headers = http.client.parse_headers(stream)
        assert headers["Content-Type"] == "application/json"
        yield int(line.split()[1]), json.loads(stream.read(int(headers["Content-Length"])))


POST = b"POST /v1/challenge HTTP/1.1\r\n"
CHUNKED = POST + b"Transfer-Encoding: chunked\r\n\r\n"
ENDLESS_CHUNK_SIZE = CHUNKED + b"0" * 70000
STATUS = b"GET /v1/status HTTP/1.1\r\n\r\n"


def test_every_refusal_is_json():
    with serve() as server:
        for request, status in [
                (ENDLESS_CHUNK_SIZE, 400), (b"\0\1\2\r\n\r\n", 400), (b"GET /v1/status\n", 400),
                (b"DELETE /v1/status HTTP/1.0\r\n\r\n", 405), (POST + b"No colon\r\n\r\n", 400),
                (POST + b"A: " + b"a" * 5000, 431), (b"\r\n" * 3000, 431),
                (POST + b"Content-Length: -1\r\n\r\n", 400),
                (POST + b"Content-Length: " + b"9" * 30 + b"\r\n\r\n", 413),
                (POST + b"Content-Length: 20000\r\n\r\n" + b" " * 20000, 413),
                (POST + b"Content-Length: 2\r\nTransfer-Encoding: chunked\r\n\r\n", 400),
                (POST + b"Transfer-Encoding: gzip\r\n\r\n", 400), (CHUNKED + b"xyz\r\n", 400),
                (CHUNKED + b"1\r\nab\r\n", 400), (CHUNKED + b"4001\r\n", 413),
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


def test_a_reader_that_was_shut_out_cannot_shut_others_out():
    gen2("server", "init", "--credentials", "lab", "--reader", "dock")
    next(Path("lab").glob("dock.*.allowed")).unlink()
    with serve("--timeout-s", 600) as server, contextlib.ExitStack() as held:
        for number in range(300):
            connection = held.enter_context(connect(server, "lab/dock.pem"))
            connection.sendall(ENDLESS_CHUNK_SIZE if number % 10 == 0 else POST)
        auth(server)
        assert_at_rest(server)


def test_silent_connections_give_way_to_readers_and_do_not_flood_the_log():
    start = time.time()
    with serve("--timeout-s", 600) as server, contextlib.ExitStack() as held:
        early = held.enter_context(connect(server, READER))
        early.sendall(STATUS)
        assert next(answers(early))[0] == 200
        silent = [held.enter_context(connect(server)) for _ in range(600)]
        auth(server)
        assert silent[0].recv(1) == b""
        early.sendall(STATUS)
        assert next(answers(early))[0] == 200
    shown = len(of_type(logged(server), "handshake_refused"))
    assert 10 <= shown <= 10 * (time.time() - start + 2)
    assert 600 - 255 <= shown + sum(entry["count"] for entry in of_type(logged(server), "omitted"))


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


def cause_log_lines(server, count):
    with connect(server, READER) as connection:
        for _ in range(count // 100):
            connection.sendall(b"GET /nowhere HTTP/1.1\r\n\r\n" * 100)
            assert [code for _, (code, _) in zip(range(100), answers(connection))] == [404] * 100


def test_an_unread_log_stops_no_reader_and_its_gap_is_counted():
    with serve(read_log=False) as server:
        cause_log_lines(server, 3000)
        auth(server)
        server.terminate()
        entries = [json.loads(line) for line in server.stdout]
    assert of_type(entries, "omitted")
    assert sum(entry.get("count", 1) for entry in entries) == 3001


def test_an_unread_log_does_not_make_it_deaf_to_sigterm():
    with serve(read_log=False) as server:
        cause_log_lines(server, 3000)
        server.terminate()
        assert server.wait(PATIENCE_S) == 0


def test_it_outlives_the_reader_of_its_log_and_under_nohup_its_terminal():
    with serve(read_log=False,
               preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)) as server:
        server.stdout.close()
        server.send_signal(signal.SIGHUP)
        cause_log_lines(server, 100)
        time.sleep(0.3)
        auth(server)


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
