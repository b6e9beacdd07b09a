"""Runs gen2 server on loopback, and models a reader and tags to meet it."""
import contextlib
import functools
import http.client
import json
import random
import signal
import socket
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from program import PROGRAM, gen2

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


def cause_log_lines(server, count):
    with connect(server, READER) as connection:
        for _ in range(count // 100):
            connection.sendall(b"GET /nowhere HTTP/1.1\r\n\r\n" * 100)
            assert [code for _, (code, _) in zip(range(100), answers(connection))] == [404] * 100
