"""gen2 audit, on recordings of simulated runs."""
import json
from pathlib import Path

import numpy as np
import pytest
from program import events, gen2, of_type

PAIR = ("--id", "51C9", "--ssk", "1E7E")
FAST = ("--link", "m2-320")
SESSION = ("--write", "C0FFEE42", "--read", 2, "--offset", 1)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def record(*options, name="run", **how):
    """Leaves only the samples, and returns the arguments that read them."""
    gen2("auth", *options, "--record", name, **how)
    meta = Path(f"{name}.sigmf-meta")
    rate = json.loads(meta.read_text())["global"]["core:sample_rate"]
    meta.unlink()
    return Path(f"{name}.sigmf-data").rename(f"{name}.cf32"), "--rate", rate


def erase(recording, chosen):
    """Replaces the frames picked from the dialogue with plain carrier."""
    path, _, rate = recording
    samples = np.fromfile(path, np.complex64)
    for frame in chosen([e for e in events("decode", *recording) if "bits" in e]):
        first = int(frame["t"] * rate) - 8
        samples[first:first + int(frame["duration_us"] * rate / 1e6) + 16] = samples[first]
    samples.tofile(path)


@pytest.mark.parametrize("options", [(), ("--n", 16, *FAST), ("--n", 64, "--link", "m4-250"),
                                     ("--n", 512, "--link", "fm0-640")])
def test_samples_alone_give_the_pair_the_key_and_the_session(options):
    found = events("audit", *record(*PAIR, *SESSION, *options))
    recovered, = of_type(found, "recovered")
    assert (recovered["pair"], recovered["k"]) == (["1E7E", "51C9"], "4FB7")
    assert [(e["from"], e["frame"], e.get("word_pointer"), e.get("data"))
            for e in of_type(found, "decrypted")] == [
        ("reader", "BlockWrite", 1, "C0FFEE42"), ("tag", "Reply", None, None),
        ("reader", "Read", 1, None), ("tag", "Reply", None, "C0FFEE42")]
    assert found[-1] == {"type": "summary", "exchanges": 1, "recovered": 1, "session_messages": 4,
                         "decrypted": 4, "aes_commands": 0}


def test_the_text_form_says_the_same():
    text = gen2("audit", *record(*PAIR, *SESSION, *FAST)).stdout
    assert all(part in text for part in ("{1E7E, 51C9}", "4FB7", "data=C0FFEE42", "4 of 4"))


def test_an_encrypted_error_is_read_too():
    found = events("audit", *record(*PAIR, *FAST, "--read", 250, status=1))
    assert of_type(found, "decrypted")[-1]["error"] == "memory overrun"


def test_every_tag_of_a_fleet_is_recovered():
    pairs = [[f"{0x1111 * i:04X}", f"{0xF00D - 77 * i:04X}"] for i in range(1, 7)]
    for i, (first, second) in enumerate(pairs):
        gen2("enroll", "create", i, "--db", "db", "--id", first, "--ssk", second)
    tags = [word for i in range(6) for word in ("--tag-file", f"{i}.tag.json")]
    found = events("audit", *record("--db", "db", *tags, *FAST))
    assert sorted(e["pair"] for e in of_type(found, "recovered")) == pairs


def test_a_recording_links_runs_and_makes_a_clone_that_displaces_the_tag():
    gen2("enroll", "create", "real", "--db", "db")
    real = ("--db", "db", "--tag-file", "real.tag.json", *FAST)
    first, second = (events("audit", *record(*real, name=name))[0] for name in "ab")
    assert first["next_pair"] == second["pair"] != first["pair"]

    stolen = second["next_pair"]
    gen2("enroll", "create", "clone", "--db", "other", "--id", stolen[0], "--ssk", stolen[1])
    for _ in range(2):
        auth = events("auth", "--db", "db", "--tag-file", "clone.tag.json", *FAST)[0]
        assert (auth["ok"], auth["tag"]) == (True, "real")
    assert not events("auth", *real, status=1)[0]["ok"]


def test_without_nonce3_several_pairs_fit_and_none_is_claimed():
    recording = record(*PAIR, *FAST, "--n", 16)
    erase(recording, lambda frames: frames[frames.index(of_type(frames, "Authenticate")[1]):][:2])
    finding = events("audit", *recording)[0]
    assert finding["type"] == "ambiguous" and finding["pair_count"] > 20000 and "k" not in finding
    assert f"{finding['pair_count']} fit" in gen2("audit", *recording).stdout


def test_without_the_response_the_key_still_opens_the_session():
    recording = record(*PAIR, *FAST, *SESSION, "--quick-challenge")
    erase(recording, lambda frames: of_type(frames, "Reply")[:1])
    found = events("audit", *recording)
    assert (found[0]["type"], found[0]["k"], found[0]["keys"]) == ("ambiguous", "4FB7", ["4FB7"])
    assert of_type(found, "decrypted")[-1]["data"] == "C0FFEE42"


def test_a_session_without_its_authentication_stays_encrypted():
    recording = record(*PAIR, *FAST, *SESSION)
    erase(recording, lambda frames: of_type(frames, "Authenticate"))
    assert "stay encrypted" in gen2("audit", *recording, status=1).stderr


def test_aes_and_plain_recordings_say_what_they_are():
    done = gen2("audit", *record("--suite", "aes", *FAST), "--json", status=1)
    assert "AES" in done.stderr and json.loads(done.stdout)["aes_commands"] == 1
    gen2("inventory", "--tags", 2, *FAST, "--record", "plain")
    done = gen2("audit", "plain", status=1)
    assert "no exchange" in done.stderr and "AES" not in done.stderr and not done.stdout
    assert "missing.cf32" in gen2("audit", "missing.cf32", status=2).stderr
