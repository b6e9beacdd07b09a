"""The ROSpecs and AccessSpecs that sllurp's options make, and what a user expects of each."""
import itertools

import llrp_wire as wire
import pytest
from llrp_client import connected, memory, scenario
from llrp_wire import tlv

TAGS = [{"epc": "307400000000000000000001", "distance_m": 0.5, "access_password": "0000BEEF"},
        {"epc": "E20000000000000000000002", "distance_m": 1}, {"epc": "C0DE0003", "distance_m": 1}]
EPCS = {tag["epc"] for tag in TAGS}
CHANNEL, COUNT = 7, 8


def inventory(every=1, power=91, session=2, population=4, mode=None, tari=0, masks=(),
              channels=(1,), hop_table=1):
    """Channel 0 leaves the choice to the reader. The custom parameter comes unannounced."""
    commands = [wire.mask(digits) for digits in masks]
    if mode is not None:
        commands.append(tlv(335, "HH", mode, tari))
    commands.append(tlv(336, "BHI", session << 6, population, 0))
    if channels == (0,):
        commands.append(wire.impinj(26, "HHH", 1, 0, 0))
    elif len(channels) > 1:
        commands.append(wire.impinj(26, f"HHH{len(channels)}H", 2, 0, len(channels), *channels))
    antenna = tlv(222, "H", 1, tlv(224, "HHH", hop_table, channels[0] or 1, power),
                  tlv(330, "B", 0, *commands))
    return wire.rospec(wire.aispec(wire.observing(tags=every), antenna, antennas="0001"),
                       start=wire.AT_ONCE, reports=wire.report_spec(1, 0, content=0x0980))


def gather(client, key, wanted):
    """Takes entries until their keys are those wanted, and fails at any other key."""
    seen = set()
    for entry in client.entries():
        seen.add(key(entry))
        assert seen <= wanted
        if seen == wanted:
            return


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    with connected(*scenario(tmp_path_factory.mktemp("field"), TAGS)) as client:
        yield client


@pytest.fixture
def client(field):
    field.do(wire.DELETE_ROSPEC, 0)
    field.unasked.clear()
    return field


@pytest.mark.parametrize("options", [
    {"power": 1}, {"session": 0}, {"session": 1}, {"session": 3}, {"population": 0},
    {"population": 1}, {"population": 1000}, {"mode": 2}, {"mode": 2, "tari": 12500},
    {"hop_table": 0}], ids=str)
def test_every_tag_is_read_again_and_again(client, options):
    client.add(inventory(**options))
    for _ in range(2):
        gather(client, lambda entry: entry.epc, EPCS)


def test_each_report_holds_the_reads_asked_for(client):
    client.add(inventory(every=5))
    for _ in range(3):
        assert sum(entry[COUNT] for entry in client.next(wire.REPORT).all(240)) == 5


def test_a_tag_may_match_either_mask(client):
    client.add(inventory(masks=["307", "C0DE0003"]))
    for _ in range(3):
        gather(client, lambda entry: entry.epc, {TAGS[0]["epc"], "C0DE0003"})


@pytest.mark.parametrize("channels, heard", [((0,), {1}), ((7,), {7}), ((5, 2), {2, 5})])
def test_a_simulation_takes_the_clients_channels(client, channels, heard):
    client.add(inventory(channels=channels))
    gather(client, lambda entry: entry[CHANNEL], heard)


def test_a_usrp_hops_over_those_of_its_list_that_the_client_names():
    with connected("--radio", "uhd:type=virt,model=n210,tags=2", "--freq-list",
                   "865.7M,866.3M,866.9M") as client:
        client.add(inventory(channels=(3, 2)))
        gather(client, lambda entry: entry[CHANNEL], {2, 3})


@pytest.mark.parametrize("options, channels, reason", [
    (["--region", "fcc"], (1, 2), "--freq-list"), (["--freq", "915M"], (2,), "ends at 1")])
def test_a_client_cannot_leave_the_channels_given(options, channels, reason):
    with connected(*options) as client:
        assert reason in client.ask(wire.ADD_ROSPEC, inventory(channels=channels)).reason


def test_a_weak_simulation_has_no_negative_power():
    with connected("--tx-gain-db", -30) as client:
        powers = [level.fields[1] for level in client.do(wire.GET_CAPABILITIES, b"\3").all(145)]
    assert (powers[0], powers[-1]) == (2100, 3000)


def test_one_tag_is_renamed_and_locked_while_the_inventory_runs(tmp_path):
    new = "307400000000000000000009"
    with connected(*scenario(tmp_path, TAGS)) as client:
        client.add(inventory())
        for operation in [wire.write(wire.EPC, 2, new, 0xBEEF, 0), wire.lock({2: 0}, 0xBEEF, 0),
                          wire.write(wire.USER, 1, "ABCD", 0xBEEF, 0, block=True)]:
            client.add(wire.access_spec(operation, targets=[wire.target("3074")], count=1,
                                        at_once=True))
            done = next(entry for entry in client.entries() if entry.results)
            assert done.results[0][1:3] == (0, 0)
        later = {entry.epc for entry in itertools.islice(client.entries(), 12)}
    assert later == EPCS - {TAGS[0]["epc"]} | {new}
    tag = memory(tmp_path)[new]
    assert tag["locks"]["epc"] == "locked" and tag["user"].startswith("0000ABCD")
