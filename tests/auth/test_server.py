"""gen2 server on loopback, met by gen2 auth and by a reader and tags modelled here."""
import contextlib
import functools
import http.client
import json
import random
import resource
import signal
import socket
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
    context = ssl.create_default_context(cafile=READER)
    if credentials:
        context.load_cert_chain(credentials)
    return context


class Reader(contextlib.closing):
    def __init__(self, server, credentials=READER):
        self.http = http.client.HTTPSConnection(LOOPBACK, server.port, timeout=60,
                                                context=tls(credentials))
        super().__init__(self.http)

    def __enter__(self):
        return self

    def ask(self, route, body=None):
        self.http.request("GET" if body is None else "POST", route,
                          json.dumps(body) if isinstance(body, dict) else body)
        answer = self.http.getresponse()
        text = answer.read()
        return answer.status, json.loads(text) if text.startswith(b"{") else {}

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
def serve(*options, status=0):
    command = [PROGRAM, "server", "--db", "tags.db", "--credentials", "lab", "--port", 0, "--json"]
    with subprocess.Popen([*map(str, command + list(options))], text=True,
                          stdout=subprocess.PIPE) as server, ThreadPoolExecutor() as pool:
        try:
            server.url = json.loads(server.stdout.readline())["url"]
            server.port = int(server.url.rpartition(":")[2])
            server.log = pool.submit(server.stdout.read)
            yield server
        finally:
            server.terminate()
            server.send_signal(signal.SIGCONT)
    assert server.returncode == status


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
    with serve() as server:
        assert server.url.startswith(f"https://{LOOPBACK}:")
        assert "read ok: BEEF" in auth(server, "--write", "BEEF", "--read", 1).stdout
        gen2("enroll", "create", "chip", "--suite", "aes", "--db", "tags.db")
        found = events("auth", "--server", server.url, "--credentials", READER,
                       "--tag-file", "chip.tag.json")
        assert of_type(found, "auth")[0]["tag"] == "chip"
        gen2("enroll", "revoke", "box-1", "--db", "tags.db")
        assert "revoked" in auth(server, status=1).stdout
        private = [*Path("lab").iterdir(), *Path().glob("tags.db*")]
        assert {path.stat().st_mode & 0o777 for path in private} == {0o600}
    log = server.log.result()
    assert secret[:4] not in log and secret[4:8] not in log
    assert json.loads(log.splitlines()[-1]) == {"type": "identify", "reader": "reader",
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


def test_connections_past_the_limit_wait_their_turn():
    with serve("--timeout-s", 60) as server, contextlib.ExitStack() as idle:
        for _ in range(256):
            idle.enter_context(socket.create_connection((LOOPBACK, server.port)))
        with Reader(server) as reader, ThreadPoolExecutor() as pool:
            waiting = pool.submit(reader.ask, "/v1/status")
            time.sleep(0.5)
            served_at_once = waiting.done()
            idle.close()
            assert not served_at_once and waiting.result()[0] == 200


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
