"""What decode prints: its styles, filters, summary and advice."""
import csv
import re

import numpy as np
import pytest
import sample_trace as trace
from program import gen2
from sample_trace import ENVELOPE, EPC, IQ, PAIRS, RATE, URI, decode, refused, stored

OTHER_EPC = "E2003412DC03011756040000"


@pytest.fixture(scope="module")
def three_rounds(tmp_path_factory):
    script = trace.inventory_round() + trace.inventory_round(OTHER_EPC) + trace.inventory_round()
    script[1] = (trace.reply, trace.RN16, 700)
    path = tmp_path_factory.mktemp("rounds") / "a.cf32"
    trace.render(script)[0].tofile(path)
    return path, "--rate", RATE


def test_summary(three_rounds):
    frames, summary, _ = decode(*three_rounds)
    assert [(tag["epc"], tag["reads"], tag.get("uri")) for tag in summary["tags"]] == [
        (EPC, 2, URI), (OTHER_EPC, 1, None)]
    assert (summary["tags"][0]["first_s"], summary["tags"][0]["last_s"]) == pytest.approx(
        (frames[3]["t"], frames[13]["t"]), abs=1e-6)
    counts = dict(unique=2, reads=3, commands=9, replies=6, bad_crcs=0, single_slots=3,
                  empty_slots=3, collided_slots=0, violations={"t2": 1})
    assert {key: summary[key] for key in counts} == counts
    measured = dict(tari_us=24, blf_hz=40e3, t1_us=250, t2_min_us=200, t2_max_us=700)
    assert {key: summary[key] for key in measured} == pytest.approx(measured, rel=0.02)
    assert decode(*three_rounds, "--summary")[:2] == ([], summary)


def test_dialogue(three_rounds):
    text = gen2("decode", *three_rounds).stdout
    assert re.match(r" +0\.001\d{3} +reader -> +Query .* q=0\n", text)
    assert re.search(rf"<- tag +EPC +epc={EPC}", text)
    assert re.search(rf"^{EPC} +2 +-\d+\.\d +{URI}$", text, re.M)
    assert re.search(r"^Out of spec +t2 in 1 frame$", text, re.M)


def test_csv_holds_what_json_does(three_rounds):
    rows = list(csv.DictReader(gen2("decode", *three_rounds, "--csv").stdout.splitlines()))
    frames = decode(*three_rounds)[0]
    assert len(rows) == len(frames) == 15
    for row, frame in zip(rows, frames):
        details = dict(pair.split("=") for pair in row.pop("details").split())
        cells = {**{key: cell for key, cell in row.items() if cell}, **details}
        assert cells.keys() == frame.keys()
        assert (cells["bits"], float(cells["t"])) == (frame["bits"], frame["t"])
    tags = csv.DictReader(gen2("decode", *three_rounds, "--csv", "--summary").stdout.splitlines())
    assert [(tag["epc"], tag["reads"]) for tag in tags] == [(EPC, "2"), (OTHER_EPC, "1")]


def test_filters(three_rounds):
    everything = decode(*three_rounds)[0]

    def shown(*options):
        return [everything.index(frame) for frame in decode(*three_rounds, *options)[0]]

    assert shown("--type", "epc,ack", "--type", "Select") == [2, 3, 7, 8, 12, 13]
    assert shown("--type", "tag") == [1, 3, 6, 8, 11, 13]
    assert shown("--epc", "e200") == [5, 6, 7, 8]
    assert shown("--epc", EPC, "--type", "EPC") == [3, 13]
    start, end = (everything[index]["t"] - 1e-5 for index in (4, 6))
    assert shown("--start-s", start, "--end-s", end) == [4, 5]
    assert "no frame type" in refused(*three_rounds, "--type", "Qeury")


def test_authentication_is_shown_as_steps(tmp_path):
    gen2("auth", "--radio", "sim", "--id", "1E7E", "--ssk", "51C9", "--record", tmp_path / "a")
    steps = [frame for frame in decode(tmp_path / "a")[0] if "step" in frame]
    assert [(step["from"], step["step"][:6]) for step in steps[:4]] == [
        ("reader", "step 1"), ("tag", "step 2"), ("reader", "step 5"), ("tag", "step 5")]
    assert f"nonce1={steps[1]['nonce1']}" in gen2("decode", tmp_path / "a").stdout


@pytest.mark.parametrize("rate", trace.thinned([None, 2, 48e3, 250e3, 2e6, 20e6, 1e9], 4))
def test_the_likely_rate_is_named(tmp_path, rate):
    IQ.tofile(tmp_path / "a.cf32")
    done = gen2("decode", tmp_path / "a.cf32", *["--rate", rate] * bool(rate), status=None)
    assert "about --rate 1000000" in done.stderr and "--format" not in done.stderr
    assert done.returncode == (0 if "Query" in done.stdout else 2)


CONTENTS = {"cf32": PAIRS, "cs16": stored(PAIRS, "<i2"), "cs8": stored(PAIRS, "i1"),
            "cu8": stored(PAIRS, "u1"), "f32": ENVELOPE}


@pytest.mark.parametrize("real, claimed", trace.thinned(
    ((a, b) for a in CONTENTS for b in CONTENTS if a != b), 9))
def test_the_likely_format_is_named(tmp_path, real, claimed):
    CONTENTS[real].tofile(tmp_path / f"a.{claimed}")
    done = gen2("decode", tmp_path / f"a.{claimed}", "--rate", RATE, status=None)
    assert done.stderr.rstrip().endswith(f"--format {real}")


def test_interleaved_channels_are_noticed(tmp_path):
    np.column_stack([IQ, -1j * IQ[::-1]]).tofile(tmp_path / "a.cf32")
    done = gen2("decode", tmp_path / "a.cf32", "--rate", RATE, status=None)
    assert "--format cf32 --channels 2" in done.stderr


@pytest.mark.parametrize("samples, seen", [
    (np.zeros(10000), "no carrier"),
    (np.random.default_rng(2).normal(size=(10000, 2)) @ [1, 1j], "no carrier"),
    (np.tile(IQ[:1500], 6), "a carrier but no commands"),
    (trace.render([(trace.command, trace.QUERY, 900)] * 3)[0], "commands but no replies")])
def test_what_was_seen_instead(tmp_path, samples, seen):
    samples.astype(np.complex64).tofile(tmp_path / "a.cf32")
    _, summary, stderr = decode(tmp_path / "a.cf32", "--rate", RATE)
    assert seen in stderr and seen in summary["finding"] and summary["unique"] == 0
