"""A minute of LLRP reports, one for each read of 200 simulated tags, to a client on loopback."""
import os
import sys
import time
from pathlib import Path

import llrp_wire as wire
from llrp_client import reader

SETTLING_S = 10


def resident_mb(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def cpu_s(pid):
    ticks = Path(f"/proc/{pid}/stat").read_text().split()[13:15]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def count_reports(client, seconds):
    end, count = time.monotonic() + seconds, 0
    while time.monotonic() < end:
        count += client.receive_bytes()[1] == wire.REPORT
    return count


def main(seconds):
    with reader("--tags", 200, "--link", "fm0-640") as running:
        pid, client = running.process.pid, running.connect()
        client.do(wire.CUSTOM, wire.EXTENSIONS)
        client.add(wire.rospec(
            wire.aispec(wire.ENDLESS), start=wire.AT_ONCE,
            reports=wire.report_spec(every=1, memory=0xC0, switches=(52, 53, 67))))
        counts, memory_mb = [], []
        for _ in range(seconds):
            counts.append(count_reports(client, 1))
            memory_mb.append(resident_mb(pid))
        load = cpu_s(pid) / seconds
        client.do(wire.CLOSE)
        received = sum(counts) + sum(message.kind == wire.REPORT for message in client.unasked)
        told = running.departure()
    print("| Reports a second | In the slowest second | Reads | Received | Lost | "
          f"Memory after {SETTLING_S} s, MB | After {seconds} s | CPU, % of a core |")
    print("|---" * 8 + "|")
    print(f"| {sum(counts) / seconds:,.0f} | {min(counts):,} | {told['reads']:,} | {received:,} | "
          f"{told['lost']} | {memory_mb[SETTLING_S - 1]:.1f} | {memory_mb[-1]:.1f} | "
          f"{100 * load:.0f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 60)
