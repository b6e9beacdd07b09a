"""gen2 view: the data on the page, and what it does with files."""
import base64
import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
from program import SANITIZED, events, gen2, of_type
from view_page import data_of, repeat_recording, write_sigmf

RATE = 2e6


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    name = tmp_path_factory.mktemp("view") / "run"
    gen2("inventory", "--tags", 5, "--link", "m4-250", "--rate", RATE, "--record", name)
    return name


def view(*arguments):
    gen2("view", *arguments, "-o", "page.html", "--force")
    return data_of(Path("page.html"))


def unpack(text, dtype):
    return np.frombuffer(base64.b64decode(text), dtype)


def frames_of(data):
    frames = [dict(zip((key for key, _ in data["shapes"][row[-2]]), row)) for row in data["frames"]]
    for frame in frames:
        length, digits = frame["bits"].split(":")
        frame["bits"] = "".join(f"{int(digit, 16):04b}" for digit in digits)[:int(length)]
    return frames


def decoded(*arguments):
    return [event for event in events("decode", *arguments) if "bits" in event]


def samples_of(name):
    return np.fromfile(f"{name}.sigmf-data", np.complex64)


def assert_blocks_hold(data, samples):
    for first, scale, packed in data["blocks"]:
        held = (scale * unpack(packed, "<i2").astype(float)).view(complex)
        assert abs(held - samples[first:first + len(held)]).max() <= scale


def test_a_short_recording_is_on_the_page_in_full(run):
    data, samples, frames = view(run), samples_of(run), decoded(run)
    assert frames_of(data) == frames
    assert data["kept_samples"] == data["samples"] == len(samples)
    assert_blocks_hold(data, samples)
    assert [(data["tags"][tag][0], *rest) for tag, *rest in data["reads"]] == [
        (e["epc"], e["t"], e["rssi_db"], e["phase_deg"]) for e in of_type(frames, "EPC")]


def test_an_authentication_is_shown_as_its_steps():
    gen2("auth", "--link", "m2-320", "--read", 1, "--record", "auth")
    frames = frames_of(view("auth"))
    assert frames == decoded("auth") and sum("step" in frame for frame in frames) == 6


def test_the_page_fetches_nothing(run):
    page = gen2("view", run, "-o", "-").stdout
    assert "default-src 'none'" in page and not re.search(r"https?:|src=|href=|url\(", page)
    assert str(run.parent) not in page


@pytest.mark.parametrize("amplitude", [1e-6, 0.25])
def test_a_tone_has_its_level_and_frequency(amplitude):
    count, hertz = 300_001, -RATE * 100 / 512
    tone = amplitude * np.exp(2j * np.pi * hertz / RATE * np.arange(count))
    tone[280_000] *= 2
    tone[123_457] /= 2
    data = view(write_sigmf("tone", tone, RATE))

    envelope = data["envelope"]
    levels = np.interp(unpack(envelope["bins"], "<u2"), [0, 65535],
                       [envelope["low"], envelope["high"]]).reshape(-1, 2)
    starts = np.arange(0, count, envelope["bin_samples"])
    assert envelope["bin_samples"] > 1
    assert np.allclose(levels[:, 0], np.minimum.reduceat(abs(tone), starts), rtol=1e-4, atol=0)
    assert np.allclose(levels[:, 1], np.maximum.reduceat(abs(tone), starts), rtol=1e-4, atol=0)

    waterfall = data["waterfall"]
    codes = unpack(waterfall["codes"], "u1").reshape(-1, waterfall["bins"])
    assert len(codes) == pytest.approx(count / waterfall["column_samples"], abs=2)
    assert set(codes.argmax(1)) == {256 - 100} and set(codes.max(1)) == {255}
    assert waterfall["top_db"] == pytest.approx(20 * np.log10(amplitude), abs=0.1)


def test_a_gap_stays_empty_and_later_frames_keep_their_samples(run):
    samples, gap = samples_of(run), 10 ** 10
    captures = [{"core:sample_start": 0, "core:global_index": 0},
                {"core:sample_start": len(samples), "core:global_index": len(samples) + gap}]
    data = view(write_sigmf("gap", np.tile(samples, 2), RATE, captures))
    assert data["samples"] - gap == data["kept_samples"] == 2 * len(samples)
    assert len(data["frames"]) == 2 * len(decoded(run))
    assert all(row[-1][3] for row in data["frames"])
    low, high = unpack(data["envelope"]["bins"], "<u2").reshape(-1, 2).T
    assert low[0] < high[0] and (low[2:-2] > high[2:-2]).all()
    assert not unpack(data["waterfall"]["codes"], "u1")[512:-1024].any()


def test_a_part_has_its_own_samples_and_frames(run):
    data = view(run, "--start-s", 0.005, "--end-s", 0.012)
    assert (data["first_sample"], data["samples"]) == (10000, 14000)
    assert_blocks_hold(data, samples_of(run)[10000:])
    assert frames_of(data) == [e for e in decoded(run)
                               if e["t"] < 0.012 and e["t"] + e["duration_us"] / 1e6 > 0.005]
    assert "no samples" in gen2("view", run, "-o", "late.html", "--start-s", 9, status=2).stderr
    assert not Path("late.html").exists()


def test_a_long_recording_keeps_samples_from_end_to_end(run):
    long = repeat_recording(run, "long", 8 * (1_500_000 if SANITIZED else 6_000_000))
    data = view(long)
    assert len(data["frames"]) == data["heard_frames"]
    assert 500_000 < data["kept_samples"] < min(1_200_000, data["samples"])
    assert_blocks_hold(data, samples_of(long))
    firsts = [first for first, _, _ in data["blocks"]]
    assert np.diff([0, *firsts, data["samples"]]).max() < data["samples"] / 5


def test_standard_input_gives_the_same_frames(run):
    with open(f"{run}.sigmf-data", "rb") as samples:
        gen2("view", "-", "--format", "cf32", "--rate", RATE, "-o", "piped.html", stdin=samples)
    assert data_of(Path("piped.html"))["frames"] == view(run)["frames"]


def test_a_recording_without_gen2_says_what_was_seen():
    data = view(write_sigmf("idle", np.full(20000, 0.5), RATE))
    assert not data["frames"] and "carrier but no commands" in data["notices"][0]


def test_nothing_is_overwritten_without_force(run):
    page = Path("page.html")
    page.write_text("mine")
    page.chmod(0o640)
    assert "--force" in gen2("view", run, "-o", page, status=2).stderr
    assert page.read_text() == "mine"
    gen2("view", "missing.cf32", "-o", page, "--force", status=2)
    assert page.read_text() == "mine"
    assert view(run)["frames"] and page.stat().st_mode & 0o777 == 0o640
    gen2("view", run, "-o", "new.html", umask=0o022)
    assert Path("new.html").stat().st_mode & 0o777 == 0o644
    assert sorted(os.listdir()) == ["new.html", "page.html"]


@pytest.mark.parametrize("target", ["own.sigmf-data", "own.sigmf-meta", "link"])
def test_the_recording_is_never_overwritten(target):
    write_sigmf("own", np.ones(1000), RATE)
    Path("link").symlink_to("own.sigmf-data")
    assert "the recording itself" in gen2("view", "own", "-o", target, "--force", status=2).stderr
    assert json.loads(Path("own.sigmf-meta").read_text()) and len(samples_of("own")) == 1000


@pytest.mark.parametrize("options, cause", [
    ("", "-o"), ("-o missing/page.html", "No such file"), ("-o . --force", "not a regular file"),
    ("-o page.html --start-s 2 --end-s 1", "later than"),
])
def test_bad_usage_names_its_cause(run, options, cause):
    assert cause in gen2("view", run, *options.split(), status=2).stderr
