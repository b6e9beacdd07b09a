"""What the program makes of what people type, and how it ends."""
import os
import signal
import subprocess
import time

import pytest
from program import PROGRAM, events, gen2


@pytest.mark.parametrize("typed, plain", [
    ("--freq 915MHz --rate '2 Msps' --session S1", "--freq 915e6 --rate 2e6 --session 1"),
    ("--link miller4-250 --latency-us 0.1ms", "--link m4-250 --latency-us 100"),
    ("--link m4-250k --modulation PR_ASK", "--link m4-250 --modulation pr-ask"),
    ("--mask '3074\u00a0257B\r'", "--mask 3074257B")])
def test_values_as_people_type_them(typed, plain):
    def run(arguments):
        return subprocess.run(f"{PROGRAM} inventory --json {arguments}", shell=True, check=True,
                              capture_output=True).stdout
    assert run(typed) == run(plain) and b'"unique":5' in run(plain)


@pytest.mark.parametrize("arguments, reason", [
    ("--freq 915", "did you mean 915M"), ("--rate 2", "did you mean 2M"),
    ("--record --json", "--record needs a value"), ("--json=1", "takes no value"),
    ("--json --csv", "not both"), ("--freq-list 915M,x", '"x"'), ("--freq-list 915", "915M"),
    ("--freq-list 915M --region fcc", "not both"), ("--pasword=12345678", "--pasword;")])
def test_mistakes_are_named(tmp_path, arguments, reason):
    assert reason in gen2("inventory", *arguments.split(), status=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())


def test_a_channel_list_is_used_in_its_order():
    found = events("inventory", "--tags", 1, "--freq-list", "916M,915MHz;917e6", "--duration-s", 1)
    assert list(dict.fromkeys(event["freq_hz"] for event in found[:-1])) == [916e6, 915e6, 917e6]


def interrupt(*arguments):
    with subprocess.Popen([PROGRAM, *map(str, arguments), "--json"], text=True, bufsize=1,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        last = process.stdout.read().splitlines()[-1]
        return process.wait(), last, process.stderr.read()


@pytest.mark.parametrize("arguments, status", [
    ("auth --tags 3000", 1), ("read --tags 3000", 1), ("inventory --tags 3000", 1),
    ("write --tags 3000 --mask 30 --data CAFE", 1), ("inventory --duration-s 1e6", 0),
    ("read --duration-s 1e6", 0), ("capture --duration-s 1e6", 0)])
def test_an_interrupted_run_says_so(arguments, status):
    returned, summary, said = interrupt(*arguments.split(), *["--link=fm0-640"] * status)
    assert returned == status and '"type":"summary"' in summary
    if status:
        assert '"interrupted":true' in summary and "interrupted" in said


def test_sigterm_ends_a_run_whose_output_nobody_reads():
    reading, writing = os.pipe()
    with subprocess.Popen([PROGRAM, "inventory", "--duration-s", "1e6", "--all-frames", "--json"],
                          stdout=writing, stderr=subprocess.DEVNULL) as process:
        os.read(reading, 1)
        time.sleep(0.3)
        process.terminate()
        assert process.wait(60) == 0
