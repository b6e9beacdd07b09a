"""What release 0.2.0 added to the stored formats and to JSON. Its folder is never regenerated."""
import shutil
from pathlib import Path

import pytest
from program import events, gen2, of_type

RELEASE = Path(__file__).parent / "0.2.0"
LINK = ("--link", "m2-320")
CHIP = ("--epc", "C0DE0001")


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    shutil.copytree(RELEASE, tmp_path / "stored")
    for path in (tmp_path / "stored").glob("*.*"):
        path.chmod(0o600)
    monkeypatch.chdir(tmp_path / "stored")


@pytest.mark.parametrize("channel", [1, 2])
def test_recording_of_two_antennas(channel):
    decoded = events("decode", "antennas", "--channel", channel)
    assert [e["epc"] for e in of_type(decoded, "EPC")] == ["C0DE0001"]


def test_state_keeps_the_chip_and_its_permalocks():
    at = (*LINK, "--state", "state.json", *CHIP)

    def outcome(command, *options, **expected):
        return of_type(events(command, *at, *options, **expected), command)[0]

    assert outcome("read", "--offset", 600, "--words", 1)["data"] == "BEEF"
    assert outcome("write", "--data", "0000", status=1)["cause"] == "memory_locked"
    assert outcome("write", "--offset", 64, "--data", "11112222", "--block")["ok"]


@pytest.mark.parametrize("option, file", [("--scenario", "scenario.json"),
                                          ("--state", "state.json")])
def test_air_and_motion(option, file):
    readings = of_type(events("track", option, file, "--freq", "915M", "--epc", "C0DE0002",
                              "--duration-s", 0.1), "sample")
    phases = [(reading["phase_deg"] - readings[0]["phase_deg"] + 180) % 360 for reading in readings]
    # 10 mm each way, of a wavelength of 328 mm, there and back.
    assert max(phases) - min(phases) == pytest.approx(44, abs=5)


def test_database_and_tag_files():
    listed = of_type(events("enroll", "list", "--db", "tags.db"), "tag")
    assert [(e["tag"], e["suite"], e["revoked"], "last_success" in e) for e in listed] == [
        ("pallet-7", "paper", False, False), ("sensor-3", "ascon", False, True),
        ("lost", "ascon", True, False)]
    assert events("auth", "--db", "tags.db", "--tag-file", "pallet-7.json")[0]["ok"]
    run = events("auth", "--db", "tags.db", "--tag-file", "sensor-3.json", "--read", 2)
    assert of_type(run, "read")[0]["data"] == "C0FFEE42"


def keys_in_use():
    at = (*LINK, "--state", "state.json", "--freq", "915M", *CHIP)
    runs = [
        ("inventory", *at, "--tid", "--rx-channels", 2), ("read", *at, "--words", 1),
        ("write", *at, "--data", "0000"), ("write", *at, "--offset", 64, "--data", "0000"),
        ("permalock", *at, "--show"), ("access", *at, "--do", "read words=1"),
        ("track", *at, "--duration-s", 0.03), ("write", *at, "--set-epc", "C0DE0003"),
        ("sweep", *LINK, "--tags", 1, "--region", "etsi"), ("inventory", "--tags", 0),
        ("auth", *LINK, "--suite", "ascon", "--read", 1, "--record", "ascon"),
        ("decode", "ascon", "--explain"), ("view", "ascon", "-o", "ascon.html"),
        ("capture", "--duration-s", 0.02), ("doctor", "--tags", 1),
        ("enroll", "reinstate", "lost", "--db", "tags.db"), ("enroll", "list", "--db", "tags.db")]
    return {f"{run[0]}:{event['type']}.{key}"
            for run in runs for event in events(*run, status=None) for key in event}


def test_json_keys():
    assert keys_in_use() >= set((RELEASE / "keys.txt").read_text().split())


def test_version():
    assert tuple(map(int, gen2("--version").stdout.split()[1].split("."))) >= (0, 2, 0)
