"""Runs programs on the virtual USRP, cut off from the network where that is allowed."""
import contextlib
import functools
import json
import os
import shutil
import subprocess
from pathlib import Path

from program import BUILD, PROGRAM, SANITIZED

PATIENCE_S = 300


@functools.cache
def isolation():
    """The prefix that gives a command a network of its own, with nothing on it."""
    for prefix in (["unshare", "-n"], ["unshare", "-rn"]):
        if shutil.which("unshare") and subprocess.run([*prefix, "true"],
                                                      capture_output=True).returncode == 0:
            return prefix
    return []


def thinned(cases):
    """All the cases, or every third under the sanitizers, where loading libuhd is slow."""
    return cases[::3] if SANITIZED else cases


def device(**arguments):
    """UHD's arguments for a virtual USRP; tests/virtual_usrp/README.md lists them."""
    return ",".join(["type=virt", *(f"{key}={value}" for key, value in arguments.items())])


@contextlib.contextmanager
def isolated(*command, env=None):
    """A running process that can find the virtual USRP. It does not outlive the block."""
    environment = {**os.environ, "UHD_MODULE_PATH": str(BUILD / "virtual-usrp"), **(env or {})}
    with subprocess.Popen([*isolation(), *map(str, command)], env=environment, text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def start(*args, env=None, **arguments):
    """Starts gen2 with these options, on a virtual USRP with these device arguments."""
    return isolated(PROGRAM, *args, "--radio", "uhd:" + device(**arguments), env=env)


def finish(process, status=0):
    """Waits for the process, checks its exit status (unless None) and returns its output."""
    out, err = process.communicate(timeout=PATIENCE_S)
    assert status is None or process.returncode == status, (process.returncode, err)
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def run(*args, status=0, **arguments):
    with start(*args, **arguments) as process:
        return finish(process, status)


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def events(*args, **arguments):
    """As run, with --json; returns the events."""
    return json_lines(run(*args, "--json", **arguments).stdout)


def spells(journal):
    """The spells of carrier in a virtual USRP's journal."""
    return json_lines(Path(journal).read_text())
