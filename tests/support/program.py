"""Runs the gen2 program for tests and benchmarks."""
import json
import os
import subprocess
import sys
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("GEN2_BUILD", SOURCE / "build"))
PROGRAM = BUILD / "gen2"
SHARED = SOURCE.parent / "shared"
SANITIZED = bool(os.environ.get("GEN2_SANITIZE"))


def gen2(*args, status=0, **options):
    """Runs gen2, checks its exit status (unless None) and returns the finished process."""
    done = subprocess.run([PROGRAM, *map(str, args)], capture_output=True, text=True, **options)
    assert status is None or done.returncode == status, (done.returncode, done.stderr)
    return done


def events(*args, **options):
    """Runs gen2 with --json and returns its events."""
    return [json.loads(line) for line in gen2(*args, "--json", **options).stdout.splitlines()]


def of_type(found, kind):
    return [event for event in found if event["type"] == kind]


def help_of(*command):
    return gen2(*command, "--help").stdout


def python_package():
    """The package gen2 from the build tree."""
    import pytest
    if SANITIZED:
        pytest.skip("Python cannot load a library that is built with sanitizers")
    sys.path.insert(0, str(BUILD / "python"))
    import gen2
    return gen2
