#!/usr/bin/python3
"""Puts emulated firmware in the field of a gen2 command, through --radio pipe.

    firmware/air.py IMAGE [--secret HEX] [--epc HEX] -- build/gen2 COMMAND...

It does what a tag's analogue front end does: it slices the reader's envelope into bits, and
modulates the reply. The channel is a fixed reflection with a little noise.
"""
import argparse
import contextlib
import os
import subprocess
import sys
from pathlib import Path
from typing import IO, NamedTuple, Optional, Sequence

import numpy as np
from chip import Chip, Report, Request

RATE_HZ = 4e6
LATENCY_US = 100
LEAKAGE, REFLECTION, NOISE = 0.3, 0.02 + 0.02j, 3e-4
HALF_CARRIER = 0.4  # of the reader's full scale
POWER_LOST_S = 100e-6  # far longer than any pulse of a command
T2_TPRI = 20
SAMPLE_BYTES = 8


class Exchange(NamedTuple):
    command: str
    start_s: float
    end_s: float  # of the reply, if there was one
    report: Report


def fm0(bits: str, pilot: bool) -> list[int]:
    """The levels of half periods, with preamble and dummy bit (6.3.1.3.2.2)."""
    levels = [1, 0] * 12 * pilot + [1, 1, 0, 1, 0, 0, 1, 0, 0, 0, 1, 1]
    for bit in bits + "1":
        first = 1 - levels[-1]
        levels += [first, first if bit == "1" else 1 - first]
    return levels


def miller(bits: str, pilot: bool, m: int) -> list[int]:
    """The same for a subcarrier with m cycles a bit (6.3.1.3.2.4)."""
    levels: list[int] = []
    phase, previous = 1, "1"
    for bit in "0" * (16 if pilot else 4) + "010111" + bits + "1":
        # The phase flips between two zeros, but not in the pilot or just after it.
        phase ^= bit == previous == "0" and len(levels) > 2 * m * (16 if pilot else 4)
        for half in range(2 * m):
            phase ^= bit == "1" and half == m
            levels.append(phase ^ half % 2)
        previous = bit
    return levels


class FrontEnd:
    """Turns each block that the reader sends into the block that it hears."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.exchanges: list[Exchange] = []
        self.noise = np.random.default_rng(1)
        self.now = 0  # in samples, as all times here are
        self.high = self.powered = False
        self.fell = self.command_start = 0
        self.rises: list[int] = []  # of the command being heard
        self.tpri, self.m, self.trext = 0.0, 1, False
        self.reply, self.reply_start = np.zeros(0), 0

    def ask(self, kind: Request, bits: str = "") -> Report:
        return self.chip.ask(kind, bits, self.now / RATE_HZ)

    def set_power(self, on: bool) -> None:
        if on != self.powered:
            self.ask(Request.CARRIER_ON if on else Request.CARRIER_OFF)
        self.powered, self.rises = on, []

    def pass_time(self, until: int) -> None:
        if not self.high and until - self.fell > POWER_LOST_S * RATE_HZ:
            self.set_power(False)
        # Once the place of TRcal is past, no symbol is as long as RTcal.
        elif self.high and len(self.rises) > 3:
            if until - self.rises[-1] > 0.8 * (self.rises[2] - self.rises[1]):
                self.hear_command()

    def take_edge(self, at: int) -> None:
        self.pass_time(at)
        self.high = not self.high
        if not self.high:
            self.fell = at
        elif not self.powered:
            self.set_power(True)
        else:
            self.command_start = self.command_start if self.rises else self.fell
            self.rises.append(at)

    def hear_command(self) -> None:
        _, rtcal, *symbols = np.diff(self.rises)
        trcal = symbols.pop(0) if symbols[0] > rtcal else 0
        bits = "".join("1" if symbol > rtcal / 2 else "0" for symbol in symbols)
        end, self.rises = self.rises[-1], []
        if self.command_start - self.reply_start - len(self.reply) > T2_TPRI * self.tpri + 1:
            self.ask(Request.T2_EXPIRED)
        if trcal and len(bits) == 22:  # a Query sets the link
            self.tpri = trcal / (64 / 3 if bits[4] == "1" else 8)
            self.m, self.trext = 1 << int(bits[5:7], 2), bits[7] == "1"
        report = self.ask(Request.COMMAND, bits)
        if report.bits:
            end = self.backscatter(report, end + round(max(rtcal, 10 * self.tpri)))
        self.exchanges.append(Exchange(bits, self.command_start / RATE_HZ, end / RATE_HZ, report))

    def backscatter(self, report: Report, start: int) -> int:
        """Returns where the reply ends."""
        pilot = self.trext or not report.immediate
        levels = fm0(report.bits, pilot) if self.m == 1 else miller(report.bits, pilot, self.m)
        halves = np.arange(0.5, len(levels) * self.tpri / 2 - 0.5) / (self.tpri / 2)
        self.reply, self.reply_start = np.array(levels)[halves.astype(int)], start
        return start + len(self.reply)

    def execute(self, sent: np.ndarray) -> np.ndarray:
        for edge in np.flatnonzero(np.diff(np.abs(sent) > HALF_CARRIER, prepend=self.high)):
            self.take_edge(self.now + int(edge))
        self.pass_time(self.now + len(sent))
        places = np.arange(len(sent)) + self.now - self.reply_start
        replying = (places >= 0) & (places < len(self.reply))
        gain = np.full(len(sent), LEAKAGE, complex)
        gain[replying] += REFLECTION * self.reply[places[replying]]
        self.now += len(sent)
        noise = self.noise.normal(0, NOISE, 2 * len(sent)).view(complex)
        return (sent * gain + noise).astype(np.complex64)


def relay(front_end: FrontEnd, sent: int, heard: int) -> None:
    pending = b""
    with contextlib.suppress(BrokenPipeError):
        while part := os.read(sent, 1 << 15):
            pending += part
            count = len(pending) // SAMPLE_BYTES
            os.write(heard, front_end.execute(np.frombuffer(pending, np.complex64, count)).data)
            pending = pending[count * SAMPLE_BYTES:]


def run(chip: Chip, command: Sequence[str],
        output: Optional[IO[str]] = None) -> tuple[int, list[Exchange]]:
    """Gives the command's exit status, and all that the tag heard and answered."""
    front_end = FrontEnd(chip)
    (sent, their_tx), (their_rx, heard) = os.pipe(), os.pipe()
    radio = ["--radio", f"pipe:tx=/dev/fd/{their_tx},rx=/dev/fd/{their_rx}", "--rate",
             str(RATE_HZ), "--latency-us", str(LATENCY_US)]
    with subprocess.Popen([*command, *radio], pass_fds=(their_tx, their_rx), stdout=output) as gen2:
        os.close(their_tx)
        os.close(their_rx)
        try:
            relay(front_end, sent, heard)
        finally:
            os.close(sent)
            os.close(heard)
    front_end.set_power(False)
    return gen2.returncode, front_end.exchanges


def main() -> int:
    parser = argparse.ArgumentParser(description="Runs a gen2 command on emulated tag firmware.")
    parser.add_argument("image", type=Path)
    parser.add_argument("--secret", type=bytes.fromhex, default=b"", help="as in a tag file")
    parser.add_argument("--epc", type=bytes.fromhex, default=b"", help="without it, it is private")
    parser.add_argument("command", nargs="+", help="after --")
    options = parser.parse_args()
    try:
        with contextlib.closing(Chip(options.image, options.secret, options.epc)) as chip:
            return run(chip, options.command)[0]
    except OSError as error:
        sys.exit(f"air.py: {error}")


if __name__ == "__main__":
    sys.exit(main())
