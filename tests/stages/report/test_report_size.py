"""A page keeps to its budget, and says what it left out. The budgets here are small, like the models."""

import numpy as np
import pytest

from neuropipe import Model
from neuropipe.core.records import Repair
from neuropipe.stages.report import budget, facts
from neuropipe.stages.report.options import ReportOptions
from neuropipe.stages.report.stage import report
from neuropipe.stages.report.summary import lines
from tests.support.pages import columns_of, data_of, outlines_of
from tests.support.shapes import sphere


def balls(count=12):
    objects = {f"ball{k}": sphere(150 + 5 * k, (450 * (k % 4), 450 * (k // 4), 0), 4) for k in range(count)}
    return Model(objects, repairs=tuple(Repair("sliver removed", "ball0", k, (k, 0)) for k in range(500)))


def geometry_bytes(page):
    return sum(len(line) + 1 for line in page.split("\n") if 'id="blob-' in line)


def test_the_shares_leave_room_for_the_rest_of_the_page():
    result = report(balls())
    rest = result.to_json()["bytes"] - geometry_bytes(result.html)
    assert budget.GEOMETRY_BYTES + sum(budget.LIST_BYTES.values()) + 2 * rest < 40e6
    assert result.to_json()["thinned"] == []


@pytest.mark.parametrize(("room", "phrases"), [(200_000, 2), (30_000, 3)])
def test_drawings_are_thinned_and_keep_their_shape(monkeypatch, room, phrases):
    whole = data_of(report(balls()).html)
    monkeypatch.setattr(budget, "GEOMETRY_BYTES", room)
    result = report(balls())
    data = data_of(result.html)
    assert room / 3 < geometry_bytes(result.html) <= room
    assert len(data["thinned"]) == phrases and data["thinned"][0] in "".join(lines(result.to_json()))
    assert (data["headlines"], data["objects"]) == (whole["headlines"], whole["objects"])
    assert data["planes"][data["firstPlane"]] == whole["planes"][whole["firstPlane"]]

    points = np.column_stack([np.cumsum(axis) for axis in columns_of(result.html, data["solids"][0])[1:4]])
    assert np.linalg.norm(points * data["solidStep"] + data["origin"], axis=1) == pytest.approx(150, rel=0.1)
    outlines = {name: points for name, points, *_ in outlines_of(result.html, "model", data["firstPlane"])}
    assert len(outlines) == 12
    assert np.linalg.norm(outlines["ball0"], axis=1) == pytest.approx(150, rel=0.02)


def test_lists_are_cut_short_and_totals_are_not(monkeypatch):
    monkeypatch.setitem(budget.LIST_BYTES, "objects", 1000)
    monkeypatch.setitem(budget.LIST_BYTES, "repairs", 2000)
    roomy = report(balls(), ReportOptions(show=["ball1"])).html
    assert len(data_of(roomy)["places"]["repairs"]) == 500
    monkeypatch.setattr(budget, "GEOMETRY_BYTES", geometry_bytes(roomy) + 20_000)
    monkeypatch.setattr("neuropipe.stages.report.viewers.SOLIDS_SHARE", 1)
    page = report(balls(), ReportOptions(show=["ball1"])).html
    data = data_of(page)
    listed, repairs = [row["name"] for row in data["objects"]], len(data["places"]["repairs"])
    assert listed == ["ball1", *(f"ball{k}" for k in range(13 - len(listed), 12))] == data["names"][:-1]
    assert data["thinned"] == [
        f"only {len(listed)} of the 12 objects are listed, named in cross-sections and shown in 3D",
        f"only {repairs} of the 500 repairs are listed",
    ]
    assert (data["totals"]["objects"], data["totals"]["places"]["repairs"]) == (12, 500)
    assert len(outlines_of(page, "model", data["firstPlane"])) == 12


def test_no_stage_and_no_long_warning_crowds_out_the_others(monkeypatch):
    monkeypatch.setitem(budget.LIST_BYTES, "warnings", 60)
    warnings = [("parse", "x" * 100), *(("tile", f"w{k}") for k in range(50)), ("validate", "last")]
    thinned = []
    assert facts.listed_warnings(warnings, thinned, 0) == [*warnings[1:3], warnings[-1]]
    assert thinned == ["only 3 of the 52 warnings are listed"]
