"""gen2 inventory in simulation."""
import json
import signal
import subprocess

import pytest
from program import PROGRAM, events, gen2, of_type

FAST = ("--link", "fm0-320")
EPCS = ["AAAA0001", "AAAA0002", "AAAB0001", "5555000100020003"]


@pytest.fixture
def known(tmp_path):
    path = tmp_path / "known.json"
    tags = [{"epc": epc, "user": f"{i:04X}"} for i, epc in enumerate(EPCS)]
    path.write_text(json.dumps({"tags": tags}))
    return (*FAST, "--scenario", path)


def epcs(found):
    return sorted(e["epc"] for e in of_type(found, "EPC"))


def test_a_thousand_tags_at_a_commercial_rate():
    found = events("inventory", "--radio", "sim", "--tags", 1000, "--link", "fm0-640")
    assert len(set(epcs(found))) == found[-1]["unique"] == 1000
    assert 1000 / found[-1]["air_s"] >= 1100


def test_a_read_has_its_measurements_and_uri():
    read, summary = events("inventory", "--tags", 1, "--region", "etsi")
    assert read["crc"] == "ok" and read["uri"].startswith("urn:epc:tag:sgtin-96:")
    assert read["freq_hz"] in (865.7e6, 866.3e6, 866.9e6, 867.5e6)
    assert {"t", "rssi_db", "phase_deg", "blf_hz"} <= set(read)
    assert 75 <= summary["t2_us"] <= 500 and summary["late_commands"] == 0


@pytest.mark.parametrize("masks, expected", [
    (["AAAA"], [0, 1]),
    (["AAAA/15"], [0, 1, 2]),
    (["epc:48:0001"], [0, 2, 3]),
    (["AAAA", "epc:0x30:0001"], [0]),
    (["AAAB", "5555@1"], [2, 3]),
    (["AAAA@4"], [2, 3]),
    (["user:0003"], [3]),
])
def test_masks(known, masks, expected):
    options = [word for mask in masks for word in ("--mask", mask)]
    assert epcs(events("inventory", *known, *options)) == sorted(EPCS[i] for i in expected)


def test_truncated_replies_carry_the_rest_of_the_epc(known):
    found = events("inventory", *known, "--mask", "AAAA", "--truncate")
    assert epcs(found) == ["0001", "0002"]
    assert all(len(e["bits"]) == 5 + 16 + 16 for e in of_type(found, "EPC"))


@pytest.mark.parametrize("session", range(4))
@pytest.mark.parametrize("target, reads", [("a", 4), ("b", 4), ("dual", 8)])
def test_sessions_and_targets(known, session, target, reads):
    summary = events("inventory", *known, "--session", session, "--target", target)[-1]
    assert (summary["unique"], summary["reads"]) == (4, reads)


@pytest.mark.parametrize("session, times_read", [(0, 4), (1, 1), (2, 1)])
def test_flags_persist_over_hops_by_session(known, session, times_read):
    summary = events("inventory", *known, "--region", "fcc", "--duration-s", 1.5, "--keep-flags",
                     "--session", session)[-1]
    assert (summary["hops"], summary["reads"]) == (3, 4 * times_read)


def test_a_seed_gives_the_same_bytes(tmp_path):
    runs = [gen2("inventory", *FAST, "--seed", seed, "--record", tmp_path / name, "--json").stdout
            for name, seed in (("a", 7), ("b", 7), ("c", 8))]
    data = [(tmp_path / f"{name}.sigmf-data").read_bytes() for name in "abc"]
    assert runs[0] == runs[1] != runs[2] and data[0] == data[1] != data[2]


@pytest.mark.parametrize("link", [
    "fm0-40", "fm0-640", "m2-320 --modulation ssb-ask", "m4-250 --modulation pr-ask --trext 1",
    "m8-160 --latency-us 600", "fm0-173 --tari-us 12.5 --rate 3.07M"])
def test_decode_finds_what_the_reader_said_and_read(tmp_path, link):
    live = events("inventory", "--link", *link.split(), "--tags", 10, "--all-frames",
                  "--record", tmp_path / "run")
    decoded = events("decode", tmp_path / "run")

    def sure(found):
        return [e for e in found if e.get("from") == "reader" or e.get("crc") == "ok"]
    assert [e["bits"] for e in sure(decoded)] == [e["bits"] for e in sure(live)]
    assert [e["t"] for e in sure(decoded)] == pytest.approx([e["t"] for e in sure(live)], abs=4e-6)


def test_ctrl_c_ends_with_a_summary_and_a_whole_recording(tmp_path):
    command = [PROGRAM, "inventory", "--duration-s", "1000", "--json", "--record", tmp_path / "run"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        summary = json.loads(process.stdout.readlines()[-1])
    assert process.returncode == 0 and summary["air_s"] < 1000
    assert events("decode", tmp_path / "run")[-1]["unique"] == summary["unique"]


@pytest.mark.parametrize("options, cause", [
    ("--link fm0-700", "640"),
    ("--link m3-160", "m3-160"),
    ("--link fm0-640 --rate 1e6", "rate"),
    ("--tari-us 30", "25"),
    ("--tags many", "whole number"),
    ("--q 16", "0 to 15"),
    ("--mask reserved:00", "epc, tid or user"),
    ("--mask 30/9", "BITS"),
    ("--epc 307", "whole words"),
    ("--truncate", "--mask"),
    ("--region fcc --freq 915M", "not both"),
    ("--radio hackrf", "hackrf"),
    ("--radio uhd:type=virt", "--region"),
    ("--tag 5", "no option --tag"),
    ("--state=", "--state is empty"),
])
def test_bad_usage_names_the_cause(options, cause):
    assert cause in gen2("inventory", *options.split(), status=2).stderr


def test_an_empty_field_is_no_failure_but_latency_is():
    assert "no tag answered" in gen2("inventory", "--tags", 0).stderr
    late = gen2("inventory", "--link", "m4-160", "--latency-us", 700, status=1)
    assert "latency" in late.stderr and "fm0-40 would work" in late.stderr


@pytest.mark.parametrize("options, cause", [
    ("--tags 30 --q 1 --fixed-q --no-collision-recovery", "raise --q"),
    ("--keep-flags --target b", "--keep-flags"),
    ("--duration-s 0.001", "before its first Query"),
    ("--tags 3 --mask 30 --truncate --link m4-160 --latency-us 450", "truncated EPC"),
])
def test_a_poor_result_is_explained(options, cause):
    assert cause in gen2("inventory", *FAST, *options.split()).stderr


def test_a_refused_run_leaves_recordings_alone(tmp_path):
    earlier = tmp_path / "run.sigmf-data"
    earlier.write_text("earlier")
    gen2("inventory", "--mask", "tid:E2", "--truncate", "--record", earlier, "--force", status=2)
    assert list(tmp_path.iterdir()) == [earlier] and earlier.read_text() == "earlier"


def test_help_takes_a_command():
    assert gen2("help", "inventory").stdout == gen2("inventory", "--help").stdout
