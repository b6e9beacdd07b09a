"""The air and one small tag, for a reader on a pipe. It shares no code with gen2.

    mkfifo tx rx
    python3 pipe_air.py tx rx &
    gen2 inventory --radio pipe:tx=tx,rx=rx --rate 2e6 --latency-us 200

The tag speaks FM0 at 40 kHz, answers every Query until it has been read, and knows nothing else.
"""
import array
import binascii
import os
import sys

RATE_HZ = 2e6
CHIP = round(RATE_HZ / 40e3 / 2)  # samples in half a bit
T1 = round(250e-6 * RATE_HZ)
LEAKAGE, REFLECTION = 0.3, 0.004 + 0.003j
RN16 = "1011001110001101"
PC_AND_EPC = bytes.fromhex("3000" "E28011700000020A1B2C3D4E")


def with_crc(data: bytes) -> str:
    crc = binascii.crc_hqx(data, 0xFFFF) ^ 0xFFFF
    return "".join(f"{byte:08b}" for byte in data + crc.to_bytes(2, "big"))


def fm0(bits: str) -> list[int]:
    """Half-bit levels: the preamble, the bits, and a dummy 1."""
    chips = [1, 1, 0, 1, 0, 0, 1, 0, 0, 0, 1, 1]
    for bit in bits + "1":
        chips.append(1 - chips[-1])
        chips.append(chips[-1] if bit == "1" else 1 - chips[-1])
    return chips


class Tag:
    def __init__(self) -> None:
        self.now, self.high, self.was_read = 0, False, False
        self.edges: list[int] = []  # the rising ones of the present command
        self.reply: list[int] = []
        self.reply_at = 0

    def hear_edge(self) -> None:
        if self.edges and self.now - self.edges[-1] > T1:
            self.edges = []
        self.edges.append(self.now)
        # A command is data-0, RTcal, perhaps TRcal, and its bits.
        symbols = [b - a for a, b in zip(self.edges, self.edges[1:])]
        bits = "".join("01"[length > symbols[1] / 2] for length in symbols[2:])
        if len(bits) == 23 and symbols[2] > symbols[1] and not self.was_read:  # Query
            self.reply, self.reply_at = fm0(RN16), self.now + T1
        elif bits == "01" + RN16:  # ACK
            self.reply, self.reply_at = fm0(with_crc(PC_AND_EPC)), self.now + T1
            self.was_read = True

    def reflects(self, carrier: complex) -> bool:
        was_high, self.high = self.high, abs(carrier) > 0.5
        if self.high and not was_high:
            self.hear_edge()
        chip = (self.now - self.reply_at) // CHIP
        self.now += 1
        return 0 <= chip < len(self.reply) and self.reply[chip] == 1


def main(tx_path: str, rx_path: str) -> None:
    tag, waiting = Tag(), b""
    with open(tx_path, "rb", buffering=0) as tx, open(rx_path, "wb") as rx:
        # Answer whatever has come: the reader sends more only as it hears.
        while fresh := os.read(tx.fileno(), 1 << 16):
            waiting += fresh
            whole = len(waiting) // 8 * 8
            values, waiting = array.array("f", waiting[:whole]), waiting[whole:]
            for i in range(0, len(values), 2):
                sent = complex(values[i], values[i + 1])
                heard = sent * (LEAKAGE + REFLECTION * tag.reflects(sent))
                values[i], values[i + 1] = heard.real, heard.imag
            rx.write(values.tobytes())
            rx.flush()


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2])
