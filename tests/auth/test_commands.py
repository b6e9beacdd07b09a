"""gen2 auth and gen2 enroll, from the command line down to the samples."""
import json
import os
import resource
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import virtual_usrp as usrp
from program import events, gen2, of_type

PAIR = ("--id", "1E7E", "--ssk", "51C9")
KEY = "00112233445566778899AABBCCDDEEFF"
ASCON = ("--suite", "ascon")
DB = ("--db", "tags.db")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def enroll(*args, **options):
    return gen2("enroll", *args, *DB, **options)


def listed():
    return {tag["tag"]: tag for tag in events("enroll", "list", *DB)}


def outcomes(*args, **options):
    return sorted((e.get("tag", ""), e["ok"]) for e in of_type(events("auth", *args, **options),
                                                               "auth"))


def files(*labels):
    return [word for label in labels for word in ("--tag-file", f"{label}.tag.json")]


def secret(label):
    return json.loads(Path(f"{label}.tag.json").read_text())["secret"]


def on_air(name):
    return [e for e in events("decode", f"{name}.sigmf-meta") if "bits" in e]


def binary(digits):
    return f"{int(digits, 16):0{4 * len(digits)}b}"


def test_one_tag_needs_no_set_up():
    found = events("auth", "--radio", "sim", *PAIR, "--seed", 1)
    assert [(e["type"], e["ok"], e["tag"]) for e in found[:-1]] == [("auth", True, "tag-1")]
    assert (found[-1]["type"], found[-1]["authenticated"]) == ("summary", 1)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("options", [(), ASCON, ("--suite", "aes"), ("--n", 16), ("--n", 512),
                                     ("--link", "m4-250", "--region", "fcc")])
def test_each_of_several_private_tags_is_authenticated_once(options):
    assert outcomes("--tags", 9, *options) == [(f"tag-{i}", True) for i in range(1, 10)]


def test_no_tag_is_a_failure():
    assert outcomes("--tags", 0, status=1) == []


def test_a_seed_gives_the_same_bytes():
    runs = []
    for name, seed in ("a", 5), ("b", 5), ("c", 6):
        done = gen2("auth", "--tags", 3, "--read", 2, "--quick-challenge", "--seed", seed,
                    "--record", name, "--json")
        runs.append((done.stdout, Path(f"{name}.sigmf-data").read_bytes()))
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize("options, last", [(("--quick-challenge",), ["quick_challenge"]),
                                           (ASCON, [])])
def test_a_session_keeps_its_plaintext_off_the_air(options, last):
    data = "C0FFEE0123456789"
    found = events("auth", "--write", data, "--read", 4, "--offset", 3, *options, "--record", "air")
    assert [e["type"] for e in found if e.get("ok")] == ["auth", "write", "read", *last]
    assert of_type(found, "read")[0]["data"] == data
    frames = on_air("air")
    assert len(of_type(frames, "SecureComm")) == 2
    assert not any(binary(data[at:at + 8]) in e["bits"] for e in frames for at in (0, 4, 8))


def test_the_decoder_names_each_step_of_ascon_and_the_audit_recovers_nothing():
    gen2("auth", *ASCON, "--key", KEY, "--read", 1, "--record", "air")
    steps = [e for e in on_air("air") if "step" in e]
    assert {e["suite"] for e in steps} == {"ascon"}
    assert [e["step"].split(":")[0] for e in steps] == [
        "step 1", "step 2", "step 3", "step 3", "session", "session"]
    assert [len(steps[at][key]) for at, key in
            ((0, "challenge"), (1, "nonce"), (1, "proof"), (2, "proof"), (5, "mac"))] == [
                16, 16, 32, 32, 16]
    audit = gen2("audit", "air", "--json", status=1)
    assert "Ascon" in audit.stderr and "unknown" not in audit.stderr
    summary = json.loads(audit.stdout)
    assert (summary["recovered"], summary["decrypted"], summary["ascon_commands"]) == (0, 0, 3)


def test_the_longest_write_is_split_to_fit_ascons_frames():
    tag = {"private": True, "suite": "ascon", "secret": KEY, "user_words": 256}
    Path("big.json").write_text(json.dumps({"version": 1, "tags": [tag]}))
    data = "".join(f"{257 * word:04X}" for word in range(250))
    found = events("auth", "--scenario", "big.json", "--write", data, "--read", 250, "--offset", 6)
    assert len(of_type(found, "write")) == 1 and of_type(found, "read")[0]["data"] == data


def test_a_chip_in_its_security_timeout_is_waited_for():
    # Its first meeting ends in a crypto error, because the update cannot be saved.
    enroll("create", "a")
    tag = {**json.loads(Path("a.tag.json").read_text()), "chip": {"security_timeout_ms": 200}}
    path = Path("k" * os.pathconf(".", "PC_NAME_MAX"))
    path.write_text(json.dumps(tag))
    found = events("auth", *DB, "--tag-file", path, status=1)
    assert "crypto" in of_type(found, "auth")[0]["reason"]
    assert found[-1]["air_s"] > 0.2 * (listed()["a"]["identifications"] - 1) > 0


def test_a_failed_session_operation_fails_the_run():
    read, = of_type(events("auth", "--read", 250, status=1), "read")
    assert "overrun" in read["reason"]


def test_a_session_longer_than_the_dwell_time_fails_after_a_few_tries():
    tag = {"private": True, "suite": "paper", "secret": "123456780020", "user": "0000" * 250}
    Path("big.json").write_text(json.dumps({"version": 1, "tags": [tag]}))
    found = events("auth", "--scenario", "big.json", "--read", 250, "--link", "m8-40",
                   "--region", "fcc", status=1)
    assert "whole session" in of_type(found, "read")[0]["reason"]
    assert len(of_type(found, "auth")) <= 5


def test_a_reader_meets_an_emulated_tag_on_two_virtual_usrps():
    radio = ("--freq", "915M", "--extra-t1-us", 800)
    enroll("create", "a")
    before = secret("a")
    enroll("create", "b", *ASCON)
    for name, tag_options, reader_options in [("tag-1", PAIR, PAIR), ("a", files("a"), DB),
                                              ("b", files("b"), DB + ASCON)]:
        air = Path(name).absolute()
        with usrp.start("tag", *radio, *tag_options, "--quiet", air=air) as tag:
            found = usrp.events("auth", *radio, *reader_options, "--read", 1, air=air)
            tag.terminate()
            usrp.finish(tag)
        assert [(e["type"], e["tag"]) for e in found if e.get("ok")] == [("auth", name),
                                                                         ("read", name)]
    assert secret("a") != before
    assert outcomes(*DB, *files("a")) == [("a", True)]


@pytest.mark.parametrize("options", [(), ASCON])
def test_two_runs_of_a_private_tag_share_no_identifier(options):
    enroll("create", "a", *options)
    sent = []
    for seed in 1, 2:
        gen2("auth", *DB, *files("a"), "--read", 4, "--seed", seed, "--record", seed)
        frames = [e for e in on_air(seed) if e["from"] == "tag"]
        assert {e.get("epc", "") for e in of_type(frames, "EPC")} == {""}
        # Past what every tag sends alike: the reply's header, length and a session frame's header.
        rest = [e["bits"][25 + 16 * (i == 2):] for i, e in enumerate(of_type(frames, "Reply"))]
        sent.append({bits[at:at + 24] for bits in rest for at in range(len(bits) - 23)})
    assert len(sent[0]) > 100 and not sent[0] & sent[1]


@pytest.mark.parametrize("given, secrets", [(PAIR, ["1E7E", "51C9", "4FB7"]),
                                            (("--key", KEY), [KEY]),
                                            ((*ASCON, "--key", KEY), [KEY])])
def test_secrets_stay_out_of_output_and_metadata(given, secrets):
    runs = [enroll("create", "a", *given), enroll("list"), enroll("list", "--json"),
            enroll("create", "b", *given, status=2),
            gen2("auth", *given[:-1], given[-1] + "x", status=2),
            gen2("auth", *given, "--record", "air"), gen2("auth", *DB, *files("a"), "--json")]
    text = "".join(run.stdout + run.stderr for run in runs) + Path("air.sigmf-meta").read_text()
    assert not any(word in text.upper() for word in secrets)
    assert {Path(name).stat().st_mode & 0o777 for name in ("tags.db", "a.tag.json")} == {0o600}


def test_stored_tags_are_rekeyed_run_after_run_with_one_seed():
    enroll("create", "box", "--count", 2, "--n", 64)
    for _ in range(12):
        before = secret("box-1")
        assert outcomes(*DB, *files("box-1", "box-2")) == [("box-1", True), ("box-2", True)]
        assert secret("box-1") != before
    assert listed()["box-2"]["identifications"] == 12


def test_strangers_and_revoked_tags_are_refused_beside_a_good_one():
    enroll("create", "good", "gone")
    enroll("revoke", "gone")
    assert outcomes(*DB, *files("good", "gone"), *PAIR, status=1) == [
        ("", False), ("gone", False), ("good", True)]
    assert listed()["gone"]["revoked"] and not listed()["good"]["revoked"]


def test_an_aes_tag_with_an_epc():
    enroll("create", "chip", "--key", KEY, "--epc", "E2001234")
    auth, = of_type(events("auth", *DB, *files("chip")), "auth")
    assert (auth["tag"], auth["epc"]) == ("chip", "E2001234")
    assert outcomes(*DB, "--key", KEY[::-1], status=1) == [("", False)]


def test_a_temporary_back_end_leaves_a_tag_file_alone():
    enroll("create", "a")
    before = secret("a")
    assert outcomes(*files("a")) == [("tag-1", True)]
    assert secret("a") == before


def test_a_saved_simulation_keeps_what_a_session_wrote():
    gen2("auth", *PAIR, "--state", "state.json", "--write", "BEEF")
    read, = of_type(events("auth", "--state", "state.json", "--read", 1), "read")
    assert read["data"] == "BEEF"


def test_enrolment_is_all_or_nothing_and_replaces_no_file():
    Path("box-3.tag.json").write_text("precious")
    assert "box-3.tag.json" in enroll("create", "box", "--count", 5, status=2).stderr
    assert [path.name for path in Path().iterdir()] == ["box-3.tag.json"]
    assert Path("box-3.tag.json").read_text() == "precious"
    enroll("create", "a")
    before = secret("a")
    assert "already enrolled" in enroll("create", "b", "a", status=2).stderr
    assert "no tag is enrolled" in enroll("revoke", "a", "b", status=2).stderr
    assert secret("a") == before and [t["revoked"] for t in listed().values()] == [False]


def test_a_full_disk_enrols_nothing():
    enroll("create", "a")
    enroll("create", "x" * 100, "--count", 300, "--dir", "many", status=1,
           preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40000, 40000)))
    assert list(listed()) == ["a"] and not Path("many").exists()


def test_a_label_stays_text():
    label = "../Größe \"7\"'; --"
    enroll("create", label, "-o", "odd.tag.json")
    assert outcomes(*DB, *files("odd")) == [(label, True)]


@pytest.mark.parametrize("script, reason", [
    ("PRAGMA user_version = 3", "use a newer gen2"),
    ("PRAGMA application_id = 0", "not a gen2 database")])
def test_another_database_is_refused_and_left_alone(script, reason):
    enroll("create", "a")
    with closing(sqlite3.connect("tags.db")) as database:
        database.execute(script)
    before = Path("tags.db").read_bytes()
    assert reason in enroll("create", "b", status=2).stderr
    assert Path("tags.db").read_bytes() == before


@pytest.mark.parametrize("command, reason", [
    ("auth --id 1E7E", "go together"),
    ("auth --id 1E7E --ssk 1e7e", "must differ"),
    ("auth --n 40", "multiple of 16"),
    ("auth --suite des", "paper or aes"),
    ("auth --suite aes --read 1", "no sessions"),
    ("auth --suite ascon --quick-challenge", "no quick challenge"),
    ("auth --suite ascon --key 1234", "32 hex digits"),
    ("auth --suite aes --n 32", "for the paper suite"),
    ("auth --write ABCDE", "whole 16-bit words"),
    ("auth --db tags.db", "--tag-file"),
    ("auth --db absent.db --tag-file a.tag.json", "absent.db"),
    ("auth --db a.tag.json --tag-file a.tag.json", "not a gen2 database"),
    ("auth --db tags.db --tag-file a.tag.json --tag-file ./a.tag.json", "twice"),
    ("auth --credentials reader.pem", "--server"),
    ("enroll create b --db tags.db --n 64", "n = 32"),
    ("enroll create b/c --db tags.db", "--out"),
    ("enroll create b c --db tags.db -o one.json", "one tag"),
    ("enroll list --db absent.db", "absent.db"),
    ("enroll revoke a --count 2 --db tags.db", "--count"),
    ("enroll reinstate a --db tags.db", "no revoked tag"),
    ("enroll reinstate a --db tags.db --tag-file a.tag.json", "no revoked tag"),
    ("enroll resync a --db tags.db", "--tag-file"),
    ("enroll resync b --db tags.db --tag-file a.tag.json", "enrolled as 'b'"),
    ("enroll resync a b --db tags.db --tag-file a.tag.json", "one tag"),
    ("enroll resync a --db tags.db --id 0001 --ssk 0002 --n 64", "n = 32"),
    (f"enroll resync a --db tags.db --suite ascon --key {KEY}", "never changes"),
    ("enroll a --db tags.db", "usage"),
])
def test_bad_usage_names_its_cause(command, reason):
    enroll("create", "a")
    assert reason in gen2(*command.split(), status=2).stderr
    assert sorted(path.name for path in Path().iterdir()) == ["a.tag.json", "tags.db"]
