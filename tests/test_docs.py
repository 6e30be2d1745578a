"""Every link in the README and the manual leads somewhere, and every picture is drawn by the script."""

import re

import pytest
import yaml

import neuropipe
from docs.pictures.gallery import PICTURES
from tests.support.paths import ROOT

PAGES = [ROOT / "README.md", ROOT / "sample_data" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
IMAGES = ROOT / "docs" / "images"


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The text, the file and the anchor of each link within the repository."""
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        file, _, anchor = link.partition("#")
        yield link, (page.parent / file).resolve() if file else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_no_link_is_dead(page):
    dead = [
        link
        for link, file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert not dead


def test_the_readme_leads_to_every_page():
    assert {page.resolve() for page in PAGES[1:]} <= {file for _, file, _ in links(PAGES[0])}


def test_the_pictures_that_are_shown_are_those_stored_and_those_that_the_script_draws():
    shown = {file for page in PAGES for _, file, _ in links(page) if file.suffix in (".png", ".jpg", ".svg")}
    stored = {file.resolve() for file in IMAGES.iterdir()}
    assert shown == stored == {(IMAGES / f"{name}.png").resolve() for name in PICTURES}


def test_no_picture_is_large():
    assert not [file.name for file in IMAGES.iterdir() if file.stat().st_size > 210_000]


def test_the_citation_is_of_this_release():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == neuropipe.__version__
