"""Programs that were compiled against a release's headers run on today's library."""
import os
import re
import subprocess
from pathlib import Path

import pytest
from program import BUILD, SANITIZED, SOURCE

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("*/include"))
TODAY = sorted(SOURCE.glob("[!g]*/include"))

pytestmark = pytest.mark.skipif(SANITIZED, reason="only the optimised library is released")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def compile_interface(release, folders, library):
    """A library that holds nothing but the types of the release's functions, as these headers have
    them. The real one is built without the debugging information that abidiff reads."""
    headers = sorted((release / "gen2").iterdir())
    text = "".join(path.read_text() for path in headers)
    source = "".join(f"#include <gen2/{path.name}>\n" for path in headers)
    names = re.findall(r"^GEN2_API [^(]*?(gen2_\w+)\(", text, re.M)
    source += "".join(f"__typeof__({name}) *type_of_{name};\n" for name in names)
    run("cc", "-g", "-shared", "-fPIC", *(f"-I{folder}" for folder in folders), "-x", "c", "-",
        "-o", library, input=source)
    return library


def breaks(release, folders, scratch):
    """The lines of abidiff's report that tell of more than growth into `reserved`."""
    report = subprocess.run(
        ["abidiff", "--leaf-changes-only", "--no-show-locs",
         compile_interface(release, [release], scratch / "old.so"),
         compile_interface(release, folders, scratch / "new.so")], capture_output=True, text=True)
    assert report.returncode & 3 == 0, report.stderr
    text = re.sub(r"^( +)type '.*?' of '\w+::reserved' changed:\n(\1.*offset changed.*\n|\1 .*\n)*",
                  "", report.stdout, flags=re.M)
    harmless = re.compile(r"summary:|^'struct \w+' changed:|type size hasn't changed|insertion|"
                          r"', at offset|there are data member changes|reserved|^$")
    return [line for line in text.splitlines() if not harmless.search(line)]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.parent.name)
def test_types_have_only_grown_into_their_reserve(release, tmp_path):
    assert breaks(release, TODAY, tmp_path) == []


@pytest.mark.parametrize("old, new", [
    ("    uint64_t max_tags;", "    uint64_t extra, max_tags;"), ("reserved[15]", "reserved[16]"),
    ("    GEN2_REGION_FCC,", "    GEN2_REGION_MARS, GEN2_REGION_FCC,")])
def test_a_break_would_be_seen(old, new, tmp_path):
    (tmp_path / "gen2").mkdir()
    header = (RELEASES[0] / "gen2/reader.h").read_text()
    (tmp_path / "gen2/reader.h").write_text(header.replace(old, new))
    assert breaks(RELEASES[0], [tmp_path, RELEASES[0]], tmp_path)


@pytest.mark.parametrize("example, said", [("inventory", " dB"), ("own_suite", "authenticated")])
def test_programs_of_the_first_release_run(example, said, tmp_path):
    for folders in ([RELEASES[0]], TODAY):
        run("cc", "-Wall", "-Werror", *(f"-I{folder}" for folder in folders),
            HERE / f"0.1.0/{example}.c", f"-L{BUILD}", "-lgen2", "-o", tmp_path / example)
        assert said in run(tmp_path / example, env=dict(os.environ, LD_LIBRARY_PATH=BUILD))
