"""gen2 read, write, lock, kill and untraceable, with tag memory kept between runs."""
import json
import signal
import subprocess

import pytest
import virtual_usrp
from program import PROGRAM, events, gen2, of_type

FIRST, SECOND = "3074257BF7194E4000001A85", "3074257BF7194E4000001A86"
LINK = ("--link", "m2-320")


@pytest.fixture
def field(tmp_path):
    """Options for a field whose tags persist."""
    def make(*tags):
        scenario = tmp_path / "scenario.json"
        scenario.write_text(json.dumps({"tags": list(tags) or [{"epc": FIRST}, {"epc": SECOND}]}))
        return (*LINK, "--scenario", scenario, "--state", tmp_path / "state.json")
    return make


def outcomes(*args, status=0):
    return {e["epc"]: e for e in events(*args, status=status) if "ok" in e}


def found(field):
    return {e["epc"] for e in of_type(events("inventory", *field), "EPC")}


@pytest.mark.parametrize("how", [(), ("--block",)])
def test_write_then_read(field, how):
    at = field()
    gen2("write", *at, "--epc", FIRST, "--offset", 2, "--data", "cafe f00d", *how)
    read = outcomes("read", *at, "--offset", 1, "--words", 4)
    assert {epc: e["data"] for epc, e in read.items()} == {
        FIRST: "0000CAFEF00D0000", SECOND: "0" * 16}
    gen2("write", *at, "--epc", FIRST, "--offset", 2, "--erase", 1)
    assert outcomes("read", *at, "--epc", FIRST)[FIRST]["data"] == "0" * 12 + "F00D" + "0" * 112


def test_a_new_epc_is_what_the_tag_then_sends(field):
    at = field()
    gen2("write", *at, "--epc", FIRST, "--bank", "epc", "--offset", 1, "--data", "1000ABCD1234")
    assert found(at) == {"ABCD1234", SECOND}


def test_the_longest_read_and_epc(field):
    epc, user = "C0DE" * 30 + "0001", "".join(f"{i:04X}" for i in range(255))
    at = field({"epc": epc, "user": user}, {"epc": epc[:-1] + "2"}, {"epc": epc[:-4]})
    assert outcomes("read", *at, "--epc", epc, "--words", 255)[epc]["data"] == user
    assert list(outcomes("read", *at, "--epc", epc[:-4], "--words", 1)) == [epc[:-4]]


@pytest.mark.parametrize("words, how", [(80, ()), (255, ("--block",))])
def test_a_write_may_outlast_a_dwell(field, words, how):
    data = "".join(f"{0xFF00 + i:04X}" for i in range(words))
    at = (*field({"epc": FIRST, "user_words": words}), "--region", "fcc", "--epc", FIRST)
    assert outcomes("write", *at, "--data", data, *how)[FIRST]["data"] == data


def test_a_tag_served_near_the_end_of_a_dwell_is_served_once():
    slow = ("--link", "m8-40", "--rate", "500k", "--region", "fcc", "--seed", 2)
    assert len(of_type(events("read", "--tags", 7, "--words", 2, *slow), "read")) == 7


def test_errors_are_named_in_words(field):
    at = field()
    assert "memory overrun" in gen2("read", *at, "--offset", 500, "--words", 1, status=1).stdout
    write = ("write", *at, "--epc", FIRST)
    assert "memory locked" in gen2(*write, "--bank", "tid", "--data", "0000", status=1).stdout
    partial = gen2(*write, "--offset", 31, "--data", "11112222", status=1).stdout
    assert "memory overrun; nothing was written" in partial
    assert outcomes("read", *at, "--offset", 31)[FIRST]["data"] == "0000"
    assert "no tag that matches" in gen2("read", *at, "--epc", "ABCD", status=1).stderr


def test_a_lock_needs_the_password(field):
    at = (*field(), "--epc", FIRST)
    gen2("write", *at, "--bank", "reserved", "--offset", 2, "--data", "ACCEC0DE")
    assert "access password" in gen2("lock", *at, "--bank", "user", status=1).stdout
    gen2("lock", *at, "--bank", "user", "--password", "ACCEC0DE")
    assert "memory locked" in gen2("write", *at, "--data", "1234", status=1).stdout
    wrong = events("write", *at, "--data", "1234", "--password", "ACCEC0DF", status=1)
    assert [e["ok"] for e in of_type(wrong, "write")] == [False]
    gen2("write", *at, "--data", "1234", "--password", "ACCEC0DE")
    gen2("lock", *at, "--bank", "user", "--unlock", "--password", "ACCEC0DE")
    gen2("write", *at, "--data", "5678")


def test_a_permanent_lock_needs_yes_and_one_tag(field):
    at = field()
    lock = ("lock", *at, "--bank", "user", "--permanent")
    assert "--yes" in gen2(*lock, "--epc", FIRST, status=2).stderr
    assert "2 tags match" in gen2(*lock, "--mask", "3074", "--yes", status=2).stderr
    gen2("write", *at, "--mask", "3074", "--data", "1234")
    gen2(*lock, "--epc", FIRST, "--yes")
    gen2("lock", *at, "--bank", "user", "--unlock", "--epc", FIRST, status=None)
    written = outcomes("write", *at, "--mask", "3074", "--data", "5678", status=1)
    assert {epc: e["ok"] for epc, e in written.items()} == {FIRST: False, SECOND: True}


def test_kill(field):
    at = field(*({"epc": epc, "kill_password": "DEADC0DE"} for epc in (FIRST, SECOND)))
    kill = ("kill", *at, "--kill-password")
    assert "--yes" in gen2(*kill, "DEADC0DE", "--epc", FIRST, status=2).stderr
    assert "2 tags match" in gen2(*kill, "DEADC0DE", "--mask", "30", "--yes", status=2).stderr
    assert "wrong" in gen2(*kill, "DEADC0DF", "--epc", FIRST, "--yes", status=1).stdout
    assert found(at) == {FIRST, SECOND}
    gen2(*kill, "DEADC0DE", "--epc", FIRST, "--yes")
    assert found(at) == {SECOND}


def test_tags_that_share_an_epc_are_not_one_tag(field):
    at = field(*({"epc": FIRST, "kill_password": "DEADC0DE", "user": u} for u in ("0001", "0002")))
    refused = gen2("kill", *at, "--kill-password", "DEADC0DE", "--epc", FIRST, "--yes", status=2)
    assert "share this EPC" in refused.stderr
    read = of_type(events("read", *at, "--words", 1), "read")
    assert sorted(e["data"] for e in read) == ["0001", "0002"]


def test_an_unaimed_write_refuses_a_crowd(field):
    assert "2 tags match" in gen2("write", *field(), "--data", "1234", status=2).stderr


def test_nothing_is_written_that_could_not_be_kept(tmp_path):
    state = tmp_path / "missing" / "state.json"
    refused = gen2("write", "--tags", 1, "--data", "1234", "--state", state, status=2)
    assert str(state) in refused.stderr and not refused.stdout


def test_a_mistyped_password_is_not_shown():
    said = gen2("read", "--password", "ACCEC0DZ", status=2).stderr
    assert "digit 8" in said and "ACCE" not in said


def test_untraceable_shortens_the_epc(field):
    at = field({"epc": FIRST, "access_password": "ACCEC0DE"})
    gen2("untraceable", *at, "--epc-words", 2, "--hide-epc", "--password", "ACCEC0DE")
    assert found(at) == {FIRST[:8]}


@pytest.mark.parametrize("link, latency_us", [
    ("fm0-40", 750), ("m4-160", 450), ("m8-160", 600), ("m8-250", 500)])
def test_read_and_auth_survive_host_latency(link, latency_us):
    slow = ("--link", link, "--latency-us", latency_us, "--tags", 4)
    assert len(outcomes("read", *slow, "--bank", "tid", "--words", 2)) == 4
    assert [e["ok"] for e in of_type(events("auth", *slow), "auth")] == [True] * 4


def saved(at):
    return json.loads(at[-1].read_text())["tags"]


def test_no_hop_leaves_an_epc_half_written(tmp_path):
    new, state = "111122223333444455556666", tmp_path / "m.json"
    said = events("write", "--tags", 20, "--state", state, "--region", "fcc", "--rate", "500k",
                  "--mask", "3074", "--bank", "epc", "--offset", 2, "--data", new)
    assert [tag["epc"] for tag in saved([state])] == [new] * 20
    assert len({e["epc"] for e in of_type(said, "write")}) == said[-1]["succeeded"] == 20


@pytest.mark.parametrize("seed", range(4))
def test_fading_tags_hold_what_is_reported(tmp_path, seed):
    new, scenario, state = "1111222233334444", tmp_path / "s.json", tmp_path / "m.json"
    tags = [{"epc": f"3074{i:012X}", "distance_m": 2} for i in range(4)]
    air = {"range_m": 2.5, "fading_db": 5, "fading_hz": 10}
    scenario.write_text(json.dumps({"air": air, "tags": tags}))
    said = of_type(events("write", *LINK, "--scenario", scenario, "--state", state, "--seed", seed,
                          "--mask", "3074", "--set-epc", new, status=None), "write")
    written = {e["epc"] for e in said if e["ok"]}
    assert written and len({e["epc"] for e in said}) == len(said)
    assert [tag["epc"] for tag in saved([state])] == [
        new if tag["epc"] in written else tag["epc"] for tag in tags]


@pytest.mark.parametrize("typed, epc", [
    ("ABCD", "ABCD"), ("AB:CD" + ":12:34" * 9, "ABCD" + "1234" * 9),
    ("urn:epc:tag:sgtin-96:3.0614141.812345.6790", SECOND)])
def test_set_epc_sets_the_length_and_keeps_the_rest_of_the_pc(field, typed, epc):
    at = field({"epc": FIRST, "pc": "31A5"})
    assert outcomes("write", *at, "--set-epc", typed)[FIRST]["epc_now"] == epc
    [read] = of_type(events("inventory", *at), "EPC")
    assert (read["epc"], int(read["pc"], 16)) == (epc, len(epc) // 4 << 11 | 0x1A5)


def test_writes_to_the_epc_bank_point_to_set_epc(field):
    write = ("write", *field({"epc": FIRST}), "--bank", "epc", "--data", "ABCD")
    assert "--set-epc" in gen2(*write, status=2).stderr
    assert "old tail; --set-epc" in gen2(*write, "--offset", 2).stderr


def test_blank_tags_are_each_written_once_or_one_at_a_time(field):
    at = field({"epc": FIRST, "count": 5})
    gen2("write", *at, "--epc", FIRST, "--set-epc", SECOND, "--max-tags", 1)
    assert sorted(tag["epc"] for tag in saved(at)) == [FIRST] * 4 + [SECOND]
    said = events("write", *at, "--epc", FIRST, "--data", "BEEF", "--duration-s", 0.3)
    assert len(of_type(said, "write")) == sum("user" in tag for tag in saved(at)) == 4


def test_a_read_repeats_with_its_measurements(field):
    said = events("read", *field(), "--words", 1, "--duration-s", 0.1, "--region", "etsi")
    for epc in (FIRST, SECOND):
        reads = [e for e in of_type(said, "read") if e["epc"] == epc]
        assert len(reads) > 3 and all(865e6 < e["freq_hz"] < 868e6 for e in reads)
        assert max(e["rssi_db"] for e in reads) - min(e["rssi_db"] for e in reads) < 1
        assert all("phase_deg" in e for e in reads)


def test_operations_follow_each_other_until_one_fails(field):
    at = field({"epc": FIRST})
    steps = ["set-epc epc=ABCD", "write bank=reserved offset=2 data=ACCEC0DE",
             "lock user=locked epc=locked", "read bank=tid offset=9 words=1", "write data=BEEF"]
    said = events("access", *at, *(word for step in steps for word in ("--do", step)), status=1)
    assert [(e["type"], e["ok"], e.get("index", 0)) for e in said[:-1]] == [
        ("write", True, 0), ("write", True, 1), ("lock", True, 2), ("read", False, 3)]
    [tag] = saved(at)
    assert (tag["epc"], tag["locks"]["epc"], "user" in tag) == ("ABCD", "locked", False)
    assert "--yes" in gen2("access", *at, "--do", "lock epc=permanently-locked", status=2).stderr
    refused = gen2("access", *at, "--do", "read password=5EC2E7", status=2).stderr
    assert "8 hex digits" in refused and "5EC2E7" not in refused


def test_untraceable_sets_u_and_tries_a_range(field):
    at = field({"epc": FIRST, "xpc": "0000"})
    said = events("untraceable", *at, "--epc-words", 6, "--assert-u", "--toggle-range",
                  "--all-frames")
    assert of_type(said, "Untraceable")[0]["range"] == "toggle"
    assert saved(at)[0]["xpc"] == "0008" and "reduced_range" not in saved(at)[0]


@pytest.mark.parametrize("mask", ["30:74:25", "epc:32:30:74", " 3074\r",
                                  "urn:epc:tag:sgtin-96:3.0614141.812345.6789"])
def test_masks_as_people_type_them(field, mask):
    assert found((*field({"epc": FIRST}, {"epc": "AAAA"}), "--mask", mask)) == {FIRST}


def test_ctrl_c_finishes_the_tag_in_hand_and_fails(field):
    at, new = field({"count": 500}), "ABCD" * 12
    command = [PROGRAM, "write", *map(str, at), "--mask", "3074", "--set-epc", new, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        said = [json.loads(run.stdout.readline())]
        run.send_signal(signal.SIGINT)
        said += map(json.loads, run.stdout)
        assert run.wait() and b"interrupted" in run.stderr.read()
    changed = [tag["epc"] for tag in saved(at) if len(tag["epc"]) != 24]
    assert changed == [new] * sum(e["ok"] for e in of_type(said, "write"))


@pytest.mark.parametrize("fault", ["underflow", "overflow"])
@pytest.mark.parametrize("at_ms", [45, 58, 71])
def test_a_stream_fault_in_a_write_is_made_good(fault, at_ms):
    new = "111122223333444455556666"
    said = virtual_usrp.events("write", "--freq", "915M", "--q", 0, "--mask", "3074", "--set-epc",
                               new, "--all-frames", tags=1, **{fault: at_ms / 1e3})
    assert [e["epc_now"] for e in of_type(said, "write")] == [new]
    assert any(e["bank"] == "tid" for e in of_type(said, "Select")), "the fault missed the write"
