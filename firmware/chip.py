"""A firmware image running under QEMU. firmware/front_end.h defines what passes between them."""
import enum
import os
import select
import struct
import subprocess
from pathlib import Path
from typing import NamedTuple, Sequence

QEMU = "qemu-system-arm"
# Each instruction takes 2^10 ns of the machine's time, so its 16 MHz timer counts them exactly.
COUNTING = ("-icount", "shift=10")
TICKS_AN_INSTRUCTION = 2 ** 10 * 16e-3
REQUEST = struct.Struct("<QII")
REPORT = struct.Struct("<9I")
PATIENCE_S = 60


class Request(enum.IntEnum):
    COMMAND = 0
    CARRIER_ON = 1
    CARRIER_OFF = 2
    T2_EXPIRED = 3
    RESTART = 4
    PROVISION = 5


class Report(NamedTuple):
    """What the tag answered to a request, and what that cost it."""
    bits: str
    immediate: bool
    instructions: int
    suite_instructions: int
    random_bits: int
    saves: int
    changed_bytes: int
    stack_bytes: int


def bits_of(data: bytes) -> str:
    return "".join(f"{byte:08b}" for byte in data)


def bytes_of(bits: str) -> bytes:
    return bytes(int(bits[at:at + 8].ljust(8, "0"), 2) for at in range(0, len(bits), 8))


class Chip:
    """A tag with this secret, which is private if it has no EPC."""

    def __init__(self, image: Path, secret: bytes = b"", epc: bytes = b"",
                 options: Sequence[str] = COUNTING) -> None:
        requests, self.requests = os.pipe()
        self.reports, reports = os.pipe()
        self.qemu = subprocess.Popen(
            [QEMU, "-machine", "microbit", "-nodefaults", "-display", "none", *options,
             "-semihosting-config", "enable=on,target=native", "-kernel", str(image)],
            stdin=requests, stdout=reports)
        os.close(requests)
        os.close(reports)
        self.ask(Request.PROVISION, bits_of(bytes([len(secret)]) + secret + epc))

    def close(self) -> None:
        os.close(self.requests)
        os.close(self.reports)
        try:
            self.qemu.wait(PATIENCE_S)
        finally:
            self.qemu.kill()

    def ask(self, kind: Request, bits: str = "", now_s: float = 0) -> Report:
        os.write(self.requests, REQUEST.pack(int(now_s * 1e6), kind, len(bits)) + bytes_of(bits))
        timing, count, _, core, suite, *counts = REPORT.unpack(self.read(REPORT.size))
        return Report(bits_of(self.read((count + 7) // 8))[:count], timing == 1,
                      round((core + suite) / TICKS_AN_INSTRUCTION),
                      round(suite / TICKS_AN_INSTRUCTION), *counts)

    def read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            ready, _, _ = select.select([self.reports], [], [], PATIENCE_S)
            part = os.read(self.reports, size - len(data)) if ready else b""
            if not part:
                raise OSError("the firmware does not answer")
            data += part
        return data
