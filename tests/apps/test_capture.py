"""gen2 capture, listening through the real libuhd."""
import fcntl
import json
import signal
import time

import pytest

import program
import virtual_usrp as usrp
from program import of_type

RADIO = ["--freq", "915M", "--rate", "2M"]


def replaying(path):
    return {"replay": path, "replay_at": 0.02}


@pytest.fixture(scope="module")
def conversation(tmp_path_factory):
    """A simulated inventory to replay, as device arguments, and the EPCs in it."""
    base = tmp_path_factory.mktemp("conversation") / "sim"
    events = program.events("inventory", "--rate", "2M", "--record", base)
    assert events[-1]["air_s"] < 0.25
    return replaying(base.with_suffix(".sigmf-data")), epcs(events)


def epcs(events):
    return {event["epc"] for event in of_type(events, "EPC") if event["crc"] == "ok"}


def meta_of(base):
    return json.loads(base.with_suffix(".sigmf-meta").read_text())


def samples_in(base):
    return base.with_suffix(".sigmf-data").stat().st_size / 8


def test_it_decodes_and_records_without_transmitting(conversation, tmp_path):
    replay, expected = conversation
    base = tmp_path / "r"
    events = usrp.events("capture", *RADIO, "--duration-s", 0.3, "--record", base,
                         journal=tmp_path / "j", **replay)
    assert epcs(events) == expected
    assert usrp.spells(tmp_path / "j") == []
    assert samples_in(base) == events[-1]["samples"] == 600000
    meta = meta_of(base)
    assert meta["global"]["core:hw"] == "USRP virtual"
    assert meta["captures"][0]["core:frequency"] == 915e6
    assert "core:datetime" in meta["captures"][0]
    assert len(meta["annotations"]) == events[-1]["commands"] + events[-1]["replies"]
    assert epcs(program.events("decode", base)) == expected


def test_an_overflow_starts_a_segment_and_keeps_later_times(conversation, tmp_path):
    options = ["capture", *RADIO, "--duration-s", 0.3]
    whole = usrp.events(*options, **conversation[0])
    torn = usrp.events(*options, "--record", tmp_path / "r", **conversation[0], overflow=0.04)
    assert torn[-1]["overflows"] == torn[-1]["gaps"] == 1
    assert len(meta_of(tmp_path / "r")["captures"]) == 2
    assert samples_in(tmp_path / "r") == torn[-1]["samples"] < whole[-1]["samples"]
    assert torn[-2]["t"] == pytest.approx(whole[-2]["t"], abs=2e-6)


def test_it_hears_a_reader_on_another_usrp(tmp_path):
    air = tmp_path / "air"
    with usrp.start("capture", *RADIO, "--duration-s", 0.3, "--json", air=air, offset_hz=2000,
                    coupling_db=-6) as listener:
        read = usrp.events("inventory", *RADIO, air=air, tags=3)
        heard = usrp.json_lines(usrp.finish(listener).stdout)
    assert len(epcs(read)) == 3
    assert epcs(heard) == epcs(read)


def test_it_names_the_steps_of_an_authentication(tmp_path):
    program.gen2("auth", "--id", "1E7E", "--ssk", "51C9", "--rate", "2M",
                 "--record", tmp_path / "a")
    heard = usrp.events("capture", *RADIO, "--duration-s", 0.1,
                        **replaying(tmp_path / "a.sigmf-data"))
    steps = [[event["step"] for event in events if "step" in event]
             for events in (heard, program.events("decode", tmp_path / "a"))]
    assert len(steps[0]) >= 3 and steps[0] == steps[1]


def test_it_hears_every_known_frame_of_a_real_recording():
    path = program.SHARED / "captures" / "anplus-m4-8msps.cf32"
    if not path.exists():
        pytest.skip("needs ../shared/captures")
    heard = usrp.events("capture", "--freq", "915M", "--rate", "8M", "--duration-s", 0.03,
                        **replaying(path))
    expected = usrp.json_lines(path.with_suffix(".expected.jsonl").read_text())
    assert of_type(expected, "RN16")
    assert {frame["bits"] for frame in expected} <= {event["bits"] for event in heard[:-1]}


def test_ctrl_c_closes_the_recording_whole(conversation, tmp_path):
    base = tmp_path / "r"
    with usrp.start("capture", *RADIO, "--record", base, "--json", **conversation[0],
                    pace=1) as process:
        while process.poll() is None and not (base.with_suffix(".sigmf-data").exists()
                                              and samples_in(base) > 200000):
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        summary = usrp.json_lines(usrp.finish(process).stdout)[-1]
    assert samples_in(base) == summary["samples"]
    assert len(meta_of(base)["annotations"]) == summary["commands"] + summary["replies"] > 0


def test_slow_output_drops_and_counts_samples(tmp_path):
    """The observer is stuck on a pipe that nobody reads, as it would be on a slow disk."""
    rate = ["--rate", "400k"]
    program.gen2("inventory", *rate, "--duration-s", 0.5, "--record", tmp_path / "sim")
    with usrp.start("capture", "--freq", "915M", *rate, "--duration-s", 4, "--json",
                    "--record", tmp_path / "r", replay="/dev/stdin", pace=1000) as process:
        fcntl.fcntl(process.stdout, fcntl.F_SETPIPE_SZ, 4096)
        # This returns only if the radio goes on taking samples.
        process.stdin.buffer.write((tmp_path / "sim.sigmf-data").read_bytes() * 8)
        done = usrp.finish(process)
    summary = usrp.json_lines(done.stdout)[-1]
    assert summary["dropped_samples"] > 400e3 and summary["overflows"] == 0
    assert f"{summary['dropped_samples']} samples were dropped" in done.stderr
    assert samples_in(tmp_path / "r") == summary["samples"]


def test_silence_is_explained_and_nothing_is_overwritten(tmp_path):
    options = ["capture", *RADIO, "--duration-s", 0.02, "--record", tmp_path / "r"]
    assert "no carrier was heard" in usrp.run(*options).stderr
    assert "--force" in usrp.run(*options, "--no-decode", status=2).stderr
    usrp.run(*options, "--no-decode", "--force")
    assert samples_in(tmp_path / "r") == 40000


def test_on_simulated_air():
    assert len(epcs(program.events("capture"))) == 5
