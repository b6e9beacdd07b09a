"""Cross-compiles the tag core and the paper's suite for Cortex-M0, and measures the result."""
import re
import subprocess
from collections import defaultdict
from pathlib import Path

from program import SOURCE

COMPILER = "arm-none-eabi-gcc"
SOURCES = [
    "util/bits.c", "phy/crc.c", "mac/codec/command.c", "mac/codec/reply.c", "mac/tag/memory.c",
    "mac/tag/core.c", "mac/tag/access.c", "mac/tag/security.c", "auth/suites/paper/prng.c",
    "auth/suites/paper/protocol.c", "auth/suites/paper/session.c",
    "auth/suites/paper/tag_side.c",
    "tests/mac/firmware.c",
]
FLAGS = [
    "-mcpu=cortex-m0", "-mthumb", "-std=c11", "-Os", "-ffreestanding", "-nostdlib", "-Wall",
    "-Wextra", "-Werror", "-ffunction-sections", "-fdata-sections",
    *(f"-I{SOURCE / folder}" for folder in
      (".", "util/include", "phy/include", "mac/include", "auth/include")),
]
PLATFORM = ["draw_noise", "store_memory"]
# What the function pointers called in each file can be.
POINTER_TARGETS = {
    "core": PLATFORM,
    "access": PLATFORM,
    "security": [*PLATFORM, "authenticate", "wrap", "unwrap"],
    "tag_side": ["host_random", "host_store"],
}
LIBGCC_STACK = 32  # allowed for each of its integer helpers, which come without a figure


def run(*command, cwd=None):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def symbols(files, which):
    listing = run("arm-none-eabi-nm", which, "--extern-only", "--format=just-symbols", *files)
    return set(listing.split())


def deepest_stack(folder):
    """The most bytes on any path from reset through the compiler's call graph."""
    frames, calls = {}, defaultdict(set)
    graphs = {path.stem: path.read_text() for path in folder.glob("*.ci")}
    for graph in graphs.values():
        for name, size, kind in re.findall(r'title: "([^"]+)".*\\n(\d+) bytes \((.*?)\)', graph):
            assert kind == "static", f"{name} has no fixed frame"
            frames[name] = int(size)
    full_names = {name.split(":")[-1]: name for name in frames}
    for file, graph in graphs.items():
        for caller, callee in re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', graph):
            if callee != "__indirect_call":
                calls[caller].add(callee)
            elif caller.endswith(":host_random"):
                calls[caller].add(full_names["draw_noise"])
            else:
                calls[caller].update(full_names[name] for name in POINTER_TARGETS[file])

    def depth(name, above):
        assert name not in above, f"{name} is recursive"
        assert name in frames or name.startswith("__"), f"{name} has no known frame"
        below = [depth(callee, above | {name}) for callee in calls[name]]
        return frames.get(name, LIBGCC_STACK) + max(below, default=0)

    return depth("reset", set())


class Firmware:
    """Sizes are in bytes. `imports` is all that the sources need and do not define."""

    def __init__(self, folder, user_words):
        folder = Path(folder)
        run(COMPILER, *FLAGS, f"-DGEN2_MAX_USER_WORDS={user_words}", "-fcallgraph-info=su", "-c",
            *(SOURCE / name for name in SOURCES), cwd=folder)
        objects = sorted(folder.glob("*.o"))
        self.imports = symbols(objects, "--undefined-only") - symbols(objects, "--defined-only")
        image = folder / "tag.elf"
        run(COMPILER, *FLAGS, *objects, "-lgcc", "-o", image, "-Wl,--gc-sections,--entry=reset",
            "-Wl,--defsym=chip=0x40000000,--defsym=stored_memory=0x10000")
        text, data, bss = map(int, run("arm-none-eabi-size", image).splitlines()[1].split()[:3])
        self.flash, self.ram = text + data, data + bss
        self.stack = deepest_stack(folder)
