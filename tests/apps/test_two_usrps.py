"""A reader process and a tag process, each through the real libuhd, on shared virtual air."""
import signal

import pytest

import program
import virtual_usrp as usrp
from program import of_type

# Each device takes 400 us to answer, and a packet of 32 us comes on top.
RADIO = ["--freq", "915M", "--latency-us", 440, "--json"]
EXTRA_T1 = ["--extra-t1-us", 600]
OFFSET_HZ = 2000
SECRET = ["--id", "1E7E", "--ssk", "51C9"]


def converse(folder, reader, tag, status=0, offset_hz=OFFSET_HZ, extra_t1=EXTRA_T1):
    """Returns the events of both. The tag's replies reach the reader 35 dB below its leakage."""
    device = {"air": folder / "air", "latency_us": 400}
    with usrp.start("tag", *tag, *RADIO, *extra_t1, "--duration-s", 0.3, offset_hz=offset_hz,
                    loss_db=20, **device) as process:
        done = usrp.run(*reader, *RADIO, *extra_t1, status=status, **device)
        heard = usrp.finish(process, status=None)
    return usrp.json_lines(done.stdout), usrp.json_lines(heard.stdout)


@pytest.mark.parametrize("link", usrp.thinned(["fm0-40", "m4-160"]))
@pytest.mark.parametrize("offset_hz", usrp.thinned([OFFSET_HZ, -OFFSET_HZ]))
def test_reader_and_tag_authenticate_each_other(tmp_path, link, offset_hz):
    reader, tag = converse(tmp_path, ["auth", *SECRET, "--link", link, "--rate", "2M"], SECRET,
                           offset_hz=offset_hz)
    assert [outcome["ok"] for outcome in of_type(reader, "auth")] == [True]
    assert tag[-1]["carrier_offset_hz"] == pytest.approx(-offset_hz, abs=20)
    assert tag[-1]["late_replies"] == reader[-1]["late_commands"] == 0
    assert tag[-1]["underflows"] == reader[-1]["underflows"] == 0


def test_both_keep_the_renewed_secret_for_the_next_run(tmp_path):
    database, tag_file = ["--db", tmp_path / "db"], tmp_path / "tag.json"
    program.gen2("enroll", "create", "pallet-7", *database, "-o", tag_file)
    versions = {tag_file.read_text()}
    for _ in range(2):
        reader, _ = converse(tmp_path, ["auth", *database], ["--tag-file", tag_file])
        [outcome] = of_type(reader, "auth")
        assert outcome["ok"] and outcome["tag"] == "pallet-7"
        versions.add(tag_file.read_text())
    assert len(versions) == 3


def test_a_tag_with_another_secret_is_refused(tmp_path):
    reader, _ = converse(tmp_path, ["auth", *SECRET], ["--id", "1E7E", "--ssk", "51C8"], status=1)
    assert {outcome["ok"] for outcome in of_type(reader, "auth")} == {False}


def test_without_extra_t1_the_tag_says_how_much_it_needs(tmp_path):
    _, tag = converse(tmp_path, ["auth", *SECRET], SECRET, status=1, extra_t1=[])
    assert tag[-1]["late_replies"] > 0
    # 440 us of latency and a data-1 to see the command's end are 240 us past T1; then a margin.
    assert tag[-1]["advised_extra_t1_us"] == 300
    reader, tag = converse(tmp_path, ["auth", *SECRET], SECRET, extra_t1=["--extra-t1-us", 300])
    assert tag[-1]["late_replies"] == 0
    assert of_type(reader, "auth")[0]["ok"]


def test_what_is_written_to_the_tag_is_read_back(tmp_path):
    tag_file = tmp_path / "tag.json"
    program.gen2("enroll", "create", "t", "--db", tmp_path / "db", "--epc", "1234", "-o", tag_file)
    tag = ["--tag-file", tag_file]
    converse(tmp_path, ["write", "--epc", "1234", "--bank", "user", "--data", "C0DEF00D"], tag)
    reader, _ = converse(tmp_path, ["read", "--epc", "1234", "--bank", "user", "--words", 2], tag)
    assert of_type(reader, "read")[0]["data"] == "C0DEF00D"


def test_the_tag_outlives_a_reader_that_is_killed(tmp_path):
    device = {"air": tmp_path / "air", "latency_us": 400}
    with usrp.start("tag", "--epc", "1234", *RADIO, *EXTRA_T1, **device) as tag:
        with usrp.start("inventory", *RADIO, *EXTRA_T1, "--duration-s", 1000, "--target", "dual",
                        **device) as reader:
            assert reader.stdout.readline()
        tag.send_signal(signal.SIGINT)
        out = tag.stdout.read()
        assert tag.wait() == 0
    assert usrp.json_lines(out)[-1]["replies"] >= 2
