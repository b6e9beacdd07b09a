"""Our reader meets the tag core on an emulated Cortex-M0, from the command line to the samples."""
import random
import re
import shutil

import firmware
import pytest
from firmware import SECRET_OPTIONS, authentication, chip, emulate, meet
from program import gen2, of_type

pytestmark = pytest.mark.skipif(not all(map(shutil.which, firmware.TOOLS)),
                                reason=f"needs {', '.join(firmware.TOOLS)}")
EPC = "3074257BF7194E4000001A85"
MUTUAL = ["paper", "ascon"]
INTEGER_HELPERS = (r"__aeabi_(u?idiv(mod)?|[il]div0|llsl|llsr|lmul)|__gnu_thumb1_case_\w+"
                   r"|__(u?divsi3|ashldi3|lshrdi3|muldi3)")


@pytest.fixture(autouse=True, scope="module")
def images():
    firmware.build()


def passed(found):
    return [event["type"] for event in found if event.get("ok")]


@pytest.mark.parametrize("suite", firmware.SECRETS)
def test_it_fits_a_small_part_and_needs_no_floats_or_c_library(suite):
    flash, ram = firmware.flash_and_ram(suite)
    assert flash <= 16 * 1024 and ram + firmware.deepest_stack(suite) <= 8 * 1024
    helpers = {name for name in firmware.functions(suite) if name.startswith("__")}
    assert {name for name in helpers if not re.fullmatch(INTEGER_HELPERS, name)} == set()


@pytest.mark.parametrize("suite, link", [("plain", "fm0-160"), ("paper", "m2-250"),
                                         ("ascon", "m4-250")])
def test_it_is_inventoried(suite, link):
    with emulate(suite, EPC) as tag:
        found, _ = meet(tag, "inventory", "--link", link)
    assert {event["epc"] for event in of_type(found, "EPC")} == {EPC}


@pytest.mark.parametrize("suite", MUTUAL)
def test_a_private_tag_is_authenticated_and_keeps_all_through_a_power_cut(suite, tmp_path):
    database = ("--db", tmp_path / "tags.db")
    gen2("enroll", "create", "chip", *SECRET_OPTIONS[suite], "--no-tag-file", *database)
    with emulate(suite) as tag:
        for session in ("--write", "C0FFEE42"), (), ():
            found, exchanges = meet(tag, "auth", "--suite", suite, *database, *session, "--read", 2)
            assert of_type(found, "auth")[0]["tag"] == "chip" and "epc" not in found[0]
            assert of_type(found, "read")[0]["data"] == "C0FFEE42"
            assert sum(e.report.saves for e in authentication(exchanges)) == (suite == "paper")
            assert 1000 < exchanges[-1].report.stack_bytes <= firmware.deepest_stack(suite)
            tag.ask(chip.Request.RESTART)


def test_its_own_aes_agrees_with_the_back_ends():
    with emulate("aes") as tag:
        assert passed(meet(tag, "auth", *SECRET_OPTIONS["aes"])[0]) == ["auth"]


@pytest.mark.parametrize("suite", MUTUAL)
def test_with_another_secret_it_is_refused(suite):
    with emulate(suite, secret="FF" + firmware.SECRETS[suite][2:]) as tag:
        found, _ = meet(tag, "auth", *SECRET_OPTIONS[suite], status=1)
    assert "no enrolled tag" in of_type(found, "auth")[0]["reason"]


def test_ascons_instructions_do_not_depend_on_the_key_or_the_nonces():
    counts = set()
    for seed in range(4):
        key = random.Random(seed).randbytes(16).hex() if seed else "00" * 16
        with emulate("ascon", secret=key, seed=seed) as tag:
            _, exchanges = meet(tag, "auth", "--suite", "ascon", "--key", key)
        counts.add(tuple(e.report.suite_instructions for e in authentication(exchanges)))
    (first, second), = counts
    assert first > 10 * second > 0


def test_the_timer_counts_the_instructions_that_qemu_traces(tmp_path):
    select = "1010" "100" "000" "01" "00100000" "00000000" "0"
    trace = tmp_path / "trace"
    with emulate("plain", EPC) as tag:
        counted = tag.ask(chip.Request.COMMAND, select + "0" * 16).instructions
    with emulate("plain", EPC, options=("-singlestep", "-d", "exec,nochain", "-D", trace)) as tag:
        tag.ask(chip.Request.COMMAND, select + "0" * 16)
    where = [line.split()[-1] for line in trace.read_text().splitlines()]
    readings = [at for at in range(1, len(where)) if where[at] == "board_ticks" != where[at - 1]]
    assert counted == readings[-1] - readings[-2] > 1000
