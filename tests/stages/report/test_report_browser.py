"""The page as a person uses it. `opened` fails on any console error, dialog or request."""

import csv
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from neuropipe import Model, read_model
from neuropipe.stages.report import budget
from neuropipe.stages.report.files import write_report
from neuropipe.stages.report.options import ReportOptions
from neuropipe.stages.report.stage import report
from tests.stages.report.test_report_size import balls
from tests.support.browser import SETTING, chromium, find_chromium, next_frame, opened
from tests.support.pages import AWKWARD_NAMES
from tests.support.shapes import sphere

pytestmark = pytest.mark.skipif(not find_chromium(), reason=f"no Chromium on PATH, and {SETTING} names none")
expect.set_options(timeout=60_000)

NO_WEBGL = """
const getContext = HTMLCanvasElement.prototype.getContext;
HTMLCanvasElement.prototype.getContext = function (kind) {
  return kind === "2d" ? getContext.call(this, kind) : null;
};"""
PIXELS_OF_COLOUR = """(canvas, [red, green, blue]) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let count = 0;
  for (let i = 0; i < data.length; i += 4) {
    count += data[i] === red && data[i + 1] === green && data[i + 2] === blue;
  }
  return count;
}"""
SHEET_BLUE = [0x3B, 0x7D, 0xD8]


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def saved(page, button):
    with page.expect_download() as download:
        button.click()
    return Path(download.value.path()).read_bytes()


def column(page, table, index):
    return page.locator(f"{table} tr.link td:nth-child({index + 1})").all_text_contents()


def test_the_sample(browser, sample_run):
    model = read_model(sample_run["model"])
    stages = {entry["stage"]: entry for entry in sample_run["stages"]}
    measured = stages["measure"]["result"]
    with opened(browser, Path(stages["report"]["path"]), 1000, 700) as page:
        expect(page.locator("#verdict strong")).to_have_text("Valid")
        expect(page.locator("#counts")).to_contain_text("7 synapses")
        fraction, width = page.locator("#headlines > div").all_inner_texts()[:2]
        assert f"{measured['volume_fraction']:.3f}" in fraction
        after, before = map(float, re.findall(r"\d+\.\d", width))
        assert before < 10 and after == pytest.approx(measured["width_nm"]["median"], abs=0.06)

        canvas = page.locator("#section-canvas")
        page.locator("#plane").fill("4")
        expect(canvas).to_have_attribute("data-plane", "4")
        canvas.press("ArrowRight")
        expect(page.locator("#plane-name")).to_have_text("Section 6")
        for line in "Traces", "Tiled surface", "Corrected surface":
            page.get_by_label(line, exact=True).uncheck()
        page.get_by_role("button", name="Sheet, tunnel").click()
        sheets = {}
        for which in "Before", "After":
            page.locator("#section-controls").get_by_role("button", name=which).click()
            next_frame(page)
            sheets[which] = canvas.evaluate(PIXELS_OF_COLOUR, SHEET_BLUE)
        assert sheets["After"] > 2 * sheets["Before"] > 0

        # A finding names a point inside its object's contour, so that name is under the middle of the view.
        page.locator("#place-list").get_by_placeholder("Filter").fill("fragment")
        name, section = (column(page, "#place-list", index)[0] for index in (1, 2))
        page.locator("#place-list tr.link").first.click()
        expect(page.locator("#plane-name")).to_have_text(f"Section {section}")
        expect(page.locator("#callout")).to_contain_text(name)
        page.locator("#section-controls").get_by_role("button", name="Before").click()
        expect(canvas).to_have_attribute("data-plane", str(int(section) - 1))
        canvas.hover()
        expect(page.locator("#section-tip strong")).to_have_text(name)
        page.get_by_role("button", name=f"Repairs ({len(model.repairs):,})").click()
        page.locator("#place-list .scroller").evaluate("list => list.scrollTo(0, list.scrollHeight)")
        expect(page.locator("#place-list tr.link").last).to_contain_text(model.repairs[-1].object)

        page.locator("#object-list").get_by_role("button", name="Faces", exact=True).click()
        by_size = sorted(model.objects, key=lambda name: -len(model.objects[name].faces))
        assert column(page, "#object-list", 0)[:10] == by_size[:10]
        page.locator("#object-list").get_by_placeholder("Filter").fill("mito*")
        page.locator("#object-list tr.link").click()
        expect(page.locator("#solid-overlay")).to_have_attribute("data-objects", "1")
        page.get_by_label("Triangles").check()
        page.locator("#solid-overlay").hover()
        expect(page.locator("#solid-tip")).to_have_text("mito1")

        assert (
            page.locator("#charts img").evaluate_all("all => all.filter(one => one.naturalWidth).length") >= 5
        )
        assert b"Extracellular width" in saved(page, page.locator("#charts").get_by_text("SVG").first)
        assert saved(page, page.locator("#charts").get_by_text("PNG").first).startswith(b"\x89PNG")


def test_awkward_names_on_a_faulty_model_without_webgl(browser, tmp_path):
    balls = {name: sphere(20, (35 * k, 0, 0), 1) for k, name in enumerate(AWKWARD_NAMES)}
    write_report(report(Model(balls), ReportOptions(title=AWKWARD_NAMES[0])), tmp_path / "r.html")
    with opened(browser, tmp_path / "r.html", 1000, 700, before=NO_WEBGL) as page:
        expect(page.locator("#verdict strong")).to_have_text("Not valid")
        assert page.locator("h1").text_content() == AWKWARD_NAMES[0]
        assert column(page, "#object-list", 0) == AWKWARD_NAMES

        canvas, tip = page.locator("#section-canvas"), page.locator("#section-tip strong")
        page.get_by_label("Faults", exact=True).uncheck()
        canvas.hover()
        expect(tip).to_have_text(AWKWARD_NAMES[3])
        box = canvas.bounding_box()
        x, y, pitch = (
            box["x"] + box["width"] / 2,
            box["y"] + box["height"] / 2,
            0.95 * box["width"] * 35 / 250,
        )
        page.mouse.down()
        page.mouse.move(x + pitch, y)
        page.mouse.up()
        page.mouse.move(x, y)
        expect(tip).to_have_text(AWKWARD_NAMES[2])
        canvas.press("+")
        canvas.press("+")
        page.mouse.move(x - 1.5**2 * pitch, y)
        expect(tip).to_have_text(AWKWARD_NAMES[1])
        assert saved(page, page.locator("#section-tools").get_by_text("PNG")).startswith(b"\x89PNG")

        page.locator("#place-list tr.link").first.click()
        page.get_by_role("button", name="In 3D").click()
        expect(page.locator("#solid-message")).to_contain_text("needs WebGL")
        table = saved(page, page.locator("#object-list").get_by_text("Save as CSV")).decode("utf-8-sig")
        names = [row[0] for row in csv.reader(table.split("\r\n")[1:-1])]
        assert names == [f"'{name}" if name.startswith("=") else name for name in AWKWARD_NAMES]


def test_a_thinned_page_says_so_and_counts_the_whole_model(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "GEOMETRY_BYTES", 20_000)
    monkeypatch.setitem(budget.LIST_BYTES, "objects", 700)
    write_report(report(balls()), tmp_path / "thin.html")
    with opened(browser, tmp_path / "thin.html") as page:
        expect(page.locator("#notes")).to_contain_text("of the 12 objects are listed")
        expect(page.locator("#counts")).to_contain_text("12 objects")
        page.locator("#plane").fill("3")
        page.wait_for_selector('#section-canvas[data-plane="3"]')
        page.get_by_role("link", name="3D").click()
        page.wait_for_selector('#solid-overlay[data-objects]:not([data-objects="0"])')
