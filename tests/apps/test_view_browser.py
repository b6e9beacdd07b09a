"""The page of gen2 view, used as a person would in headless Chromium."""
import json
from pathlib import Path

import numpy as np
import pytest
from browser import AVAILABLE, chromium, open_page, settle
from program import SANITIZED, SHARED, SOURCE, events, gen2, of_type
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select
from view_page import repeat_recording, write_sigmf

pytestmark = pytest.mark.skipif(SANITIZED or not AVAILABLE,
                                reason="needs Chromium, and a sanitizer would not see into it")
CANVASES = ["envelope", "overview", "waterfall", "spectrum", "rssi", "phase", "constellation"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    name = tmp_path_factory.mktemp("view") / "run"
    gen2("inventory", "--tags", 30, "--link", "m4-250", "--record", name)
    return name


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, *arguments):
        gen2("view", *arguments, "-o", "page.html", "--force")
        open_page(self.driver, Path("page.html"))

    def __getitem__(self, selector):
        settle(self.driver)
        return self.driver.find_element("css selector", selector)

    def value(self, expression):
        settle(self.driver)
        return self.driver.execute_script(f"return {expression}")

    def rows(self):
        return self.value("[...document.querySelectorAll('#frames .row')].map(r => r.textContent)")

    def span(self):
        return self.value("spanOf(state.view)")

    def inked_pixels(self, canvas):
        """Those in a colour, which the axes and their labels are not."""
        return self.value(f"""(({{width, height}}, pen) => {{
            const p = pen.getImageData(0, 0, width, height).data;
            return p.filter((alpha, i) => i % 4 == 3 && alpha > 20 &&
                Math.max(...p.slice(i - 3, i)) - Math.min(...p.slice(i - 3, i)) > 50).length;
        }})(byId("{canvas}"), byId("{canvas}").getContext("2d"))""")


@pytest.fixture(scope="module")
def page():
    with chromium() as driver:
        yield Page(driver)


def test_it_opens_on_the_first_epc_with_every_panel_drawn(page, run):
    page.open(run)
    first = of_type(events("decode", run), "EPC")[0]
    assert first["epc"] in page["#frames [aria-selected=true]"].text
    assert first["epc"] in page["#detail"].text and f"{first['rssi_db']:g}" in page["#fields"].text
    assert page["#bits dd"].get_attribute("textContent").replace(" ", "") == first["bits"]
    assert "30 EPCs" in page["#facts"].text and not page["#notes"].is_displayed()
    assert [name for name in CANVASES if page.inked_pixels(name) < 50] == []


def test_the_list_and_the_envelope_lead_to_each_other(page, run):
    page.open(run)
    frames = [event for event in events("decode", run) if "bits" in event]
    assert len(page.rows()) < 40 < len(frames)
    page["#frames"].send_keys(Keys.END)
    assert page.value("state.frame.from") == frames[-1]["t"]
    assert page.value("state.view.from <= state.frame.from && state.frame.to <= state.view.to")

    page["#frames"].send_keys(Keys.HOME)
    page["#frames .row:nth-child(2)"].click()
    assert page["#detail-title"].text.startswith(frames[1]["type"])
    page["#zoom-frame"].click()
    assert page.span() == pytest.approx(frames[1]["duration_us"] / 1e6, rel=0.05)
    page.value("select(frames.at(-1))")
    page["#envelope"].click()
    assert page["#frames [aria-selected=true]"].get_attribute("data-index") == "1"


def test_zooming_and_panning_stay_inside_the_recording(page, run):
    page.open(run)
    span, start, envelope = page.span(), page.value("state.view.from"), page["#envelope"]
    ActionChains(page.driver).drag_and_drop_by_offset(envelope, -100, 0).perform()
    assert page.value("state.view.from") > start and page.span() == pytest.approx(span)
    origin = ScrollOrigin.from_element(envelope)
    ActionChains(page.driver).scroll_from_origin(origin, 0, -300).perform()
    assert page.span() < span / 2
    envelope.send_keys(Keys.UP * 20)
    assert page.span() * page.value("rate") == pytest.approx(16)
    page["#follow"].click()
    envelope.send_keys(Keys.DOWN * 20, Keys.LEFT)
    assert page.value("state.view") == page.value("whole")


def test_filters_by_kind_text_and_tag(page, run):
    page.open(run)
    found = events("decode", run)
    Select(page["#kind"]).select_by_visible_text("ACK")
    assert page["#count"].text.startswith(f"{len(of_type(found, 'ACK'))} of")
    rn16 = of_type(found, "ACK")[3]["rn16"]
    Select(page["#kind"]).select_by_visible_text("All")
    page["#search"].send_keys(f"rn16={rn16.lower()}")
    assert len(page.rows()) == sum(event.get("rn16") == rn16 for event in found)
    all_tags = page.inked_pixels("phase")
    page["#tags .row:nth-child(3)"].click()
    row, = page.rows()
    assert of_type(found, "EPC")[2]["epc"] in row and page.inked_pixels("phase") < all_tags


def test_text_from_the_recording_stays_text(page):
    text = '</script><script>document.title="x"</script><!--<script><img src=x> & "q" \\ @DATA@ é'
    page.open(write_sigmf("<b>a&amp;", np.ones(300), 2e6, description=text, hw="</p><h1>hw"))
    assert page["#metadata"].text == f"{text} · </p><h1>hw"
    assert page["#name"].text == "<b>a&amp;" and page.driver.title.startswith("<b>a&amp;")
    assert page.value("document.querySelectorAll('img, b, h1, script').length") == 3


@pytest.mark.parametrize("samples", [[1], np.zeros(5000), np.full(5000, 1e30)])
def test_recordings_with_nothing_to_see_still_open(page, samples):
    page.open(write_sigmf("flat", samples, 2e6))
    page["#envelope"].click()
    page["#rssi"].click()
    page["#frames"].send_keys(Keys.DOWN)
    assert "No frames" in page["#detail-title"].text and page["#notes"].text


def test_a_thinned_page_says_so_and_every_frame_has_a_constellation(page, run):
    page.open(repeat_recording(run, "long", 30_000_000))
    assert "Thinned" in page["#notes"].text
    page.value("goTo(frames.findLast(frame => frame.role == 'tag' && !hasSamples(frame)))")
    assert "48 of" in page["#constellation-note"].text and page.inked_pixels("constellation") > 10


@pytest.mark.skipif(not SHARED.exists(), reason="needs ../shared")
def test_real_recordings_open(page):
    for capture in json.loads((SHARED / "captures/index.json").read_text()):
        page.open(SHARED / "captures" / capture["file"], "--rate", capture["rate"])
        assert page.rows() and page.inked_pixels("constellation") > 10, capture["file"]


def test_a_readers_button_lists_its_frames_alone(page, run):
    samples = np.fromfile(f"{run}.sigmf-data", np.complex64)[:100000]
    rate = json.loads(Path(f"{run}.sigmf-meta").read_text())["global"]["core:sample_rate"]
    turn = np.exp(2j * np.pi * 0.22 * np.arange(len(samples)))
    name = write_sigmf("two", samples * turn + np.roll(samples, 3000) / turn, rate)
    page.open(name)
    button = page["#readers button:nth-child(2)"]
    assert "m4-250" in button.text
    button.click()
    assert page["#count"].text.startswith(f"{len(events('decode', name, '--reader', 2)) - 1} of")


def test_a_tracked_tags_phase_is_what_the_page_opens_on(page):
    gen2("track", "--scenario", SOURCE / "examples/scenarios/vibration.json", "--epc", "C0DE0120",
         "--duration-s", 0.1, "--record", "tracked")
    page.open("tracked")
    assert page.value("state.tag === tracked && state.follow")
    assert page.inked_pixels("phase") > 1000
