"""One answer, whoever asks: the program, the C interface, Python and GNU Radio."""
import json
import shutil
import subprocess
import sys
import warnings
from collections import namedtuple

import numpy as np
import pytest
import program
from program import BUILD, SANITIZED, of_type

DONE, FAILED, REFUSED = 0, 1, 2
Answer = namedtuple("Answer", "events status message")

FIRST, SECOND = "AAAA0001", "3074257BF7194E4000001A85"
SECOND_URI = "sgtin-96:3.0614141.812345.6789"
PAIR = {"scenario": "pair.json", "link": "m4-250"}
KILL = {**PAIR, "kill_password": "DEADC0DE"}
# A name, its operands, its options, and how it must end.
READER_JOBS = [
    ("inventory", [], {"tags": 12, "seed": 3, "link": "m2-320"}, DONE),
    ("inventory", [], {"tags": 3, "region": "fcc", "duration_s": 0.45}, DONE),
    ("inventory", [], {**PAIR, "tid": True, "session": "S1", "q": 2}, DONE),
    ("inventory", [], {**PAIR, "mask": ["30", "tid:E2"]}, DONE),
    ("inventory", [], {"tags": 0}, DONE),
    ("inventory", [], {"tags": 2, "link": "fm0-640", "latency_us": 700}, FAILED),
    ("read", [], {**PAIR, "bank": "tid", "words": 2}, DONE),
    ("read", [], {**PAIR, "offset": 9000, "words": 1}, FAILED),
    ("write", [], {**PAIR, "epc": SECOND_URI, "data": "CA:FE"}, DONE),
    ("write", [], {"tags": 1, "data": "CAFE"}, DONE),
    ("lock", [], {**PAIR, "epc": FIRST, "bank": "user", "permanent": True, "yes": True}, DONE),
    ("kill", [], {**KILL, "mask": "AAAA", "yes": True}, DONE),
    ("untraceable", [], {**PAIR, "epc": SECOND, "epc_words": 2}, DONE),
    ("write", [], {**PAIR, "epc": FIRST, "set_epc": "sgtin-96:3.0614141.812345.7"}, DONE),
    ("permalock", [], {**PAIR, "epc": FIRST, "block": 1, "yes": True}, DONE),
    ("send", [], {"tags": 1, "data": "C2", "bits": "10 00000000 00000010", "add_handle": True,
                  "add_crc": True}, DONE),
    ("access", [], {**PAIR, "epc": FIRST, "do": ["write data=CAFE", "read words=1"]}, DONE),
    ("challenge", [], {"tags": 1, "message": "0000E4D3000B55C8C30508FD"}, FAILED),
    ("auth", [], {"tags": 2, "suite": "paper", "show_epc": True, "read": 1}, DONE),
    ("auth", [], {"tags": 2, "suite": "ascon", "show_epc": True, "write": "C0DE"}, DONE),
    ("write", [], {**PAIR, "data": "CAFE"}, REFUSED),
    ("kill", [], {**KILL, "epc": FIRST}, REFUSED),
    ("kill", [], {**KILL, "yes": True}, REFUSED),
    ("inventory", [], {"radio": "uhd:type=virt"}, REFUSED),
    ("inventory", [], {"radio": "elsewhere"}, REFUSED),
    ("inventory", [], {"region": "fcc", "freq": 915e6}, REFUSED),
    ("inventory", [], {"q": 16}, REFUSED),
    ("read", [], {"bank": "rom"}, REFUSED),
    ("track", [], {**PAIR, "epc": FIRST, "duration_s": 0.05}, DONE),
    ("sweep", [], {"tags": 1, "link": "m4-250", "region": "etsi"}, DONE),
    ("doctor", [], {"tags": 1}, DONE),
]
OTHER_JOBS = [
    ("decode", ["air"], {}, DONE),
    ("decode", ["air"], {"type": "EPC", "end_s": "1 s"}, DONE),
    ("decode", ["absent.cf32"], {"rate": "2 Msps"}, REFUSED),
    ("audit", ["air"], {}, DONE),
    ("view", ["air"], {"out": "air.html"}, DONE),
    ("capture", [], {"duration_s": 0.03}, DONE),
    ("tag", [], {"epc": FIRST}, REFUSED),
    ("prng", [], {"seed": "ACE1", "bits": 70001}, DONE),
    ("enroll", ["create", "pallet-7"], {"db": "tags.db"}, DONE),
    ("server", ["init"], {"credentials": "lab"}, DONE),
]


def run_process(command, prefix):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    message = done.stderr.splitlines()[-1].removeprefix(prefix) if done.returncode else ""
    return Answer(list(map(json.loads, done.stdout.splitlines())), done.returncode, message)


def pairs(options):
    return [(key, each) for key, value in options.items()
            for each in (value if isinstance(value, list) else [value])]


def ask_program(name, operands, options):
    flags = [f"--{key.replace('_', '-')}" + ("" if value is True else f"={value}")
             for key, value in pairs(options)]
    return run_process([program.PROGRAM, name, *operands, *flags, "--json"], "gen2: ")


def ask_c(name, operands, options):
    settings = [f"{key}={value}" for key, value in pairs(options)]
    return run_process([BUILD / "examples/job", name, *operands, *settings], "error: ")


def ask_python(name, operands, options):
    gen2 = program.python_package()
    events = []
    try:
        with warnings.catch_warnings(action="ignore"):
            events.extend(getattr(gen2, name)(*operands, **options))
    except gen2.Error as error:
        return Answer(events, REFUSED if isinstance(error, gen2.InputError) else FAILED, str(error))
    return Answer(events, DONE, "")


def gnuradio():
    sys.path.insert(0, str(program.SOURCE / "tests/grc"))
    return pytest.importorskip("rig")


def ask_gnuradio(name, _, options):
    rig, left = gnuradio(), dict(options)
    try:
        reader = rig.gen2.reader(
            rig.gen2.link(left.pop("link", "fm0-40")),
            rig.gen2.radio(left.pop("radio", "sim"), left.pop("freq", 0), left.pop("region", ""),
                           latency_us=left.pop("latency_us", 0)),
            rig.gen2.field(left.pop("tags", 5), left.pop("scenario", ""), left.pop("seed", 1)),
            rig.gen2.backend(left.pop("suite", "")), {"command": name, **left})
    except ValueError as error:
        return Answer([], REFUSED, str(error))
    flow = rig.Flow(reader, rig.nowhere())
    heard = flow.listen(reader)
    flow.finish()
    events = heard()
    if events[-1]["type"] == "failure":
        return Answer(events[:-1], REFUSED, events[-1]["text"])
    assert events[-1].pop("command") == name
    return Answer(events, None, None)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    tags = [{"epc": epc, "kill_password": "DEADC0DE"} for epc in (FIRST, SECOND_URI)]
    (folder / "pair.json").write_text(json.dumps({"version": 1, "tags": tags}))
    program.gen2("auth", "--id", "1E7E", "--ssk", "51C9", "--record", folder / "air")
    return folder


@pytest.fixture
def ask(files, tmp_path, monkeypatch):
    def in_a_fresh_folder(front_end, *request):
        monkeypatch.chdir(shutil.copytree(files, tmp_path / front_end.__name__))
        return front_end(*request)
    return in_a_fresh_folder


@pytest.mark.parametrize("front_end", [ask_c, ask_python])
@pytest.mark.parametrize("name, operands, options, status", READER_JOBS + OTHER_JOBS)
def test_the_library_answers_as_the_program(ask, front_end, name, operands, options, status):
    expected = ask(ask_program, name, operands, options)
    assert expected.status == status and (expected.events or status == REFUSED)
    assert ask(front_end, name, operands, options) == expected


@pytest.mark.skipif(SANITIZED, reason="GNU Radio is not built with sanitizers")
@pytest.mark.parametrize("name, operands, options, status", READER_JOBS)
def test_gnu_radio_answers_as_the_program(ask, name, operands, options, status):
    """Its reader tells of every frame, and has no exit status but the summary."""
    every_frame = {"all_frames": True} if "--all-frames" in program.help_of(name) else {}
    expected = ask(ask_program, name, operands, {**options, **every_frame})
    if status != REFUSED:
        expected = Answer(expected.events, None, None)
    assert ask(ask_gnuradio, name, operands, options) == expected


def test_the_table_has_every_job():
    listed = {line.split()[0] for line in program.help_of().splitlines() if line.startswith("  ")}
    assert listed - {"demo", "llrp"} == {job[0] for job in READER_JOBS + OTHER_JOBS}


@pytest.mark.skipif(SANITIZED, reason="GNU Radio is not built with sanitizers")
def test_all_decode_a_recording_whose_mean_was_taken_out(tmp_path):
    program.gen2("inventory", "--tags", 20, "--record", tmp_path / "air")
    samples = np.fromfile(tmp_path / "air.sigmf-data", np.complex64)
    samples -= samples.mean()
    samples.tofile(tmp_path / "air.sigmf-data")
    expected = [event for event in program.events("decode", tmp_path / "air") if "from" in event]
    assert len({event["epc"] for event in of_type(expected, "EPC") if event["crc"] == "ok"}) == 20
    assert ask_python("decode", [samples], {"rate": 2e6}).events[:-1] == expected
    rig = gnuradio()
    sniffer = rig.gen2.sniffer()
    flow = rig.Flow(rig.gen2.recording_source(str(tmp_path / "air")), sniffer)
    heard = flow.listen(sniffer)
    flow.finish()
    rig.assert_same_events(rig.frames(heard()), expected)
