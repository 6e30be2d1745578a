"""Markers, from the series to regions on two membranes and the figures of `measure`."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely

from neuropipe import (
    InputError,
    MeasureOptions,
    Mesh,
    MeshmorphOptions,
    Model,
    ParseOptions,
    TileOptions,
    Trace,
    measure,
    meshmorph,
    parse,
    remesh,
    resample,
    tile,
)
from neuropipe.core.execution import workers
from neuropipe.formats.native.contour_file import read_contours, write_contours
from neuropipe.stages.measure.summary import lines
from neuropipe.stages.remesh.regions import carry_regions
from neuropipe.tissue.synapses import centres_and_areas, synapses_of
from tests.support.paths import SAMPLE_SERIES
from tests.support.series import contour, square, write_series
from tests.support.shapes import box, region_area, sphere
from tests.support.stacks import on, stack

SAMPLE = SAMPLE_SERIES


def block(x0, y0, x1, y1):
    return shapely.box(x0, y0, x1, y1).segmentize(20)


PAIR = {"left": block(-200, 0, -5, 1400), "right": block(5, 0, 200, 1400)}


def across(name, sections, y0, y1, x0=-30, x1=30):
    return [Trace(name, n, np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]], float)) for n in sections]


def along(name, sections, y0, y1, x=0):
    return [Trace(name, n, np.array([[x, y0], [x, y1]], float), closed=False) for n in sections]


def marked(markers, layers=(PAIR,) * 6, **options):
    return tile(replace(stack(*layers), markers=tuple(markers)), TileOptions(**options))


@pytest.fixture
def series(tmp_path):
    body = contour("d1", square()) + contour("d1sy", square(0.9, 0.4, 0.2), extra='region="x"')
    body += contour("s1", [(0, 0), (0.2, 0.1)], closed=False)
    return write_series(tmp_path / "series", {1: body, 2: body})


def test_markers_are_kept_apart_from_cells_and_pass_through_untouched(series, tmp_path):
    parsed = parse(series, ParseOptions(include="d?", synapses=["*sy", "s1"], gather="d=d*"))
    assert {trace.name for trace in parsed.traces} == {"d"}
    assert [(marker.name, marker.closed) for marker in parsed.markers] == [("d1sy", True), ("s1", False)] * 2
    assert not parsed.directives and "marks a synapse" in parsed.history[0].figures["warnings"][0]
    write_contours(resample(parsed), tmp_path / "c.npz")
    stored = read_contours(tmp_path / "c.npz")
    assert len(stored.traces) == 2
    for before, after in zip(parsed.markers, stored.markers, strict=True):
        assert (before.name, before.section, before.closed) == (after.name, after.section, after.closed)
        assert np.array_equal(before.points, after.points)


def test_patterns_that_give_no_marker_or_leave_no_cell_are_reported(series):
    parsed = parse(series, ParseOptions(synapses=["S1", "*sy"], exclude="d1sy"))
    misspelt, excluded = parsed.history[0].figures["warnings"]
    assert "the nearest name is 's1'" in misspelt and "exclude leaves out" in excluded
    with pytest.raises(InputError, match="no trace is left by the options synapses"):
        parse(series, ParseOptions(synapses="*"))


def test_markers_are_cropped(series):
    parsed = parse(series, ParseOptions(synapses=["*sy", "s1"], crop=(500, 0, 950, 1000)))
    assert [(marker.name, marker.points[:, 0].max()) for marker in parsed.markers] == [("d1sy", 950)] * 2


@pytest.mark.parametrize(
    "markers",
    [
        across("m", (3, 4), 600, 800),
        across("m", (3, 4), 600, 800, x0=15, x1=60),
        along("m", (3, 4), 600, 800),
        along("m", (3, 4), 600, 800, x=-35),
    ],
    ids=["box", "box in one cell", "line", "line in one cell"],
)
def test_a_marker_becomes_a_patch_of_its_own_size_on_both_membranes(markers):
    model = marked(markers)
    (synapse,) = synapses_of(model)
    assert (synapse.name, synapse.cells) == ("m", ("left", "right"))
    assert synapse.position == pytest.approx((0, 700, 175), abs=8)
    for mesh in model.objects.values():
        assert list(mesh.regions) == ["cleft:m", "perisynaptic:m"]
        assert region_area(mesh, "cleft:m") == pytest.approx(200 * 100, rel=0.12)
        assert not set(mesh.regions["cleft:m"]) & set(mesh.regions["perisynaptic:m"])
    assert model.history[-1].figures["synapses"] == {"markers": 1, "count": 1, "missed": []}


@pytest.mark.parametrize(("option", "width"), [(None, 2 * np.sqrt(200 * 200 / np.pi)), (100, 100)])
def test_the_ring_is_as_wide_as_the_cleft_or_as_asked(option, width):
    mesh = marked(across("m", range(7, 11), 600, 800), (PAIR,) * 16, perisynaptic_width=option).objects[
        "left"
    ]
    assert region_area(mesh, "perisynaptic:m") == pytest.approx(800 * width + np.pi * width**2, rel=0.1)


def test_the_ring_follows_the_surface_and_does_not_cross_a_thin_cell():
    layers = (PAIR | {"left": block(-25, 0, -5, 1400)},) * 12
    mesh = marked(across("m", (6, 7), 600, 800), layers).objects["left"]
    for name in "cleft:m", "perisynaptic:m":
        assert mesh.vertices[mesh.faces[mesh.regions[name]], 0].min() > -6


def test_a_third_cell_at_the_end_of_a_box_is_left_out():
    layers = (PAIR | {"glia": block(-200, 1410, 200, 1500)},) * 6
    assert [s.cells for s in synapses_of(marked(across("m", (3, 4), 1250, 1440), layers))] == [
        ("left", "right")
    ]


@pytest.mark.parametrize("section", [2, 3])
def test_a_synapse_seen_face_on_lies_between_the_sections(section):
    layers = [{"below": block(0, 0, 500, 500)}] * 2 + [{"above": block(0, 0, 500, 500)}] * 2
    (synapse,) = synapses_of(marked(across("m", [section], 150, 350, 150, 350), layers))
    assert synapse.cells == ("above", "below")
    assert synapse.area == pytest.approx(200 * 200, rel=0.25)


def test_one_name_at_separate_places_is_several_synapses_but_a_perforated_one_is_one():
    perforated = across("m", (2, 3), 40, 140) + across("m", (2, 3), 260, 360)
    markers = perforated + across("m", (4, 5), 1200, 1300) + across("m:1", (3,), 700, 800)
    with workers(1):
        model = marked(markers)
    assert {s.name: round(s.position[1], -1) for s in synapses_of(model)} == pytest.approx(
        {"m:1": 750, "m:2": 200, "m:3": 1250}, abs=10
    )
    regions = model.objects["left"].regions
    assert not set(regions["cleft:m:1"]) & set(regions["perisynaptic:m:2"])
    with workers(3):
        assert synapses_of(marked(markers)) == synapses_of(model)


def test_close_markers_of_one_name_on_different_cells_are_two_synapses():
    layers = ({"axon": PAIR["left"], "one": block(5, 0, 200, 695), "two": block(5, 705, 200, 1400)},) * 4
    model = marked(across("m", (2, 3), 500, 650) + across("m", (2, 3), 750, 900), layers)
    assert [synapse.cells for synapse in synapses_of(model)] == [("axon", "one"), ("axon", "two")]


def test_markers_on_fewer_than_two_cells_are_listed_with_their_places():
    model = marked(along("edge", [3], 100, 300, x=200) + across("lost", [2], 0, 100, 900, 1000))
    figures = model.history[-1].figures
    assert figures["synapses"]["missed"] == [
        {"marker": "edge", "section": 3, "position": [200, 200, 150], "cells": ["right"]},
        {"marker": "lost", "section": 2, "position": [950, 50, 100], "cells": []},
    ]
    assert "edge marks no synapse on section 3 at 200, 200: it touches only right" in figures["warnings"]
    assert not synapses_of(model)


def test_a_marker_on_a_damaged_section_is_recorded_and_a_faulty_one_refused():
    model = marked(along("m", [3], 600, 800), damaged=3)
    assert not synapses_of(model) and any(repair.object == "m" for repair in model.repairs)
    with pytest.raises(InputError, match="section 9, which does not exist"):
        marked(along("m", [9], 600, 800))


def test_cells_that_overlap_can_share_a_synapse():
    layers = ({"left": block(-200, 0, 4, 600), "right": block(-4, 0, 200, 600)},) * 4
    (synapse,) = synapses_of(marked(across("m", (2, 3), 200, 400), layers, independent=True))
    assert synapse.area == pytest.approx(200 * 100, rel=0.12)


def test_a_region_of_the_user_s_is_not_overwritten():
    model = marked(across("m", (3, 4), 600, 800), directives=[on("region", "left", (1, -100, 50), "cleft:m")])
    assert [(s.name, len(s.cells)) for s in synapses_of(model)] == [("m", 1), ("m:1", 2)]


def test_clefts_survive_remesh_and_take_their_own_width():
    tiled = marked(across("m", range(3, 9), 500, 900) + across("tiny", [5], 100, 108), (PAIR,) * 10)
    model = meshmorph(remesh(tiled), MeshmorphOptions(width=40, own_width="cleft:*=20"))
    before, after = synapses_of(tiled), synapses_of(model)
    assert [synapse.cells for synapse in after] == [("left", "right")] * 2
    assert after[0].area == pytest.approx(before[0].area, rel=0.1)
    figures = measure(model).to_json()
    assert figures["synapses"]["cleft"]["width_nm"]["median"] == pytest.approx(20, abs=1.5)
    assert figures["width_nm"]["median"] == pytest.approx(40, abs=3)


def test_regions_smaller_than_a_face_are_kept_and_stay_apart_from_their_surroundings():
    fine, coarse = sphere(100, subdivisions=4), sphere(100, subdivisions=1)
    regions = {"a": np.array([0]), "b": np.array([1]), "rest": np.arange(2, len(fine.faces))}
    carried = carry_regions(replace(fine, regions=regions), coarse).regions
    assert len(carried["a"]) == len(carried["b"]) == 1
    assert not {*carried["a"], *carried["b"]} & set(carried["rest"])


def test_a_region_of_large_faces_keeps_its_outline():
    coarse, fine = box((0, 0, 0), (1000, 100, 100)), box((0, 0, 0), (1000, 100, 100), 20)
    end = np.flatnonzero(coarse.vertices[coarse.faces, 0].max(axis=1) == 0)
    carried = carry_regions(replace(coarse, regions={"end": end}), fine)
    assert region_area(carried, "end") == pytest.approx(100 * 100, rel=0.01)


def synaptic_plate(z, facing):
    """Its face at `facing` has a cleft of 100 × 100 nm in a ring 50 nm wide."""
    mesh = box((-200, -200, z), (200, 200, z + 40), 25)
    centres = centres_and_areas(mesh, np.arange(len(mesh.faces)))[0]
    reach = np.where(np.isclose(centres[:, 2], facing), np.abs(centres[:, :2]).max(axis=1), np.inf)
    regions = {"cleft:s": np.flatnonzero(reach < 50), "perisynaptic:s": np.flatnonzero(reach < 100)}
    return Mesh(mesh.vertices, mesh.faces, regions)


def test_measure_gives_the_shares_and_distances_of_a_known_synapse():
    model = Model(
        {"inner": sphere(10, (0, 0, 20)), "low": synaptic_plate(0, 40), "high": synaptic_plate(50, 50)}
    )
    figures = measure(model, MeasureOptions(box=(-150, -150, 0, 150, 150, 90))).to_json()
    synapses = json.loads(json.dumps(figures["synapses"], allow_nan=False))
    assert synapses["count"] == 1
    assert synapses["cleft"]["ecs_share"] == pytest.approx(1 / 9, rel=0.01)
    assert synapses["perisynaptic"]["ecs_share"] == pytest.approx(3 / 9, rel=0.01)
    # The mean distance from the middle of a square is 0.3826 of its side.
    assert synapses["distance_nm"]["sheet"]["mean"] == pytest.approx(0.3826 * 300, rel=0.01)
    assert synapses["distance_nm"]["tunnel"]["mean"] is None
    assert "11.1% of the ECS in clefts and 33.3% around" in "\n".join(lines(figures))

    aside = measure(model, MeasureOptions(box=(110, 110, 0, 150, 150, 90))).to_json()["synapses"]
    assert aside["count"] == aside["cleft"]["ecs_share"] == 0


def test_a_model_without_synapses_has_no_figures_for_them():
    assert measure(Model({"cell": box((0, 0, 0), (50, 50, 50))})).to_json()["synapses"] is None


def test_each_synapse_of_the_sample_lies_on_its_axon_and_a_dendrite():
    model = tile(resample(parse(SAMPLE, ParseOptions(include=["a00[1-9]", "d*", "g0*"], synapses="syn*"))))
    found = [(synapse.name, synapse.cells[0], synapse.cells[1][0]) for synapse in synapses_of(model)]
    assert found == [(f"syn0{number}", f"a00{number}", "d") for number in range(1, 8)]
