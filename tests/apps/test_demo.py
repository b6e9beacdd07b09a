"""gen2 demo, which checks its own story and exits 1 if any part fails."""
import re

import pytest
from program import events, gen2, of_type


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_story_fits_one_screen(tmp_path, seed):
    text = gen2("demo", "--seed", seed, cwd=tmp_path).stdout
    assert len(text.splitlines()) <= 30 and max(map(len, text.splitlines())) <= 110
    assert text.count("mutually authenticated, rekeyed") == text.count(" refused: ") == 2
    assert "research only" in text and "stored C0FFEE42 and read it back" in text
    recording = re.search(r"Recording +(\S+)", text)[1]
    decoded = events("decode", tmp_path / recording)
    shown = set(re.findall(r"\b[0-9A-F]{24}\b", text))
    assert len(shown) == 5 and {e["epc"] for e in of_type(decoded, "EPC")} == shown | {""}
    assert (tmp_path / "gen2-demo.html").stat().st_size > 10000


def test_the_whole_story_can_be_told_with_ascon(tmp_path):
    text = gen2("demo", "--suite", "ascon", cwd=tmp_path).stdout
    assert text.count("mutually authenticated, key unchanged") == text.count(" refused: ") == 2
    assert "paper" not in text and "audit" not in text
    decoded = events("decode", tmp_path / "gen2-demo")
    assert {e["suite"] for e in decoded if "suite" in e} == {"ascon"}


def test_an_earlier_demo_is_left_alone(tmp_path):
    gen2("demo", cwd=tmp_path)
    assert "gen2-demo-2.sigmf-data" in gen2("demo", cwd=tmp_path).stdout
    assert "--force" in gen2("demo", "--out", "gen2-demo", cwd=tmp_path, status=2).stderr


def test_a_page_in_the_way_is_found_before_anything_is_written(tmp_path):
    page = tmp_path / "mine.html"
    page.touch()
    assert "--force" in gen2("demo", "--out", tmp_path / "mine", status=2).stderr
    assert list(tmp_path.iterdir()) == [page]
