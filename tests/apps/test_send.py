"""gen2 send and gen2 challenge, and a tag that answers a command of its own."""
import json
import subprocess

import pytest
from program import BUILD, events, gen2, of_type

ONE = ("--tags", 1, "--link", "m2-320")
FRAMED = ("--add-handle", "--add-crc")
READ_TID = ("--data", "C2", "--bits", "10 00000000 00000010")


def outcome_of(*args, status=0):
    [outcome] = of_type(events("send", *ONE, *args, status=status), "send")
    return outcome


@pytest.mark.parametrize("length", [(), ("--reply-bits", 65)])
def test_a_read_sent_by_hand_gives_the_tid_or_an_error(length):
    outcome = outcome_of(*READ_TID, *FRAMED, *length)
    assert outcome["data"] == "E2800000" and len(outcome["bits"]) == 65
    past_the_end = ("--data", "C2", "--bits", "10 01000000 00000010")
    assert outcome_of(*past_the_end, *FRAMED, *length, status=1)["cause"] == "memory_overrun"


def test_a_delayed_reply_and_one_without_a_crc():
    erase = ("--data", "C8", "--bits", "11 00000000 00000001", *FRAMED)
    assert len(outcome_of(*erase, "--reply", "delayed")["bits"]) == 33
    assert outcome_of(*erase, "--reply", "immediate", status=1)["cause"] == "no_reply"
    # ACK takes the handle and no CRC; this listens to the PC alone.
    ack = outcome_of("--bits", "01", "--add-handle", "--reply-bits", 16, "--no-reply-crc")
    assert ack["data"] == "3000"


def test_an_unanswered_command_is_sent_once_and_as_given():
    said = events("send", *ONE, "--data", "E000", "--bits", "101", "--all-frames", status=1)
    assert [frame["bits"] for frame in of_type(said, "Unknown")] == ["1110000000000000101"]
    assert of_type(said, "send")[0]["unconfirmed"] == 1
    assert outcome_of("--data", "E000", "--reply", "none")["ok"]


@pytest.mark.parametrize("args, words", [
    (("--tags", 2, *READ_TID), "2 tags match"),
    ((*ONE, "--bits", "0120"), "character 3"),
    (ONE, "needs the command"),
    ((*ONE, "--data", "E0", "--no-reply-crc"), "needs its length"),
    ((*ONE, "--data", "C5FFFFF", *FRAMED), "--yes"),
])
def test_refusals(args, words):
    assert words in gen2("send", *args, status=2).stderr


def test_the_pause_follows_each_select():
    said = events("inventory", *ONE, "--mask", "30", "--select-pause-us", 3000, "--all-frames")
    assert [frame["type"] for frame in said[:3]] == ["Select", "Select", "Query"]
    for select, following in zip(said[:2], said[1:3]):
        pause_us = (following["t"] - select["t"]) * 1e6 - select["duration_us"]
        assert pause_us == pytest.approx(3000, abs=20)


def test_the_examples_sensor_answers():
    done = subprocess.run([BUILD / "examples/own_command"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "5E450001 reads 2150\n")


def test_one_challenge_is_answered_by_every_tag_with_a_cipher(tmp_path):
    keys = {"AAAA": "FF" * 16, "BBBB": "0F" * 16}
    tags = [{"epc": epc, "suite": "aes", "secret": key} for epc, key in keys.items()]
    (tmp_path / "s.json").write_text(json.dumps({"tags": [*tags, {"epc": "CCCC"}]}))
    nonce = "E4D3000B55C8C30508FD"
    said = events("challenge", "--scenario", tmp_path / "s.json", "--link", "m2-320",
                  "--message", "0000" + nonce, "--all-frames", status=1)
    assert len(of_type(said, "Challenge")) == 1
    outcomes = {event["epc"]: event for event in of_type(said, "challenge")}
    assert outcomes["CCCC"]["cause"] == "no_reply"
    for epc, key in keys.items():
        plain = subprocess.run(["openssl", "enc", "-d", "-aes-128-ecb", "-nopad", "-K", key],
                               input=bytes.fromhex(outcomes[epc]["data"]), capture_output=True,
                               check=True).stdout.hex().upper()
        assert plain.startswith("96C5") and plain.endswith(nonce)


@pytest.mark.parametrize("name, code, bits, fields", [
    ("BlockPermalock", "C9", "00000000 0 11 00000000 00000001", {"block_range": 1}),
    ("FileOpen", "D3", "00 0000000101", {"file_number": 5}),
    ("FileList", "E201", "00 1 0 0000000001 00000011", {"more_files": 3}),
    ("KeyUpdate", "E202", "00 1 1 00000010 000000001000 10101011", {"message": "AB"}),
    ("TagPrivilege", "E203", "00 1 0 0 1 00000111" + "0" * 16, {"key_id": 7}),
    ("FilePrivilege", "E204", "00 1 0 101 00000010 0011", {"privileges": "0011"}),
    ("FileSetup", "E205", "00 1 0 00001001 0000000110", {"file_size": 6}),
])
def test_the_sniffer_names_what_is_sent(tmp_path, name, code, bits, fields):
    gen2("send", *ONE, "--data", code, "--bits", bits, *FRAMED, "--record", tmp_path / "air",
         status=None)
    [frame] = of_type(events("decode", tmp_path / "air"), name)
    assert frame["crc"] == "ok" and fields.items() <= frame.items()
