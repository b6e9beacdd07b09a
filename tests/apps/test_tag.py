"""gen2 tag by itself. test_two_usrps.py has it meet a reader."""
import pytest
import virtual_usrp as usrp
from program import gen2

RADIO = ["--freq", "915e6", "--duration-s", 0.01]


@pytest.mark.parametrize("options, cause", [
    ([], "--tag-file"),
    (["--tag-file", "a.json", "--epc", "1234"], "either"),
    (["--tag-file", "absent.json"], "absent.json"),
    (["--epc", "123"], "EPC"),
    (["--epc", "1234", "--n", 64], "secret"),
    (["--ssk", "51C9"], "go together"),
    (["--id", "1E7E", "--ssk", "51C9X"], "4 hex digits"),
])
def test_a_mistake_is_named_and_leaves_no_recording(tmp_path, options, cause):
    done = usrp.run("tag", *options, *RADIO, "--record", tmp_path / "heard", status=2)
    assert cause in done.stderr and "51C9" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_the_simulator_has_no_reader_to_hear():
    assert "USRP" in gen2("tag", "--epc", "1234", status=2).stderr


def test_with_no_reader_it_sends_nothing_and_says_what_to_check(tmp_path):
    journal = tmp_path / "journal"
    done = usrp.run("tag", "--id", "1E7E", "--ssk", "51C9", *RADIO, journal=journal)
    assert "No reader was heard" in done.stdout
    assert "only --tag-file keeps it" in done.stderr
    assert "1E7E" not in done.stdout + done.stderr and "51C9" not in done.stdout + done.stderr
    assert usrp.spells(journal) == []


def test_the_summary_leaves_out_what_was_not_measured():
    [summary] = usrp.events("tag", "--key", "00" * 16, *RADIO)
    assert summary["air_s"] == pytest.approx(0.01, abs=1e-3)
    assert summary["commands"] == summary["late_replies"] == 0
    assert "carrier_offset_hz" not in summary and "t1_mean_us" not in summary
