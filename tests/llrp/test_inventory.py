"""ROSpecs on a simulated field: filters, reports and what is measured."""
import itertools
import math
import statistics
import time

import llrp_wire as wire
import pytest
from llrp_client import connected, reader, scenario
from program import events, of_type

NEAR, FAR = "307400000000000000000001", "307400000000000000000002"
OTHER, SHORT = "303400000000000000000003", "C0DE"
TAGS = [{"epc": NEAR, "distance_m": 0.5, "tid": "E2801105200011110000000A"},
        {"epc": FAR, "distance_m": 4, "tid": "E2003412200022220000000B", "user": "BEEF"},
        {"epc": OTHER, "distance_m": 1, "tid": "E2801105200033330000000C"},
        {"epc": SHORT, "distance_m": 1.5, "tid": "E2C06892"}]
ALL = {NEAR, FAR, OTHER, SHORT}
SEARCH_MODE, TID, PHASE, RSSI, DOPPLER = 23, 51, 52, 53, 67


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    with reader(*scenario(tmp_path_factory.mktemp("field"), TAGS)[:2]) as running:
        yield running


@pytest.fixture
def client(field):
    client = field.connect()
    client.do(wire.SET_CONFIG, b"\x80")
    client.do(wire.CUSTOM, wire.EXTENSIONS)
    yield client
    client.close()


def configured(*commands, stop=wire.ONE_PASS, **options):
    return wire.aispec(stop, wire.antenna(*commands, **options))


def crc16(data):
    register = 0xFFFF
    for bit in (byte >> shift & 1 for byte in data for shift in range(7, -1, -1)):
        register = (register << 1 & 0xFFFF) ^ (0x1021 if register >> 15 != bit else 0)
    return register ^ 0xFFFF


def test_the_same_tags_as_the_inventory_command():
    options = ("--tags", 5, "--seed", 4)
    with connected(*options) as client:
        assert set(client.run()) == {read["epc"] for read in
                                     of_type(events("inventory", *options), "EPC")}


def test_everything_in_a_report(client):
    began_us = time.time() * 1e6
    entries = client.run(wire.aispec(wire.observing(attempts=2)), number=9,
                         reports=wire.report_spec(memory=0xC0))
    assert set(entries) == ALL
    for epc, entry in entries.items():
        assert [part.kind for part in entry.children] == [
            13 if epc != SHORT else 241, 9, 14, 10, 1, 6, 7, 2, 4, 8, 12, 11, 16]
        assert [entry[kind] for kind in (9, 14, 10, 1, 7, 16)] == [9, 1, 7, 1, 1, 0]
        assert entry[8] >= 2 and began_us - 2e5 < entry[2] < entry[4] < time.time() * 1e6 + 1e4
        assert entry[12] >> 11 == len(epc) // 4
        assert entry[11] == crc16(entry[12].to_bytes(2, "big") + bytes.fromhex(epc))
    assert entries[NEAR][6] - entries[FAR][6] == pytest.approx(40 * math.log10(4 / 0.5), abs=2)


@pytest.mark.parametrize("position, kind", list(enumerate([9, 14, 10, 1, 7, 6, 2, 4, 8, 16])))
def test_each_content_selector_alone(client, position, kind):
    (entry,) = client.run(wire.aispec(wire.observing(tags=1)),
                          reports=wire.report_spec(content=0x8000 >> position)).values()
    assert [part.kind for part in entry.children[1:]] == [kind]


@pytest.mark.parametrize("filters, wanted", [
    ([wire.mask("3074")], {NEAR, FAR}),
    ([wire.mask("3")], {NEAR, FAR, OTHER}),
    ([wire.mask("")], ALL),
    ([wire.mask("3034"), wire.mask("C0DE")], {OTHER, SHORT}),
    ([wire.mask("E2801105", wire.TID, 0)], {NEAR, OTHER}),
    ([wire.mask("EF", wire.USER, 8)], {FAR}),
    ([wire.mask("3074", action=4)], {OTHER, SHORT}),
    ([wire.mask("3074", action=0), wire.mask("C0DE", action=1)], {NEAR, FAR, SHORT}),
    ([wire.mask("3074", action=0), wire.mask("E280", wire.TID, 0, action=2)], {NEAR}),
    ([wire.mask("3074", action=0), wire.mask("E280", wire.TID, 0, action=3)], {FAR}),
    ([wire.mask("3034", action=0), wire.mask("30", action=5)], {OTHER, SHORT}),
], ids=itertools.count())
def test_filters(client, filters, wanted):
    assert set(client.run(configured(*filters))) == wanted


def test_configured_defaults_serve_a_bare_rospec(client):
    client.configure(wire.antenna(wire.mask("3074")), wire.report_spec(content=0x1000))
    entries = client.run(reports=b"")
    assert set(entries) == {NEAR, FAR} and len(entries[NEAR].children) == 2


def test_every_mode_reads_at_its_shortest_tari(client):
    modes = [mode.fields for mode in client.do(wire.GET_CAPABILITIES, b"\3").all(329)]
    assert len(modes) > 5
    for number, *_, least_tari_ns, _, _ in modes:
        assert NEAR in client.run(configured(wire.tlv(335, "HH", number, least_tari_ns))), number


def test_modes_are_those_that_the_latency_allows(client):
    with connected("--latency-us", 700, "--tags", 2) as slow:
        modes = {mode.fields[0] for mode in slow.do(wire.GET_CAPABILITIES, b"\3").all(329)}
        for number in modes:
            assert len(slow.run(configured(wire.tlv(335, "HH", number, 0)))) == 2, number
        assert 2 not in modes and 1 in modes
        assert slow.ask(wire.ADD_ROSPEC, wire.rospec(configured(wire.tlv(335, "HH", 2, 0)))).code


def test_less_power_loses_the_far_tag(client):
    powers = dict(level.fields for level in client.do(wire.GET_CAPABILITIES, b"\3").all(145))
    strong, weak = client.run(configured(power=max(powers))), client.run(configured(power=1))
    assert set(strong) == ALL and set(weak) == ALL - {FAR}
    assert strong[NEAR][6] - weak[NEAR][6] == pytest.approx(
        (powers[max(powers)] - powers[1]) / 100, abs=1)


def test_durations_are_those_of_the_clock(client):
    began = time.monotonic()
    entries = client.run(wire.aispec(wire.lasting(600))).values()
    elapsed_s = time.monotonic() - began
    assert elapsed_s >= 0.6
    # A read takes over 3 ms at 40 kb/s, so a simulation that ran freely would make far more.
    assert sum(entry[8] for entry in entries) < elapsed_s / 0.003


def test_singulation_details(client):
    client.configure(wire.notify(7))
    client.run(configured(wire.tlv(336, "BHI", 0, 1, 0)))
    collided, empty = client.next(wire.EVENT)[18]
    assert collided >= 1 and empty >= 2


def test_search_modes():
    def search(mode):
        commands = (wire.tlv(336, "BHI", 0x80, 4, 0), wire.impinj(SEARCH_MODE, "H", mode))
        entries = client.run(configured(*commands, stop=wire.observing(attempts=3)))
        return [entry[8] for entry in entries.values()]

    with connected("--tags", 3) as client:
        client.do(wire.CUSTOM, wire.EXTENSIONS)
        assert search(1) == [1, 1, 1]
        time.sleep(2.2)  # for session 2 to forget
        assert search(1) == [1, 1, 1]
        assert len(counts := search(2)) == 3 and min(counts) >= 3


def test_tid_and_fine_rssi(client):
    entries = client.run(reports=wire.report_spec(switches=(TID, RSSI)))
    for tag in TAGS:
        entry = entries[tag["epc"]]
        assert entry[wire.IMPINJ, 55] == wire.words(tag["tid"])
        assert entry[wire.IMPINJ, 57] / 100 == pytest.approx(entry[6], abs=0.51)


def test_phase_and_doppler_follow_distance_and_speed(tmp_path):
    wavelength_m, speed_m_s = 299792458 / 915e6, 0.2
    tags = [{"epc": "0001", "distance_m": 1, "phase_deg": 0},
            {"epc": "0002", "distance_m": 1 + wavelength_m / 8, "phase_deg": 0},
            {"epc": "0003", "distance_m": 1, "motion": {"speed_m_s": speed_m_s}}]
    with connected(*scenario(tmp_path, tags)) as client:
        client.do(wire.CUSTOM, wire.EXTENSIONS)
        client.add(wire.rospec(wire.aispec(wire.ENDLESS), start=wire.AT_ONCE,
                               reports=wire.report_spec(every=1, switches=(PHASE, DOPPLER))))
        entries = list(itertools.islice(client.entries(), 45))

    def median(epc, subtype):
        return statistics.median(entry[wire.IMPINJ, subtype] for entry in entries
                                 if entry.epc == epc)

    assert (median("0001", 56) - median("0002", 56)) % 4096 == pytest.approx(1024, abs=60)
    assert median("0001", 68) / 16 == pytest.approx(0, abs=0.2)
    assert median("0003", 68) / 16 == pytest.approx(-2 * speed_m_s / wavelength_m, abs=0.2)


def test_hops_are_announced_in_the_order_of_the_table():
    with connected("--region", "fcc", "--tags", 2) as client:
        capabilities = client.do(wire.GET_CAPABILITIES, b"\3")
        client.configure(wire.notify(0))
        client.add(wire.rospec(wire.aispec(wire.ENDLESS), start=wire.AT_ONCE,
                               reports=wire.report_spec(every=1)))
        hops, channels = [], set()
        while len(hops) < 3:
            message = next(client.messages())
            hops += [event.fields for event in message.all(247)]
            channels |= {entry[7] for entry in message.all(240)}
    assert capabilities[143] == (840, 1)
    assert sorted(capabilities[147][1]) == list(range(902750, 927251, 500))
    assert hops == [(1, 1), (1, 2), (1, 3)] and {1, 2} <= channels <= {1, 2, 3}
