"""A reader's readings as CSV, with TIDs, and as a live table."""
import csv
import json
import os
import pty
import re
import subprocess
from datetime import datetime, timezone

import pytest
from program import PROGRAM, events, gen2, of_type

CHIPS = {"000000000000000000000001": ("E280116020001234", "Impinj"),
         "1234E567": ("E2C0689400005678", "NXP")}


@pytest.fixture
def field(tmp_path):
    tags = [{"epc": epc, "tid": tid} for epc, (tid, _) in CHIPS.items()]
    (tmp_path / "field.json").write_text(json.dumps({"tags": tags}))
    return "--scenario", tmp_path / "field.json", "--freq", "915M"


def rows(*arguments):
    return list(csv.DictReader(gen2(*arguments).stdout.splitlines()))


def test_csv_has_the_events_and_the_time_of_day(field):
    before = datetime.now(timezone.utc)
    table = rows("inventory", *field, "--duration-s", 0.2, "--csv")
    reads = of_type(events("inventory", *field, "--duration-s", 0.2), "EPC")
    assert [(row["epc"], float(row["t"]), float(row["phase_deg"])) for row in table] == \
        [(read["epc"], read["t"], read["phase_deg"]) for read in reads]
    times = [datetime.fromisoformat(row["time"]) for row in table]
    assert before <= times[0] <= datetime.now(timezone.utc)
    assert (times[-1] - times[0]).total_seconds() == \
        pytest.approx(reads[-1]["t"] - reads[0]["t"], abs=3e-6)


def test_a_spreadsheet_gets_hex_that_is_no_number(field, tmp_path):
    table = rows("inventory", *field, "--tid", "--spreadsheet", "--record", tmp_path / "air")
    assert {(row["epc"], row["tid"]) for row in table} == \
        {("0x" + epc, "0x" + tid) for epc, (tid, _) in CHIPS.items()}
    assert all(re.fullmatch("0b[01]+", row["bits"]) for row in table)
    for more in ([], ["--summary"]):
        decoded = rows("decode", tmp_path / "air", "--spreadsheet", "--type", "EPC", *more)
        assert {row["epc"] for row in decoded} == {"0x" + epc for epc in CHIPS}


def test_each_read_has_its_tid_and_maker(field):
    reads = of_type(events("inventory", *field, "--tid", "--duration-s", 0.3), "EPC")
    assert len(reads) > 10
    assert all((read["tid"], read["maker"]) == CHIPS[read["epc"]] for read in reads[:-1])
    assert re.search("1234E567 .* E2C0689400005678 NXP", gen2("inventory", *field, "--tid").stdout)


def test_a_repeated_read_logs_its_measurements(field):
    table = rows("read", *field, "--bank", "tid", "--words", 4, "--duration-s", 0.3, "--csv")
    table = [row for row in table if row["ok"] == "true"]
    assert len(table) > 10
    for row in table:
        assert row["data"] == CHIPS[row["epc"]][0] and float(row["freq_hz"]) == 915e6
        assert float(row["rssi_db"]) < 0 and abs(float(row["phase_deg"])) <= 180


def test_the_summary_counts_reads_a_second():
    summary = events("inventory", "--tags", 1, "--duration-s", 1)[-1]
    assert summary["reads_per_s"] == pytest.approx(summary["reads"], rel=0.01) and \
        summary["reads"] > 50
    said = gen2("inventory", "--tags", 1, "--duration-s", 1).stdout
    assert f"({summary['reads']} reads a second)" in said


def test_a_terminal_shows_a_live_table(field):
    screen, terminal = pty.openpty()
    with subprocess.Popen([PROGRAM, "inventory", *map(str, field), "--duration-s", "1e6"],
                          stdout=subprocess.PIPE, stderr=terminal) as process:
        shown = b""
        while shown.count(b"1234E567") < 2:
            shown += os.read(screen, 4096)
        process.terminate()
        assert b"\x1b" not in process.stdout.read()
    assert b"Unseen s" in shown and re.search(rb"\x1b\[\dA", shown)
