"""Replays what sllurp 3.0.5 sends, and checks the answers against the simulated tags."""
import itertools

import llrp_wire as wire
import pytest
from llrp_client import connected, memory, scenario
from program import SHARED

VECTORS = SHARED / "vectors" / "sllurp.txt"
TAGS = [{"epc": "307400000000000000000001", "tid": "E2801105200011110000000A", "distance_m": 0.5},
        {"epc": "307400000000000000000002", "tid": "E2003412200022220000000B", "distance_m": 1},
        {"epc": "C0DE0003", "tid": "E2C06892200033330000000C", "distance_m": 1.5}]
EPCS = {tag["epc"] for tag in TAGS}

pytestmark = pytest.mark.skipif(not VECTORS.exists(), reason=f"{VECTORS} is absent")


def conversation(title):
    text = VECTORS.read_text().split(f"# sllurp {title}")[1].split("#")[0]
    return [bytes.fromhex(line) for line in text.splitlines()[1:]]


def play(client, messages):
    """Each request must succeed. Returns the answers by their types."""
    answers = {}
    for request in messages:
        if request[1] in (wire.ENABLE_REPORTS, wire.KEEPALIVE_ACK):
            client.send(request)
        else:
            answer = client.exchange(request)
            assert answer.kind != wire.ERROR and answer.code == 0, answer.reason
            answers[answer.kind] = answer
    return answers


def replay(client, title, is_enough):
    """Plays up to the interrupt, gathers entries until they are enough, and plays the rest."""
    assert client.greeting[256] == 0
    *opening, acknowledgement, interrupt = conversation(title)
    answers, entries = play(client, opening), []
    for entry in client.entries():
        entries.append(entry)
        if is_enough(entries):
            break
    play(client, [acknowledgement, interrupt])
    return answers, entries


def epcs(entries):
    return {entry.epc for entry in entries}


def accessed(entries):
    return [entry for entry in entries if entry.results]


def test_timed_inventory(tmp_path):
    with connected(*scenario(tmp_path, TAGS)) as client:
        answers, entries = replay(client, "inventory -t 1",
                                  lambda seen: len(seen) >= 2 * len(TAGS) and epcs(seen) >= EPCS)
    powers = [level.fields for level in answers[11].all(145)]
    assert [index for index, _ in powers] == list(range(1, len(powers) + 1))
    assert answers[11].all(329) and answers[11][137][0] == 1
    assert epcs(entries) == EPCS
    for entry in entries:
        assert [part.kind for part in entry.children][1:] == [7, 4, 8]


def test_inventory_with_extensions(tmp_path):
    wanted = {epc for epc in EPCS if epc.startswith("3074")}
    with connected(*scenario(tmp_path, TAGS)) as client:
        _, entries = replay(client, "inventory --impinj",
                            lambda seen: len(seen) >= 20 and epcs(seen) >= wanted)
    assert epcs(entries) == wanted
    for entry in entries:
        assert entry[8] == 1
        assert [part.kind[1] for part in entry.children[4:]] == [56, 57, 68]


def test_read(tmp_path):
    with connected(*scenario(tmp_path, TAGS)) as client:
        _, entries = replay(client, "access -r", accessed)
        assert not client.do(wire.GET_ACCESS).all(207)
    (entry,) = accessed(entries)
    assert entry[16] == 1 and entry[8] == 1
    assert entry.results == [(349, 0, 0, wire.words(memory(tmp_path)[entry.epc]["tid"][:8]))]


def test_write(tmp_path):
    with connected(*scenario(tmp_path, TAGS)) as client:
        _, entries = replay(client, "access -w", lambda seen: epcs(accessed(seen)) == EPCS)
    assert all(entry.results == [(350, 0, 0, 2)] for entry in accessed(entries))
    for tag in memory(tmp_path).values():
        assert tag["user"].rstrip("0") == b"WXYZ".hex().upper()


def test_reset():
    with connected() as client:
        client.add(wire.rospec(wire.aispec(wire.ENDLESS), start=wire.AT_ONCE))
        client.add(wire.access_spec(wire.read(wire.TID, 0, 2)))
        play(client, conversation("reset"))
        assert not client.do(wire.GET_ROSPECS).all(177) + client.do(wire.GET_ACCESS).all(207)


def test_inventory_without_an_end_reports_all_the_same(tmp_path):
    with connected(*scenario(tmp_path, TAGS)) as client:
        play(client, itertools.takewhile(lambda request: request[1] != wire.ADD_ACCESS,
                                         conversation("access -r")))
        entries, seen = client.entries(), set()
        while len(seen) < len(EPCS):
            seen.add(next(entries).epc)
    assert seen == EPCS
