"""What earlier releases stored and offered still works. Nothing in this folder is regenerated."""
import re
import shutil
from pathlib import Path

import pytest
from program import events, gen2, of_type

HERE = Path(__file__).parent


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    """Works in a copy of the files that release 0.1.0 wrote."""
    shutil.copytree(HERE / "0.1.0", tmp_path / "stored")
    for path in (tmp_path / "stored").glob("*.*"):
        path.chmod(0o600)
    monkeypatch.chdir(tmp_path / "stored")


def test_recording():
    decoded = events("decode", "auth")
    assert [e["type"] for e in decoded if e.get("crc") == "ok" and e["from"] == "tag"] == [
        "EPC", "Handle", "Reply", "Reply"]
    assert events("audit", "auth")[0]["pair"] == ["1E7E", "51C9"]


@pytest.mark.parametrize("option, file, user", [
    ("--scenario", "scenario.json", "CAFEF00D00000000"),
    ("--state", "state.json", "CAFEF00DBEEF0000")])
def test_scenario_and_state(option, file, user):
    at = ("--link", "m2-320", option, file)
    epcs = {e["epc"] for e in of_type(events("inventory", *at), "EPC")}
    assert len(epcs) == 5 and {"C0DE0001", "C0DE0002", ""} < epcs
    at += ("--epc", "C0DE0001")
    for bank, data in (("user", user), ("tid", "E28011052000ABCD"),
                       ("reserved", "DEADC0DEACCEC0DE")):
        assert events("read", *at, "--bank", bank)[0]["data"] == data
    assert "memory locked" in gen2("write", *at, "--data", "0000", status=1).stdout


def test_database_and_tag_files():
    listed = of_type(events("enroll", "list", "--db", "tags.db"), "tag")
    assert [(e["tag"], e["suite"], e["revoked"], e["identifications"]) for e in listed] == [
        ("pallet-7", "paper", False, 1), ("crate-2", "aes", False, 0), ("lost", "paper", True, 0)]
    for label, suite in (("pallet-7", "paper"), ("crate-2", "aes")):
        run = events("auth", "--db", "tags.db", "--suite", suite, "--tag-file", f"{label}.json")
        assert (run[0]["ok"], run[0]["tag"]) == (True, label)


@pytest.mark.parametrize("released", sorted(HERE.rglob("options.txt")))
def test_options(released):
    for line in released.read_text().splitlines():
        command, *options = line.split()
        offered = re.findall(r"--[a-z0-9-]+", gen2(command, "--help").stdout)
        assert set(options) <= set(offered), command


def keys_of(found):
    return {f"{event['type']}.{key}" for event in found for key in event}


def keys_in_use():
    return keys_of([
        *events("decode", "auth"), *events("audit", "auth"),
        *events("inventory", "--tags", 1, "--region", "etsi"), *events("read", "--tags", 1),
        *events("auth", "--id", "1E7E", "--ssk", "51C9"),
        *events("enroll", "list", "--db", "tags.db")])


def test_json_keys():
    assert keys_in_use() >= set((HERE / "keys.txt").read_text().split())
