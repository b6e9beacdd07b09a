"""Requests and their refusals, the connection, and what keeps the reader safe."""
import itertools
import json
import socket
import struct
import time

import llrp_wire as wire
import pytest
from llrp_client import connected, reader
from llrp_wire import tlv
from program import gen2

STREAMING = wire.rospec(wire.aispec(wire.ENDLESS), start=wire.AT_ONCE,
                        reports=wire.report_spec(every=1))
GPI = tlv(181, "HBI", 1, 0x80, 0)


@pytest.fixture(scope="module")
def running():
    with reader() as running:
        yield running


@pytest.fixture
def client(running):
    client = running.connect()
    client.do(wire.SET_CONFIG, b"\x80")
    yield client
    client.close()


def with_antenna(*commands, **options):
    return wire.rospec(wire.aispec(configuration=wire.antenna(*commands, **options)))


def test_capabilities(client):
    everything = client.do(wire.GET_CAPABILITIES, b"\0")
    antennas, _, manufacturer, _, firmware = everything[137]
    assert (antennas, manufacturer) == (1, 0)
    assert bytes(firmware).decode() == gen2("--version").stdout.strip().replace(
        "gen2", "gen2sdr") + " (simulated)"
    assert everything[146] == 0 and everything[148][:2] == (915000, 915500)
    modes = {mode.fields[0]: mode.fields[1:] for mode in everything.all(329)}
    assert modes[0][:6] == (0x00, 0, 2, 0, 40000, 2000)
    assert modes[2][:6] == (0x80, 2, 2, 0, 62500, 2000)
    for what, kind in enumerate([137, 142, 143, 327], 1):
        part = client.do(wire.GET_CAPABILITIES, bytes([what]))
        assert [child.kind for child in part.children] == [287, kind]


def test_configuration_is_kept_until_a_factory_reset(client):
    factory = client.config()
    assert [part.kind for part in factory.children] == [287, 221, 222, 244, 237, 239, 217, 220, 226]
    for what, kind in {1: 218, 2: 221, 3: 222, 4: 237, 5: 244, 6: 239, 7: 217, 8: 220}.items():
        assert [child.kind for child in client.config(what).children] == [287, kind]
    client.configure(wire.notify(2), tlv(222, "H", 0, tlv(224, "HHH", 1, 1, 5)),
                     wire.report_spec(1, 3), tlv(239, "B", 1))
    client.do(wire.ADD_ROSPEC, wire.rospec())
    changed = client.config()
    assert (changed[224], changed[237], changed[239]) == ((1, 1, 5), (1, 3), 1)
    assert changed[336] == factory[336] and changed[217] != factory[217]
    assert dict(state.fields for state in changed.all(245))[2]
    client.do(wire.SET_CONFIG, b"\x80")
    assert client.config()[237] == factory[237] and not client.do(wire.GET_ROSPECS).all(177)


def test_specs_come_back_as_they_were_given(client):
    rospec = with_antenna(wire.mask("307", action=2), power=4)
    access = wire.access_spec(wire.write(wire.USER, 1, "ABCD"), wire.lock({4: 0}), count=3)
    client.do(wire.ADD_ROSPEC, rospec)
    client.do(wire.ADD_ACCESS, access)
    assert [spec.raw for spec in client.do(wire.GET_ROSPECS).all(177)] == [rospec]
    assert [spec.raw for spec in client.do(wire.GET_ACCESS).all(207)] == [access]


# Each with its status, its ParameterErrors from the outside in, and its FieldError.
REFUSED = {
    "no ROSpec": (wire.ADD_ROSPEC, b"", 103, [(177, 103)], None),
    "two ROSpecs": (wire.ADD_ROSPEC, wire.rospec() * 2, 104, [(177, 104)], None),
    "unknown parameter": (wire.GET_ROSPECS, tlv(999), 107, [(999, 107)], None),
    "misplaced parameter": (wire.GET_ROSPECS, wire.rospec(), 102, [(177, 102)], None),
    "overlong parameter": (wire.ADD_ROSPEC, wire.rospec()[:-1], 100, [(177, 100)], None),
    "short field": (wire.DELETE_ROSPEC, b"\0", 101, [], (0, 300)),
    "capability 5": (wire.GET_CAPABILITIES, b"\5", 101, [], (0, 301)),
    "antenna 2": (wire.GET_CONFIG, struct.pack(">HBHH", 2, 3, 0, 0), 101, [], (0, 301)),
    "GPO": (wire.SET_CONFIG, b"\0" + tlv(219, "HB", 1, 0), 111, [(219, 111)], None),
    "other vendor": (wire.SET_CONFIG, b"\0" + tlv(1023, "II", 161, 1), 111, [(1023, 111)], None),
    "keepalive 0": (wire.SET_CONFIG, b"\x80" + wire.report_spec(0) + tlv(220, "BI", 1, 0), 100,
                    [(220, 201)], (1, 300)),
    "start all": (wire.START_ROSPEC, 0, 101, [], (0, 300)),
    "enable none": (wire.ENABLE_ROSPEC, 5, 101, [], (0, 300)),
    "delete none": (wire.DELETE_ACCESS, 5, 101, [], (0, 300)),
    "id 0": (wire.ADD_ROSPEC, wire.rospec(number=0), 100, [(177, 201)], (0, 300)),
    "priority 8": (wire.ADD_ROSPEC, wire.rospec(priority=8), 100, [(177, 201)], (1, 301)),
    "added active": (wire.ADD_ROSPEC, wire.rospec(state=2), 100, [(177, 201)], (2, 300)),
    "GPI start": (wire.ADD_ROSPEC, wire.rospec(start=tlv(179, "B", 3, GPI)), 100,
                  [(177, 200), (178, 200), (179, 201)], (0, 301)),
    "no period": (wire.ADD_ROSPEC, wire.rospec(start=tlv(179, "B", 2)), 100,
                  [(177, 200), (178, 200), (179, 203), (180, 203)], None),
    "survey": (wire.ADD_ROSPEC, wire.rospec(tlv(187, "HII", 1, 1, 2)), 100,
               [(177, 209), (187, 209)], None),
    "17 AISpecs": (wire.ADD_ROSPEC, wire.rospec(*[wire.aispec()] * 17), 100,
                   [(177, 205), (183, 205)], None),
    "antennas": (wire.ADD_ROSPEC, wire.rospec(wire.aispec(antennas="00010002")), 100,
                 [(177, 200), (183, 201)], (0, 301)),
    "power": (wire.ADD_ROSPEC, with_antenna(power=92), 100,
              [(177, 200), (183, 200), (186, 200), (222, 200), (224, 201)], (2, 301)),
    "extension not enabled": (wire.ADD_ROSPEC, wire.rospec(reports=wire.report_spec(switches=[52])),
                              100, [(177, 200), (237, 209), (1023, 209)], None),
    "256 words": (wire.ADD_ACCESS, wire.access_spec(wire.read(wire.USER, 0, 256)), 100,
                  [(207, 200), (209, 200), (341, 201)], (4, 301)),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_faulty_request_is_explained_and_changes_nothing(client, name):
    kind, body, code, path, field = REFUSED[name]
    before = client.config().raw[10:]
    answer = client.ask(kind, body)
    assert answer.kind == kind + 10 and answer.code == code and answer.reason
    assert [error.fields for error in answer.all(289)] == path
    assert [error.fields for error in answer.all(288)] == ([field] if field else [])
    assert client.config().raw[10:] == before


@pytest.mark.parametrize("spec", [
    with_antenna(state_aware=True), with_antenna(wire.mask("30", truncate=2)),
    with_antenna(wire.mask("30", wire.RESERVED)), with_antenna(tlv(335, "HH", 1000, 0)),
    with_antenna(tlv(335, "HH", 1, 6250)), with_antenna(*[wire.mask("30")] * 9),
    with_antenna(wire.impinj(23, "H", 3)), with_antenna(wire.impinj(26, "HHHH", 2, 0, 1, 26)),
    with_antenna(wire.impinj(28, "HHH", 1, 500, 200)), wire.rospec(wire.aispec(wire.lasting(0))),
], ids=itertools.count())
def test_what_the_reader_cannot_do_is_refused(client, spec):
    client.do(wire.CUSTOM, wire.EXTENSIONS)
    assert client.ask(wire.ADD_ROSPEC, spec).code == 100


def test_the_stated_limits_hold(client):
    limits = client.do(wire.GET_CAPABILITIES, b"\2")[142]
    for kind, most, make in ((wire.ADD_ROSPEC, limits[3], wire.rospec),
                             (wire.ADD_ACCESS, limits[6],
                              lambda number: wire.access_spec(wire.read(1, 0, 1), number=number))):
        codes = [client.ask(kind, make(number=number)).code for number in (1, *range(1, most + 2))]
        assert codes == [0, 100, *[0] * (most - 1), 105]


def test_messages_that_are_not_served(client):
    for request, code in ((wire.message(46, number=77, version=2), 110),
                          (wire.message(45, number=77), 109),
                          (wire.message(wire.KEEPALIVE, number=77), 109),
                          (wire.message(wire.CUSTOM, struct.pack(">IB", 161, 1), 77), 109)):
        client.send(wire.message(wire.ERROR) + wire.message(wire.KEEPALIVE_ACK) + request)
        answer = client.receive()
        assert (answer.kind, answer.id, answer.code) == (wire.ERROR, 77, code)
        assert answer.fields == (request[0] >> 2,)


@pytest.mark.parametrize("length", [9, 65537, 2**32 - 1])
def test_an_impossible_length_ends_the_connection(client, length):
    client.send(struct.pack(">HII", 0x400 | wire.ADD_ROSPEC, length, 1) + bytes(100))
    assert client.receive().code == 106
    assert client.receive().all(257) and client.receive() is None


def test_requests_in_pieces_and_before_a_half_close_are_answered(client):
    requests = [wire.message(wire.ADD_ROSPEC, STREAMING, 1),
                wire.message(wire.ENABLE_ROSPEC, bytes(4), 2)]
    for byte in b"".join(requests):
        client.send(bytes([byte]))
    assert [client.next(kind).code for kind in (30, 34)] == [0, 0]
    client.send(wire.message(wire.DELETE_ROSPEC, bytes(4), 3))
    client.socket.shutdown(socket.SHUT_WR)
    assert client.next(31).code == 0 and client.receive() is None


def test_a_second_client_is_turned_away(running, client):
    second = running.connect()
    assert second.greeting[256] == 2 and second.receive() is None
    assert client.receive()[256] == 4
    client.do(wire.CLOSE)
    assert client.receive() is None
    assert running.connect().greeting[256] == 0
    running.clients[-1].close()


def test_keepalives(client):
    began = time.monotonic()
    client.configure(tlv(220, "BI", 1, 50))
    assert [client.receive().kind for _ in range(3)] == [wire.KEEPALIVE] * 3
    assert time.monotonic() - began >= 0.15


def test_specs_are_disabled_when_their_client_leaves(running, client):
    client.add(wire.access_spec(wire.read(wire.TID, 0, 1)))
    client.add(STREAMING)
    client.next(wire.REPORT)
    client.close()
    successor = running.connect()
    assert successor.greeting[256] == 0
    assert successor.do(wire.GET_ROSPECS)[177][2] == 0
    assert successor.do(wire.GET_ACCESS)[207][3] == 0
    assert not successor.ask(wire.GET_REPORT).children and not successor.unasked
    successor.close()


def test_the_carrier_goes_off_when_the_client_leaves(tmp_path):
    journal = tmp_path / "journal"
    with reader("--radio", f"uhd:type=virt,tags=2,pace=1,journal={journal}", "--freq", 915e6,
                "--tx-gain-db", 3) as running:
        client = running.connect()
        powers = [level.fields[1] for level in client.do(wire.GET_CAPABILITIES, b"\3").all(145)]
        assert (min(powers), max(powers)) == (0, 300)
        assert not journal.exists() or not journal.read_text()
        client.add(STREAMING)
        client.next(wire.REPORT)
        spells_before = journal.read_text().count("\n")
        client.close()
        deadline = time.monotonic() + 60
        while journal.read_text().count("\n") == spells_before:  # a line marks a spell's end
            assert time.monotonic() < deadline
            time.sleep(0.02)
        time.sleep(0.3)
        spells = journal.read_text()
        running.stop()
    assert journal.read_text() == spells and json.loads(spells.splitlines()[-1])


def test_the_client_is_told_when_the_reader_stops():
    with reader() as running:
        assert running.listening["address"] == "127.0.0.1"
        client = running.connect()
        client.add(STREAMING)
        assert "loopback" not in running.stop()
        assert client.next(wire.EVENT).all(257) and client.receive() is None


@pytest.mark.parametrize("specs", [[STREAMING],
                                   [wire.access_spec(wire.write(wire.USER, 0, "1234")), STREAMING]])
def test_clipping_is_named_once_and_a_stop_not_at_all(specs):
    with reader("--radio", "uhd:type=virt,tags=2", "--freq", 915e6, "--rx-gain-db", 15) as running:
        client = running.connect()
        for spec in specs:
            client.add(spec)
        for _ in range(10):
            client.next(wire.REPORT)
        client.do(wire.DELETE_ROSPEC, 0)
        warnings = running.stop()
    assert warnings.count("clipping") == 1 and "interrupted" not in warnings


def test_a_radio_fault_ends_the_rospec_and_is_told():
    with connected("--radio", "uhd:type=virt,tags=1,vanish=0.1", "--freq", 915e6) as client:
        client.add(STREAMING)
        assert bytes(client.next(wire.EVENT)[252])
        assert client.do(wire.GET_ROSPECS)[177][2] == 1


@pytest.mark.parametrize("options, words", [
    (["--radio", "uhd:type=virt"], "nothing is transmitted"), (["--port", 70000], "--port"),
    (["--listen", "reader.example"], "not an IP address"), (["--session", 1], "no option"),
    (["--latency-us", 5000], "no link")])
def test_bad_usage(options, words):
    assert words in gen2("llrp", "--port", 0, *options, status=2, timeout=60).stderr


def test_a_port_in_use(running):
    done = gen2("llrp", "--port", running.listening["port"], status=1, timeout=60)
    assert "cannot listen" in done.stderr
