"""Installs the module in a folder, compiles every example there with grcc, and runs each."""
import contextlib
import json
import math
import os
import re
import signal
import subprocess
import sys
import threading

import pytest
import yaml

import program
import virtual_usrp as usrp
from program import of_type
from rig import PATIENCE_S, gen2

EXAMPLES = sorted((program.SOURCE / "grc" / "examples").glob("*.grc"))
BLOCKS = sorted((program.SOURCE / "grc" / "grc").glob("*.block.yml"))


class Installation:
    def __init__(self, folder):
        self.folder, self.prefix = folder, folder / "prefix"
        subprocess.run(["cmake", "--install", program.BUILD, "--component", "gnuradio", "--prefix",
                        self.prefix], check=True, capture_output=True)
        [package] = self.prefix.glob("lib/*/*-packages/gnuradio/gen2")
        self.env = {"PYTHONPATH": str(package.parents[1]), "HOME": str(folder),
                    "GRC_BLOCKS_PATH": str(self.prefix / "share/gnuradio/grc/blocks"),
                    "QT_QPA_PLATFORM": "offscreen", "XDG_RUNTIME_DIR": str(folder)}

    def compile(self, *flowgraphs):
        done = subprocess.run(["grcc", "-o", self.folder, *flowgraphs], text=True,
                              capture_output=True, env={**os.environ, **self.env})
        assert done.returncode == 0, done.stdout + done.stderr

    @contextlib.contextmanager
    def start(self, name, **options):
        flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
        with usrp.isolated(sys.executable, self.folder / f"{name}.py", *flags,
                           env=self.env) as process:
            watchdog = threading.Timer(PATIENCE_S, process.kill)
            watchdog.start()
            try:
                yield process
            finally:
                watchdog.cancel()

    def run(self, name, status=0, **options):
        with self.start(name, **options) as process:
            return usrp.finish(process, status)


def flowgraph_of_every_block(folder):
    """Each block with its default parameters, between whatever its ports need."""
    given = {"gen2_tag": {"epc": "1234"}, "gen2_tag_stream": {"epc": "1234"}}
    members, connections = [], []

    def add(name, kind, **parameters):
        members.append({"name": name, "id": kind, "parameters": parameters,
                        "states": {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}})

    add("strobe", "blocks_message_strobe")
    add("zeros", "blocks_null_source")
    for block in (yaml.safe_load(path.read_text()) for path in BLOCKS):
        name = "link" if block["id"] == "variable_gen2_link" else block["id"]
        add(name, block["id"], **given.get(name, {}))
        for port in block.get("inputs", []):
            connections.append(["strobe", "strobe", name, port["id"]] if "id" in port
                               else ["zeros", "0", name, "0"])
        for port in block.get("outputs", []):
            if "id" in port:
                connections.append([name, port["id"], "gen2_event_printer", "events"])
            else:
                add(f"{name}_sink", "blocks_null_sink", type=port["dtype"])
                connections.append([name, "0", f"{name}_sink", "0"])
    options = {"parameters": {"id": "every_block", "generate_options": "no_gui"}, "states": {}}
    path = folder / "every_block.grc"
    path.write_text(yaml.dump({"options": options, "blocks": members, "connections": connections,
                               "metadata": {"file_format": 1}}))
    return path


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    installation = Installation(tmp_path_factory.mktemp("gr"))
    examples = sorted(installation.prefix.glob("share/gnuradio/examples/gen2/*.grc"))
    assert [path.name for path in examples] == [path.name for path in EXAMPLES]
    installation.compile(*examples, flowgraph_of_every_block(installation.folder))
    return installation


def events_until(process, enough):
    events = []
    while not enough(events):
        line = process.stdout.readline()
        assert line, process.stderr.read()
        events += [json.loads(line)] if line.startswith("{") else []
    return events


def interrupt(process):
    process.send_signal(signal.SIGINT)
    usrp.finish(process)


def summaries(count):
    return lambda events: len(of_type(events, "summary")) == count


def epcs(events):
    return {event["epc"] for event in of_type(events, "EPC") if event["crc"] == "ok"}


def test_the_installed_module_finds_its_own_library(installed):
    script = "from gnuradio import gen2; print(open('/proc/self/maps').read())"
    maps = subprocess.check_output([sys.executable, "-c", script], env=installed.env, text=True)
    assert re.search(re.escape(str(installed.prefix)) + r"/\S*libgnuradio-gen2", maps)
    assert str(program.BUILD) not in maps


def test_every_block_is_in_companion_with_help(installed):
    generated = (installed.folder / "every_block.py").read_text()
    for name in dir(gen2):
        assert not isinstance(getattr(gen2, name), type) or f"gen2.{name}(" in generated
    assert all(yaml.safe_load(path.read_text())["documentation"] for path in BLOCKS)


def test_loopback_authenticates_its_tags_over_and_over(installed):
    with installed.start("loopback", tags=2, link_name="fm0-640") as process:
        events = events_until(process, summaries(2))
        interrupt(process)
    assert len(epcs(events)) == 2
    assert sorted(event["tag"] for event in of_type(events, "auth") if event["ok"]) == \
        ["tag-1", "tag-1", "tag-2", "tag-2"]


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    name = tmp_path_factory.mktemp("air") / "air"
    read = program.events("inventory", "--tags", 3, "--link", "m4-160", "--rate", 2e6, "--record",
                          name)
    return f"{name}.sigmf-data", epcs(read)


def test_sniff_file_prints_what_gen2_decode_does(installed, recording):
    path, known = recording
    events = usrp.json_lines(installed.run("sniff_file", file=path).stdout)
    assert epcs(events) == known
    assert [event["bits"] for event in events] == \
        [event["bits"] for event in program.events("decode", path)[:-1]]


def test_sniff_usrp_hears_a_reader_through_uhds_own_source(installed, recording):
    path, known = recording
    with installed.start("sniff_usrp", device=usrp.device(replay=path, pace=0.2)) as process:
        events = events_until(process, lambda events: epcs(events) == known)
        interrupt(process)
    assert all(event["freq_hz"] == 915e6 and "rx_time" in event for event in events)


def test_usrp_reader_reads_and_leaves_the_carrier_off(installed, tmp_path):
    journal = tmp_path / "journal"
    with installed.start("usrp_reader", device=usrp.device(tags=3, journal=journal),
                         region="fcc") as process:
        events = events_until(process, summaries(2))
        interrupt(process)
    assert [event["unique"] for event in of_type(events, "summary")] == [3, 3]
    spells = usrp.spells(journal)
    assert len(spells) >= 2
    assert all(902e6 < spell["freq_hz"] < 928e6 and "off_s" in spell for spell in spells)


def test_usrp_reader_reports_a_radio_that_vanishes(installed):
    with installed.start("usrp_reader", device=usrp.device(vanish=0.01), freq=915e6) as process:
        events_until(process, lambda events: of_type(events, "failure"))
        interrupt(process)


def test_usrp_tag_is_read_by_gen2_inventory(installed, tmp_path):
    air = {"air": tmp_path / "air"}
    with installed.start("usrp_tag", device=usrp.device(loss_db=20, **air), freq=915e6,
                         epc="C0DE0001") as process:
        read = usrp.events("inventory", "--freq", "915M", "--extra-t1-us", 900, "--rate", "2M",
                           "--q", 0, **air)
        events_until(process, lambda events: epcs(events) == {"C0DE0001"})
        interrupt(process)
    assert epcs(read) == {"C0DE0001"}


@pytest.mark.parametrize("name", ["usrp_reader", "usrp_tag"])
def test_nothing_is_transmitted_without_a_frequency(installed, name):
    assert "nothing is transmitted" in installed.run(name, status=1, device=usrp.device()).stderr


def test_error_rate_is_within_a_decibel_of_theory(installed):
    def theory(ebn0_db):
        """Coherent FM0: a frame of 128 bits is lost with any of its symbols."""
        return 1 - (1 - math.erfc(math.sqrt(10 ** (ebn0_db / 10))) / 2) ** 129

    printed = installed.run("error_rate", ebn0_db=7, frames=1000).stdout
    assert 0.7 * theory(7) < float(re.search(r"rate: (\S+)", printed)[1]) < theory(6)
