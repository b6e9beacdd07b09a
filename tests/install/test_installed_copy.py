"""What a user gets from cmake --install, used from outside the checkout."""
import os
import re
import shutil
import subprocess
import sys

import pytest
from program import BUILD, SANITIZED, SOURCE

pytestmark = pytest.mark.skipif(SANITIZED, reason="only the optimised build is installed")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    path = tmp_path_factory.mktemp("prefix")
    for component in ("program", "library", "devel", "python"):
        run("cmake", "--install", BUILD, "--prefix", path, "--component", component)
    return path


def library(prefix):
    return next(prefix.rglob("libgen2.so"))


def test_demo_runs(prefix, tmp_path):
    assert "research" in run(prefix / "bin/gen2", "demo", cwd=tmp_path)
    assert list(tmp_path.rglob("*.sigmf-data")) and list(tmp_path.rglob("*.html"))


def test_inventory_example_builds_with_pkg_config(prefix, tmp_path):
    folder = library(prefix).parent
    environment = dict(os.environ, PKG_CONFIG_PATH=folder / "pkgconfig", LD_LIBRARY_PATH=folder)
    flags = run("pkg-config", "--cflags", "--libs", "gen2", env=environment).split()
    run("cc", prefix / "share/doc/gen2sdr/examples/inventory.c", *flags, cwd=tmp_path)
    lines = run(tmp_path / "a.out", env=environment).splitlines()
    assert len({re.fullmatch(r"([0-9A-F]{24}) -[\d.]+ dB", line)[1] for line in lines}) == 10


def test_own_suite_example_builds_with_cmake(prefix, tmp_path):
    shutil.copytree(prefix / "share/doc/gen2sdr/examples", tmp_path / "source")
    run("cmake", "-S", "source", "-B", "out", f"-DCMAKE_PREFIX_PATH={prefix}", cwd=tmp_path)
    run("cmake", "--build", "out", "--target", "own_suite", cwd=tmp_path)
    assert "authenticated" in run(tmp_path / "out/own_suite")


def test_python_finds_the_library_that_came_with_it(prefix, tmp_path):
    package = next(prefix.rglob("gen2/py.typed")).parent
    script = ("import gen2; print(list(gen2.inventory(tags=7))[-1]['unique']); "
              "print(open('/proc/self/maps').read())")
    said = run(sys.executable, "-c", script, cwd=tmp_path,
               env=dict(os.environ, PYTHONPATH=package.parent))
    assert said.startswith("7\n") and str(library(prefix)) in said


def test_exports_are_exactly_the_declared_and_promised_functions(prefix):
    symbols = run("nm", "-D", "--defined-only", library(prefix)).splitlines()
    exported = {line.split()[2].split("@")[0] for line in symbols if line.split()[1] != "A"}
    headers = "".join(path.read_text() for path in (prefix / "include/gen2").iterdir())
    assert exported == set(re.findall(r"^GEN2_API [^(]*?(gen2_\w+)\(", headers, re.M))
    for released in (SOURCE / "tests/compatibility").rglob("functions.txt"):
        assert exported >= set(released.read_text().split())


@pytest.mark.parametrize("language", ["c", "c++"])
def test_each_header_stands_alone(prefix, language):
    run("gcc", "-x", language, "-fsyntax-only", "-Wall", "-Werror", "-I", prefix / "include",
        *(prefix / "include/gen2").iterdir())


def test_man_page_covers_the_options(prefix):
    page = (prefix / "share/man/man1/gen2.1").read_text()
    assert ".SH GEN2 DECODE" in page and ".B \\-\\-latency\\-us US" in page


@pytest.mark.parametrize("typed, offered", [
    ("inv", ["inventory"]), ("inventory --reg", ["--region"]), ("read --bank t", ["tid"])])
def test_completion(prefix, typed, offered):
    script = """source "$1/share/bash-completion/completions/gen2"
        COMP_WORDS=(gen2 $2); COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
        _gen2 "$1/bin/gen2"; echo "${COMPREPLY[@]}" """
    assert run("bash", "-c", script, "bash", prefix, typed).split() == offered
