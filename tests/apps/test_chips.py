"""The reader against chips that lack commands, run short of power or hold kilobytes."""
import json

import pytest
from program import SOURCE, events, gen2, of_type

CHIPS = SOURCE / "examples/scenarios/chips"
SIX_WORDS = "111122223333444455556666"


class Bench:
    """A field whose tags persist, with the memory that they hold."""

    def __init__(self, folder, scenario):
        self.state = folder / "state.json"
        if isinstance(scenario, str):
            path = CHIPS / f"{scenario}.json"
        else:
            path = folder / "scenario.json"
            path.write_text(json.dumps({"tags": scenario}))
        self.options = ("--link", "m2-320", "--scenario", path, "--state", self.state)

    def run(self, *args, status=0):
        return events(*args, *self.options, status=status)

    def outcomes(self, *args, status=0):
        return [event for event in self.run(*args, status=status) if "ok" in event]

    def tag(self):
        return json.loads(self.state.read_text())["tags"][0]


@pytest.fixture
def bench(tmp_path):
    return lambda scenario: Bench(tmp_path, scenario)


@pytest.mark.parametrize("chip, blocks", [
    ({}, [6]),
    ({"block_write_words": 2}, [6, 1, 2, 2, 1]),
    ({"block_write_words": 1}, [6, 1, 2, 1, 1, 1, 1, 1]),
    ({"block_write": False}, [6, 6, 1, 1]),
])
def test_a_block_is_split_and_then_written_word_by_word(bench, chip, blocks):
    at = bench([{"chip": chip}])
    said = at.run("write", "--block", "--offset", 1, "--data", SIX_WORDS, "--all-frames")
    assert [frame["word_count"] for frame in of_type(said, "BlockWrite")] == blocks
    assert len(of_type(said, "Write")) == (0 if chip.get("block_write", True) else 6)
    assert at.tag()["user"] == "0000" + SIX_WORDS
    assert at.tag().get("chip", {}) == chip


def test_a_short_bank_is_read_in_one_command_once_a_tag_has_shown_its_size(bench):
    said = bench([{"count": 5}]).run("read", "--all-frames")
    assert [frame["word_count"] for frame in of_type(said, "Read")] == [128, 0, 0, 0, 0, 0]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_banks_of_all_sizes_are_read_whole_in_one_field(bench, seed):
    sizes = [4, 4, 4, 32, 128, 200, 256, 300, 600]
    at = bench([{"epc": f"{i:04X}", "user_words": size} for i, size in enumerate(sizes)])
    read = [0] * len(sizes)
    for outcome in at.outcomes("read", "--seed", seed):
        read[int(outcome["epc"], 16)] += len(outcome["data"]) // 4
    assert read == sizes


def test_a_long_write_whose_last_part_cannot_fit_changes_nothing(bench):
    at = bench([{"user_words": 520}])
    (outcome,) = at.outcomes("write", "--block", "--data", "CAFE" * 521, status=1)
    assert outcome["cause"] == "memory_overrun" and "user" not in at.tag()


def test_room_before_a_hop_follows_the_time_that_writes_take():
    said = events("write", "--tags", 20, "--region", "fcc", "--mask", 3074, "--bank", "epc",
                  "--offset", 2, "--data", SIX_WORDS, "--all-frames")
    channels = [frame["freq_hz"] for frame in of_type(said, "Write")]
    assert len(channels) == 120 and len(set(channels)) <= 6
    assert all(len(set(channels[i:i + 6])) == 1 for i in range(0, 120, 6))


def test_access_uses_a_session_whose_flags_outlast_a_fade(bench):
    at = bench([{"count": 2, "tid": "E2001050"}])
    for flags, session in [((), 2), (("--keep-flags",), 0), (("--session", 0), 0)]:
        said = at.run("read", "--all-frames", *flags)
        assert {frame["session"] for frame in of_type(said, "Query")} == {session}


def test_a_chip_without_block_erase_is_given_zeros(bench):
    at = bench([{"user": SIX_WORDS, "chip": {"block_erase": False}}])
    at.run("write", "--offset", 1, "--erase", 4)
    assert at.tag()["user"] == "1111" + "0000" * 4 + "6666"


def test_the_minimal_chip_takes_a_new_epc_and_only_one_lock(bench):
    at = bench("minimal")
    at.run("write", "--set-epc", SIX_WORDS, "--block", "--password", "12345678")
    [too_long] = at.outcomes("write", "--set-epc", "7777" * 8, status=1)
    assert too_long["cause"] == "memory_overrun" and at.tag()["epc"] == SIX_WORDS
    [refused] = at.outcomes("lock", "--bank", "epc", status=1)
    assert refused["cause"] == "not_supported" and "lock everything" in refused["reason"]
    assert "--yes" in gen2("lock", "--all", "--permanent", *at.options, status=2).stderr
    at.run("lock", "--all", "--permanent", "--yes")
    assert set(at.tag()["locks"].values()) == {"permanently_locked"}


def test_every_bank_of_a_chip_without_user_memory_can_be_locked(bench):
    at = bench([{"user_words": 0}])
    at.run("lock", "--all")
    assert at.tag()["locks"]["epc"] == "locked"
    at.run("lock", "--all", "--unlock")
    assert "locks" not in at.tag()


def test_a_security_timeout_is_waited_out_and_not_blamed(bench):
    at = bench("guarded")
    said = at.run("write", "--data", "1234", "--password", "ACCEC0DF", "--all-frames", status=1)
    assert {frame["error"] for frame in of_type(said, "Error")} == {"security timeout"}
    assert [event["cause"] for event in of_type(said, "write")] == ["wrong_password"]
    [kill] = at.outcomes("kill", "--kill-password", "DEADC0DF", "--yes", status=1)
    assert kill["cause"] == "wrong_password" and "unconfirmed" not in kill
    at.run("write", "--data", "1234", "--password", "ACCEC0DE")


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_chip_short_of_power_is_written_and_killed(bench, seed):
    at = bench("marginal")
    said = at.run("write", "--set-epc", SIX_WORDS * 2, "--seed", seed, "--all-frames")
    assert {frame["error"] for frame in of_type(said, "Error")} == {"insufficient power"}
    assert at.tag()["epc"] == SIX_WORDS * 2
    at.run("kill", "--kill-password", "DEADC0DE", "--yes", "--seed", seed)
    assert at.tag()["killed"]


def test_a_chip_that_never_has_the_power_says_so(bench):
    [outcome] = bench([{"chip": {"weak_write_percent": 100}}]).outcomes(
        "write", "--data", SIX_WORDS, status=1)
    assert outcome["cause"] == "insufficient_power" and "nothing was written" in outcome["reason"]


def test_kilobytes_are_written_and_read_across_hops(bench):
    data = "".join(f"{i * 40503 % 65536:04X}" for i in range(1, 1001))
    at = bench([{"user_words": 2000}])
    written = at.outcomes("write", "--block", "--offset", 100, "--data", data, "--region", "fcc")
    assert sum(piece["words_written"] for piece in written) == 1000
    assert at.tag()["user"] == "0000" * 100 + data
    said = events("read", "--state", at.state, "--region", "fcc", "--rate", "500k")
    pieces = of_type(said, "read")
    assert "".join(piece["data"] for piece in pieces) == "0000" * 100 + data + "0000" * 900
    assert [piece.get("more", False) for piece in pieces] == [True] * (len(pieces) - 1) + [False]
    assert pieces[1]["offset"] == len(pieces[0]["data"]) // 4
    assert said[-1]["hops"] > 1 and said[-1]["succeeded"] == 1


@pytest.mark.parametrize("words", [2, 255, 256, 600])
@pytest.mark.parametrize("between", [":", " ", "-"])
def test_long_hex_is_read_as_people_type_it(bench, words, between):
    data = bytes(1 + i % 251 for i in range(2 * words))
    at = bench([{"user": f"0x{data.hex(between)}\u00a0\r"}])
    at.run("read", "--words", 1)
    assert at.tag()["user"] == data.hex().upper()


def test_permalocked_blocks_stop_a_write_which_says_how_far_it_came(bench):
    at = bench("large")
    assert "--yes" in gen2("permalock", "--block", 17, *at.options, status=2).stderr
    at.run("permalock", "--block", 17, "--blocks", 2, "--yes")
    [shown] = at.outcomes("permalock", "--show", "--block", 15, "--blocks", 5)
    assert shown["bits"] == "00110"
    [outcome] = at.outcomes("write", "--offset", 17 * 32 - 2, "--data", SIX_WORDS, status=1)
    assert (outcome["cause"], outcome["words_written"]) == ("memory_locked", 2)
    assert at.tag()["user"].endswith("000011112222")


def test_a_cipher_may_work_for_long(bench):
    said = bench("slow-cipher").run("auth", "--suite", "aes", "--all-frames")
    assert sum(frame.get("working", False) for frame in of_type(said, "Reply")) == 150
    assert [event["ok"] for event in of_type(said, "auth")] == [True]
