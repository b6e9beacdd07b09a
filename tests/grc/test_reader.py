"""The Reader block on simulated air."""
import json
import time

import numpy as np
import pytest

import program
from program import of_type
from rig import (Flow, assert_same_events, blocks, frames, gen2, gr, nowhere, pmt, tagged,
                 wait_until)

LINK = gen2.link("m4-250")
FIRST, SECOND = "AAAA0001", "AAAA0002"


def read(*commands, sink=None, **options):
    """Gives a reader these commands, one after another, and returns its events."""
    reader = gen2.reader(LINK, command=commands[0], **options)
    for command in commands[1:]:
        post(reader, command)
    flow = Flow(reader, sink or nowhere())
    events = flow.listen(reader)
    flow.finish()
    return events()


def post(reader, command):
    reader.to_basic_block()._post(pmt.intern("commands"), pmt.to_pmt(command))


def epcs(events):
    return {event["epc"] for event in of_type(events, "EPC") if event["crc"] == "ok"}


@pytest.fixture
def pair(tmp_path):
    tags = [{"epc": epc, "kill_password": "DEADC0DE"} for epc in (FIRST, SECOND)]
    (tmp_path / "pair.json").write_text(json.dumps({"version": 1, "tags": tags}))
    return gen2.field(scenario=str(tmp_path / "pair.json"))


def test_it_hears_and_reads_what_gen2_inventory_does(tmp_path):
    printed = program.events("inventory", "--tags", 20, "--seed", 3, "--link", "m4-250",
                             "--record", tmp_path / "air")
    sink = blocks.vector_sink_c()
    events = read("inventory", field=gen2.field(tags=20, seed=3), sink=sink)
    assert_same_events([event for event in of_type(events, "EPC") if event["crc"] == "ok"],
                       of_type(printed, "EPC"))
    assert events[-1]["unique"] == printed[-1]["unique"] == 20
    assert np.array_equal(np.array(sink.data(), np.complex64),
                          np.fromfile(tmp_path / "air.sigmf-data", np.complex64))
    assert tagged(sink, "rx_rate") == [(0, LINK.rate_hz)]


def test_frames_of_later_commands_are_tagged_where_they_start():
    sink = blocks.vector_sink_c()
    heard = sorted(frames(read("inventory", "inventory", sink=sink)), key=lambda event: event["t"])
    offsets, types = zip(*tagged(sink, "frame"))
    assert list(types) == [event["type"] for event in heard]
    assert offsets == pytest.approx([event["t"] * LINK.rate_hz for event in heard], abs=1)
    envelope = np.abs(sink.data())
    for start in (offset for offset, kind in zip(offsets, types) if kind == "Query"):
        assert envelope[start + int(6e-6 * LINK.rate_hz)] < 0.3 * envelope[start - 50]


def test_what_one_command_writes_the_next_reads(pair):
    events = read({"command": "write", "epc": FIRST, "offset": 1, "data": "CAFEF00D"},
                  {"command": "erase", "mask": FIRST, "offset": 2, "words": 1},
                  {"command": "read", "words": 3}, field=pair)
    assert {event["epc"]: event["data"] for event in of_type(events, "read")} == \
        {FIRST: "0000CAFE0000", SECOND: "0" * 12}
    assert [event["command"] for event in of_type(events, "summary")] == ["write", "erase", "read"]


def test_a_permanent_lock_stops_writes(pair):
    events = read({"command": "lock", "epc": FIRST, "bank": "user", "permanent": True, "yes": True},
                  {"command": "write", "mask": "AAAA", "data": "1234"}, field=pair)
    assert {event["epc"]: event["ok"] for event in of_type(events, "write")} == \
        {FIRST: False, SECOND: True}


def test_kill_needs_exactly_one_tag(pair):
    kill = {"command": "kill", "kill_password": "DEADC0DE", "yes": True}
    events = read({**kill, "mask": "AAAA"}, {**kill, "epc": FIRST}, "inventory", field=pair)
    [failure] = of_type(events, "failure")
    assert "2 tags match" in failure["text"]
    assert [(event["epc"], event["ok"]) for event in of_type(events, "kill")] == [(FIRST, True)]
    assert events[-1]["unique"] == 1


def test_a_kill_that_finds_no_tag_is_a_failure(pair):
    events = read({"command": "kill", "epc": "FFFF", "kill_password": "DEADC0DE", "yes": True},
                  field=pair)
    assert events[-1]["type"] == "failure" and "no tag that matches" in events[-1]["text"]


def test_a_command_may_change_the_link_and_channel_but_not_the_tags():
    events = read({"command": "inventory", "link": "m4-320", "freq": 915e6},
                  {"command": "inventory", "tags": 9}, "inventory", radio=gen2.radio(region="etsi"))
    assert [(event["link"], event["unique"]) for event in of_type(events, "summary")] == \
        [("m4-320", 5), ("m4-250", 5)]
    first, *_, last = of_type(events, "EPC")
    assert first["freq_hz"] == 915e6 and last["freq_hz"] < 868e6
    assert "--tags is set once" in of_type(events, "failure")[0]["text"]


@pytest.mark.parametrize("suite", ["paper", "ascon", "aes"])
def test_tags_are_authenticated_again_and_again(suite):
    events = read("auth", "auth", field=gen2.field(tags=3), backend=gen2.backend(suite))
    assert sorted(event["tag"] for event in of_type(events, "auth") if event["ok"]) == \
        sorted(["tag-1", "tag-2", "tag-3"] * 2)


def test_a_private_tag_has_an_encrypted_session():
    events = read({"command": "auth", "write": "C0DE", "read": 1}, field=gen2.field(tags=0),
                  backend=gen2.backend(secret="1E7E51C9"))
    assert epcs(events) == {""}
    assert [event["data"] for event in of_type(events, "read")] == ["C0DE"]


def test_a_bad_message_is_refused_and_the_next_obeyed():
    events = read("inventory", "dance", 7, {"command": "read", "bank": 3}, "auth", "inventory")
    assert len(of_type(events, "failure")) == 4
    assert len(of_type(events, "summary")) == 2


def test_it_rests_while_it_waits_and_obeys_stop():
    reader = gen2.reader(LINK, command=None, then="repeat")
    flow = Flow(reader, blocks.throttle(gr.sizeof_gr_complex, LINK.rate_hz / 10), nowhere())
    events = flow.listen(reader)
    flow.start()
    before = time.process_time()
    time.sleep(0.3)
    assert time.process_time() - before < 0.05 and not events()
    post(reader, {"command": "inventory", "duration_s": 1e6})
    wait_until(events)
    post(reader, "stop")
    wait_until(lambda: of_type(events(), "summary"))
    time.sleep(0.2)
    flow.stop()
    flow.wait()
    assert events()[-1]["type"] == "summary"


def test_it_ends_with_the_blocks_that_take_its_samples():
    reader = gen2.reader(LINK, command={"command": "inventory", "duration_s": 1e6})
    sink = blocks.vector_sink_c()
    Flow(reader, blocks.head(gr.sizeof_gr_complex, 1000), sink).finish()
    assert len(sink.data()) == 1000


def test_it_goes_on_after_the_flowgraph_is_locked():
    reader, sniffer = gen2.reader(LINK, then="repeat"), gen2.sniffer()
    flow = Flow(reader, blocks.throttle(gr.sizeof_gr_complex, LINK.rate_hz / 5), sniffer, nowhere())
    events = flow.listen(sniffer)
    flow.start()
    wait_until(events)
    flow.lock()
    flow.unlock()
    before = len(events())
    wait_until(lambda: len(epcs(events()[before:])) == 5)
    flow.stop()
    flow.wait()


USRP = "uhd:type=virt"


@pytest.mark.parametrize("make, reason", [
    (lambda: gen2.link("m3-40"), "m3-40"),
    (lambda: gen2.link("fm0-640", rate_hz=1e5), "rate"),
    (lambda: gen2.link(modulation="fsk"), "dsb-ask"),
    (lambda: gen2.reader(radio=gen2.radio("hackrf", 915e6)), "unknown radio"),
    (lambda: gen2.reader(radio=gen2.radio(USRP)), "nothing is transmitted"),
    (lambda: gen2.reader(radio=gen2.radio(USRP, 915e6, "fcc")), "not both"),
    (lambda: gen2.reader(radio=gen2.radio(region="mars")), "one of fcc"),
    (lambda: gen2.reader(field=gen2.field(tags=-1)), "negative"),
    (lambda: gen2.reader(field=gen2.field(scenario="absent.json")), "absent.json"),
    (lambda: gen2.reader(backend=gen2.backend(database="tags.db")), "tags.db"),
    (lambda: gen2.reader(backend=gen2.backend(secret="1234")), "8 hex digits"),
    (lambda: gen2.reader(command="auth"), "back end"),
    (lambda: gen2.reader(command=None), "wait or repeat"),
    (lambda: gen2.reader(then="sleep"), "finish, wait, repeat"),
    (lambda: gen2.reader(command={"command": "read", "word": 1}), "does not take word"),
    (lambda: gen2.reader(command={"command": "inventory", "q": 16}), "0 to 15"),
    (lambda: gen2.reader(command={"command": "write", "data": 1234}), "must be text"),
    (lambda: gen2.reader(command={"command": "write", "epc": FIRST, "data": "123"}), "words"),
    (lambda: gen2.reader(command={"command": "kill", "epc": FIRST, "kill_password": "1" * 8}),
     "cannot be undone"),
    (lambda: gen2.tag(gen2.identity("1234"), gen2.radio(USRP)), "nothing is transmitted"),
    (lambda: gen2.tag(gen2.identity("123"), gen2.radio(USRP, 915e6)), "EPC"),
    (lambda: gen2.tag(gen2.identity("1234"), gen2.radio()), "USRP of its own"),
])
def test_bad_settings_are_named(make, reason):
    with pytest.raises(ValueError, match=reason):
        make()
