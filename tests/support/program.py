"""Runs the gen2 program for tests and benchmarks."""
import json
import os
import subprocess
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
