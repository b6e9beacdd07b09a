"""Runs gen2 llrp on a free loopback port, and talks to it."""
import contextlib
import json
import os
import signal
import socket
import struct
import subprocess
import time

import llrp_wire as wire
from program import BUILD, PROGRAM

PATIENCE_S = 120
ANSWERS = {wire.CLOSE: 4, wire.GET_REPORT: wire.REPORT, wire.CUSTOM: wire.CUSTOM}


class Client:
    def __init__(self, port, receive_buffer=None):
        self.socket = socket.socket()
        if receive_buffer:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
        self.socket.settimeout(PATIENCE_S)
        self.socket.connect(("127.0.0.1", port))
        self.stream = self.socket.makefile("rb")
        self.number = 1000
        self.unasked = []
        self.transcript = None
        self.greeting = self.receive()

    def close(self):
        self.stream.close()
        self.socket.close()

    def send(self, data):
        if self.transcript is not None:
            self.transcript.append((False, data))
        self.socket.sendall(data)

    def receive_bytes(self):
        """The next message, or nothing once the reader has closed the connection."""
        data = self.stream.read(10)
        data += self.stream.read(struct.unpack_from(">I", data, 2)[0] - 10) if data else b""
        if self.transcript is not None:
            self.transcript.append((True, data))
        return data

    def receive(self):
        data = self.receive_bytes()
        return wire.parse(data) if data else None

    def exchange(self, request):
        """Sends a whole message and returns its answer. What comes first is kept in `unasked`."""
        head, _, number = struct.unpack_from(">HII", request)
        answers = (ANSWERS.get(head & 0x3FF, (head & 0x3FF) + 10), wire.ERROR)
        self.send(request)
        while (message := self.receive()).kind not in answers or message.id != number:
            self.unasked.append(message)
        return message

    def ask(self, kind, body=b""):
        """A number for a body is a spec's id."""
        self.number -= 1  # the reader counts its own messages up from 1
        body = struct.pack(">I", body) if isinstance(body, int) else body
        return self.exchange(wire.message(kind, body, self.number % 2**32 | 2**31))

    def do(self, kind, body=b""):
        answer = self.ask(kind, body)
        assert answer.code == 0, answer.reason
        return answer

    def configure(self, *parts):
        self.do(wire.SET_CONFIG, b"\0" + b"".join(parts))

    def config(self, what=0):
        return self.do(wire.GET_CONFIG, struct.pack(">HBHH", 0, what, 0, 0))

    def add(self, spec):
        """Adds a ROSpec or an AccessSpec and enables it. Returns its id."""
        kind, _, number = struct.unpack_from(">HHI", spec)
        self.do(wire.ADD_ROSPEC if kind == 177 else wire.ADD_ACCESS, spec)
        self.do(wire.ENABLE_ROSPEC if kind == 177 else wire.ENABLE_ACCESS, number)
        return number

    def messages(self):
        """What the reader sends by itself, from the oldest not yet taken."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            yield self.unasked.pop(0) if self.unasked else self.receive()
        raise TimeoutError

    def next(self, kind):
        return next(message for message in self.messages() if message.kind == kind)

    def entries(self):
        return (entry for message in self.messages() for entry in message.all(240))

    def run(self, *aispecs, **options):
        """Runs a ROSpec that reports once, and returns the fullest entry of each EPC."""
        self.unasked.clear()
        number = self.add(wire.rospec(*aispecs, **options))
        self.do(wire.START_ROSPEC, number)
        entries = self.next(wire.REPORT).all(240)
        self.do(wire.DELETE_ROSPEC, number)
        return {entry.epc: entry for entry in sorted(entries, key=lambda it: len(it.raw))}


class Reader:
    def __init__(self, process):
        self.process = process
        self.clients = []
        self.listening = self.next_line()

    def next_line(self):
        line = self.process.stdout.readline()
        assert line, self.process.stderr.read()
        return json.loads(line)

    def connect(self, **options):
        self.clients.append(Client(self.listening["port"], **options))
        return self.clients[-1]

    def departure(self):
        """The counts of the next client to have left."""
        while (line := self.next_line())["type"] != "disconnected":
            pass
        return line

    def stop(self):
        """Returns what it wrote on stderr."""
        self.process.send_signal(signal.SIGTERM)
        _, errors = self.process.communicate(timeout=PATIENCE_S)
        assert self.process.returncode == 0, errors
        return errors


@contextlib.contextmanager
def reader(*options):
    environment = {**os.environ, "UHD_MODULE_PATH": str(BUILD / "virtual-usrp")}
    with subprocess.Popen([PROGRAM, "llrp", "--port", "0", "--json", *map(str, options)], text=True,
                          env=environment, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE) as process:
        try:
            running = Reader(process)
            yield running
            for client in running.clients:
                client.close()
            if process.returncode is None:
                running.stop()
        finally:
            process.kill()


@contextlib.contextmanager
def connected(*options):
    with reader(*options) as running:
        yield running.connect()


def scenario(folder, tags, **air):
    """The options for a simulation of these tags, whose memory is kept in the folder."""
    path = folder / "scenario.json"
    path.write_text(json.dumps({"version": 1, "air": air, "tags": tags}))
    return "--scenario", path, "--state", folder / "state.json"


def memory(folder):
    """The simulated tags as last saved, by their EPCs, with no spaces in their hex."""
    tags = [{key: value.replace(" ", "") if isinstance(value, str) else value
             for key, value in tag.items()}
            for tag in json.loads((folder / "state.json").read_text())["tags"]]
    return {tag["epc"]: tag for tag in tags}
