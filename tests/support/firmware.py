"""Builds the tag firmware, measures its images, and runs gen2 against them."""
import contextlib
import json
import re
import subprocess
import sys
from collections import defaultdict
from tempfile import TemporaryFile

from program import BUILD, PROGRAM, SOURCE

sys.path.append(str(SOURCE / "firmware"))
import air  # noqa: E402
import chip  # noqa: E402

TOOLS = ("make", "arm-none-eabi-gcc", chip.QEMU)
OUT = BUILD / "firmware"
KEY = "00112233445566778899AABBCCDDEEFF"
SECRETS = {"plain": "", "paper": "1E7E51C90020", "ascon": KEY, "aes": KEY}
SECRET_OPTIONS = {"paper": ("--id", "1E7E", "--ssk", "51C9"),
                  "ascon": ("--suite", "ascon", "--key", KEY), "aes": ("--key", KEY)}
AUTHENTICATE = "11010101"
PLATFORM = ("draw_noise", "save_memory")
LIBGCC_STACK = 32  # allowed for each of its integer helpers, which come without a figure


def run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def build():
    run("make", "-f", SOURCE / "firmware/Makefile", f"OUT={OUT}")


def image(suite):
    return OUT / f"{suite}.elf"


def functions(suite):
    listing = run("arm-none-eabi-nm", image(suite))
    return set(re.findall(r" [tT] (\S+)", listing))


def flash_and_ram(suite):
    text, data, bss = map(int, run("arm-none-eabi-size", image(suite)).splitlines()[1].split()[:3])
    return text + data, data + bss


def pointer_targets(caller, above):
    """What a call through a pointer can reach, given who is calling."""
    if caller.endswith(":metered_authenticate"):
        return ["authenticate"]
    if caller.endswith(":host_random"):
        return ["draw_noise"]
    if "/auth/suites/" in caller:
        return ["host_random", "host_store"]
    if "/security.c:" in caller or caller in ("gen2_tag_ask_suite", "gen2_tag_challenge"):
        if not any("/auth/suites/" in name for name in above):
            return [*PLATFORM, "metered_authenticate", "wrap", "unwrap"]
    return PLATFORM


def deepest_stack(suite):
    """The most bytes on any path from reset through the compiler's call graph."""
    frames, calls = {}, defaultdict(set)
    for path in OUT.rglob("*.ci"):
        of_suite = re.search(r"(?:main-|suites/)([a-z]+)", str(path.relative_to(OUT)))
        if of_suite and of_suite[1] != suite:
            continue
        graph = path.read_text()
        for name, size, kind in re.findall(r'title: "([^"]+)".*\\n(\d+) bytes \((.*?)\)', graph):
            assert kind == "static", f"{name} has no fixed frame"
            frames[name] = int(size)
        for caller, callee in re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', graph):
            calls[caller].add(callee)
    # The core has a function named as a suite's is.
    full_names = {name.split(":")[-1]: name for name in frames
                  if not name.endswith("security.c:authenticate")}

    def depth(name, above):
        assert name not in above, f"{name} is recursive"
        assert name in frames or name.startswith("__"), f"{name} has no known frame"
        callees = calls[name] - {"__indirect_call"}
        if callees != calls[name]:
            callees |= {full_names[target] for target in pointer_targets(name, above)
                        if target in full_names}
        below = [depth(callee, above | {name}) for callee in callees]
        return frames.get(name, LIBGCC_STACK) + max(below, default=0)

    return depth("board_reset", set())


def emulate(suite, epc="", secret=None, seed=1, options=chip.COUNTING):
    """A running chip, for a with statement. The seed is that of its noise source."""
    secret = bytes.fromhex(SECRETS[suite] if secret is None else secret)
    return contextlib.closing(chip.Chip(image(suite), secret, bytes.fromhex(epc),
                                        (*options, "-seed", str(seed))))


def meet(tag, *args, status=0):
    """Runs gen2 with the chip in its field. Gives its events, and the chip's exchanges."""
    with TemporaryFile("w+") as output:
        returned, exchanges = air.run(tag, [str(PROGRAM), *map(str, args), "--json"], output)
        output.seek(0)
        found = [json.loads(line) for line in output]
    assert returned == status, found
    return found, exchanges


def authentication(exchanges):
    return [exchange for exchange in exchanges if exchange.command.startswith(AUTHENTICATE)]
