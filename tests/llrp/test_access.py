"""AccessSpecs, checked against the memory of the simulated tags."""
import itertools

import llrp_wire as wire
import pytest
from llrp_client import connected, memory, scenario
from llrp_wire import EPC, RESERVED, TID, USER

A, B, C = "30740000000000000000000A", "30740000000000000000000B", "C0DE000C"
PASSWORD, KILL_PASSWORD = 0xACCEC0DE, 0xDEADC0DE
TAGS = [{"epc": A, "tid": "E2801105200011110000000A", "user": "1111AAAA", "user_words": 8},
        {"epc": B, "tid": "E2003412200022220000000B", "user": "2222BBBB", "user_words": 8,
         "access_password": "ACCEC0DE", "kill_password": "DEADC0DE", "locks": {"user": "locked"}},
        {"epc": C, "tid": "E2801105200033330000000C", "user": "3333CCCC", "user_words": 8}]
READ, WRITTEN, KILLED, LOCKED, ERASED, BLOCK_WRITTEN = range(349, 355)
LOCK, PERMALOCK, PERMAUNLOCK, UNLOCK = range(4)
ACCESS_FIELD, EPC_FIELD, USER_FIELD = 1, 2, 4


@pytest.fixture
def client(tmp_path):
    with connected(*scenario(tmp_path, TAGS), "--link", "m2-250", "--allow-permanent") as client:
        yield client


def once(client, epc, *operations):
    """The results of these operations on one tag."""
    client.add(wire.access_spec(*operations, targets=[wire.target(epc)], count=1))
    results = client.run()[epc].results
    assert not client.do(wire.GET_ACCESS).all(207)
    return results


def served(client):
    return {epc: entry[16] for epc, entry in client.run().items() if entry.results}


def test_operations_run_in_order_on_a_tag_whose_epc_changes(client, tmp_path):
    new_epc = "0123456789ABCDEF01234567"
    results = once(client, A, wire.write(EPC, 2, new_epc), wire.erase(USER, 1, 1),
                   wire.write(USER, 2, "CAFEF00D", block=True, number=6), wire.read(USER, 0, 4))
    assert results == [(WRITTEN, 0, 2, 6), (ERASED, 0, 3), (BLOCK_WRITTEN, 0, 6, 2),
                       (READ, 0, 1, wire.words("11110000CAFEF00D"))]
    tags = memory(tmp_path)
    assert set(tags) == {new_epc, B, C}
    assert tags[new_epc]["user"].startswith("11110000CAFEF00D")
    assert tags[C]["user"].rstrip("0") == "3333CCCC"


def test_failures_have_their_codes_and_end_the_list(client, tmp_path):
    never = wire.write(USER, 0, "FFFF", PASSWORD)
    assert once(client, B, wire.write(USER, 0, "FFFF"), never) == [(WRITTEN, 2, 2, 0)]
    assert once(client, B, wire.write(USER, 0, "FFFF", 1), never) == [(WRITTEN, 5, 2, 0)]
    assert once(client, B, wire.read(USER, 7, 2), never) == [(READ, 1, 1, ())]
    assert once(client, B, wire.erase(USER, 0, 1), never) == [(ERASED, 2, 3)]
    assert once(client, B, wire.kill(1), never) == [(KILLED, 4, 5)]
    assert once(client, A, wire.kill(0)) == [(KILLED, 1, 5)]
    assert once(client, A, wire.write(USER, 8, "FFFF")) == [(WRITTEN, 1, 2, 0)]
    assert memory(tmp_path)[B]["user"].rstrip("0") == "2222BBBB"


def test_a_read_of_no_words_takes_the_rest_of_the_bank(client):
    assert once(client, C, wire.read(TID, 2, 0)) == [(READ, 0, 1, wire.words(TAGS[2]["tid"][8:]))]


def test_a_bank_longer_than_one_reply(tmp_path):
    user = "".join(f"{word:04X}" for word in range(600))
    with connected(*scenario(tmp_path, [{"epc": A, "user": user}]), "--link", "m2-250") as client:
        assert once(client, A, wire.read(USER, 0, 0), wire.read(USER, 599, 1)) == [
            (READ, 0, 1, wire.words(user)), (READ, 0, 1, (599,))]


def test_locks(client, tmp_path):
    results = once(client, A, wire.write(RESERVED, 2, "12345678"),
                   wire.lock({ACCESS_FIELD: LOCK, EPC_FIELD: PERMALOCK, USER_FIELD: PERMAUNLOCK},
                             0x12345678))
    assert results == [(WRITTEN, 0, 2, 2), (LOCKED, 0, 4)]
    assert once(client, A, wire.lock({EPC_FIELD: UNLOCK}, 0x12345678)) == [(LOCKED, 2, 4)]
    assert once(client, B, wire.lock({USER_FIELD: UNLOCK}, PASSWORD)) == [(LOCKED, 0, 4)]
    tags = memory(tmp_path)
    assert tags[A]["locks"].items() >= {"access_password": "locked", "epc": "permanently_locked",
                                        "user": "permanently_unlocked"}.items()
    assert tags[B].get("locks", {}).get("user", "unlocked") == "unlocked"


def test_kill(client, tmp_path):
    assert once(client, B, wire.kill(KILL_PASSWORD), wire.read(TID, 0, 1)) == [
        (KILLED, 0, 5), (READ, 2, 1, ())]
    assert set(client.run()) == {A, C}
    assert memory(tmp_path)[B]["killed"]


@pytest.mark.parametrize("operation", [wire.kill(KILL_PASSWORD),
                                       wire.lock({USER_FIELD: PERMALOCK}),
                                       wire.lock({EPC_FIELD: LOCK, USER_FIELD: PERMAUNLOCK})],
                         ids=["kill", "permalock", "permaunlock"])
def test_what_cannot_be_undone_needs_the_flag(operation):
    with connected() as client:
        refusal = client.ask(wire.ADD_ACCESS, wire.access_spec(wire.read(TID, 0, 1), operation))
        assert refusal.code and "--allow-permanent" in refusal.reason
        assert not client.do(wire.GET_ACCESS).all(207)
        client.do(wire.ADD_ACCESS, wire.access_spec(wire.lock({EPC_FIELD: LOCK})))


def test_patterns(client):
    for targets, wanted in [
            ([wire.target("3074")], {A, B}),
            ([wire.target("3074", match=False)], {C}),
            ([wire.target("FF74FF", under="00FF00")], {A, B}),
            ([wire.target("1000", bit=16, under="F800")], {C}),
            ([wire.target("801", TID, 8)], {A, C}),
            ([wire.target("E2801105", TID, 0), wire.target("30")], {A}),
            ([wire.target("E280", TID, 0), wire.target("AAAA", USER, 16, match=False)], {C}),
            ([wire.target("DEAD", RESERVED, 0)], {B}),
            ([wire.target("0000", USER, 16 * 8, match=False)], set())]:
        client.add(wire.access_spec(wire.read(USER, 0, 1), targets=targets))
        entries = client.run()
        assert set(entries) == {A, B, C}
        assert {epc for epc, entry in entries.items() if entry.results} == wanted, targets
        client.do(wire.DELETE_ACCESS, 1)


def test_each_tag_gets_the_oldest_active_spec_that_fits(client):
    read = wire.read(TID, 0, 1)
    client.add(wire.access_spec(read, number=9, of_rospec=2))
    client.add(wire.access_spec(read, number=8, targets=[wire.target("E200", TID, 0)]))
    client.add(wire.access_spec(read, number=7, targets=[wire.target("3074")]))
    client.add(wire.access_spec(read, number=6))
    assert served(client) == {A: 7, B: 8, C: 6}
    client.do(wire.DISABLE_ACCESS, 8)
    assert served(client) == {A: 7, B: 7, C: 6}
    assert {entry[16] for entry in client.run(number=2).values()} == {9}


def test_a_standing_read_of_every_tag(client):
    client.add(wire.access_spec(wire.read(TID, 0, 6), wire.read(USER, 1, 1, number=2)))
    client.add(wire.rospec(wire.aispec(wire.ENDLESS), start=wire.AT_ONCE,
                           reports=wire.report_spec(every=1)))
    wanted = {tag["epc"]: [(READ, 0, 1, wire.words(tag["tid"])),
                           (READ, 0, 2, wire.words(tag["user"][4:]))] for tag in TAGS}
    entries = list(itertools.islice((entry for entry in client.entries() if entry.results), 12))
    assert {entry.epc for entry in entries} == {A, B, C}
    assert all(entry.results == wanted[entry.epc] for entry in entries)


def test_of_tags_that_share_an_epc_only_as_many_as_asked_are_written(tmp_path):
    tags = [{"epc": "0000", "tid": f"E280110520000000{serial:08X}"} for serial in range(4)]
    with connected(*scenario(tmp_path, tags), "--link", "m2-250") as client:
        client.add(wire.rospec(wire.aispec(wire.ENDLESS), start=wire.AT_ONCE))
        for epc, target in (("AAAA", wire.target("0002", TID, 80)), ("BBBB", wire.target("0000"))):
            client.add(wire.access_spec(wire.write(EPC, 2, epc), targets=[target], count=1,
                                        at_once=True))
            assert next(client.entries()).results == [(WRITTEN, 0, 2, 1)]
        client.do(wire.DELETE_ROSPEC, 0)
        counts = {epc: entry[8] for epc, entry in client.run().items()}
    assert set(counts) == {"0000", "AAAA", "BBBB"}
    assert (tmp_path / "state.json").read_text().count('"epc": "0000"') == 2
    assert memory(tmp_path)["AAAA"]["tid"].endswith("0002")
