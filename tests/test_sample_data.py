"""The synthetic sample holds what its README says, and its script makes it again."""

import re
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import connected_components

from neuropipe.stages.parse.options import ParseOptions
from neuropipe.stages.parse.stage import parse
from tests.support.paths import ROOT

FOLDER = ROOT / "sample_data"
SERIES = FOLDER / "neuropil" / "neuropil.ser"
CELL = re.compile(r"[adg][0-9]{3}")


def regions_of(contours):
    """The area that closed traces cover, by name and section, with drawn holes taken out."""
    regions = defaultdict(dict)
    for trace in sorted(contours.traces, key=lambda trace: trace.hole):
        if trace.closed:
            combine = shapely.difference if trace.hole else shapely.union
            so_far = regions[trace.name].get(trace.section, shapely.Polygon())
            regions[trace.name][trace.section] = combine(so_far, shapely.Polygon(trace.points).buffer(0))
    return dict(regions)


@pytest.fixture(scope="module")
def contours():
    return parse(SERIES, ParseOptions())


@pytest.fixture(scope="module")
def regions(contours):
    return regions_of(contours)


@pytest.fixture(scope="module")
def cells(regions):
    return {name: stack for name, stack in regions.items() if CELL.fullmatch(name)}


def on_section(cells, number):
    return {name: stack[number] for name, stack in cells.items() if number in stack}


def test_series_is_small_and_says_that_it_is_synthetic():
    assert sum(file.stat().st_size for file in SERIES.parent.iterdir()) < 3_000_000
    assert "Synthetic" in SERIES.read_text()


def test_objects_and_sections(contours, cells):
    others = {trace.name for trace in contours.traces} - set(cells)
    assert others == {"mito1", *(f"syn{number:02}" for number in range(1, 8))}
    assert [sum(name[0] == initial for name in cells) for initial in "adg"] == [56, 2, 3]
    assert {(repair.object, repair.section) for repair in contours.repairs} == {("grid", 0)}
    assert [section.number for section in contours.sections] == list(range(1, 31))
    assert 5 < np.ptp([section.thickness for section in contours.sections]) < 20
    assert contours.sections[-1].z == pytest.approx(1500, abs=50)


def test_transforms_are_of_several_kinds_and_align_the_sections(cells):
    texts = [SERIES.with_suffix(f".{number}").read_text() for number in range(1, 31)]
    assert {re.search(r'dim="(.)"', text)[1] for text in texts} == set("013456")
    assert all("<Image" in text for text in texts)
    # The transforms shift by about 100 nm, so a wrong reading would scatter this smooth tube.
    centres = shapely.get_coordinates(shapely.centroid(list(cells["d001"].values())))
    assert np.median(np.linalg.norm(np.diff(centres, axis=0), axis=1)) < 50


@pytest.mark.parametrize("number", [3, 15, 28])
def test_cells_fill_the_window_with_narrow_gaps_and_some_overlaps(cells, number):
    profiles = np.array(list(on_section(cells, number).values()))
    tissue = shapely.union_all(profiles)
    assert tissue.convex_hull.area == pytest.approx(2000**2, rel=0.02)
    assert 0.03 < 1 - tissue.area / tissue.convex_hull.area < 0.1
    gaps = []
    for index, profile in enumerate(profiles):
        points = shapely.points(shapely.get_coordinates(profile))
        gaps.extend(shapely.distance(points, shapely.union_all(np.delete(profiles, index))))
    assert 6 < np.median(gaps) < 14
    assert 0.005 < np.mean(np.array(gaps) == 0) < 0.1


def test_window_drifts(cells):
    corners = [shapely.total_bounds(list(on_section(cells, number).values())) for number in range(1, 31)]
    assert np.ptp(corners, axis=0).min() > 30


def test_dendrite_is_one_body_that_branches(cells):
    pieces = [(n, part) for n, region in cells["d001"].items() for part in shapely.get_parts(region)]
    level, parts = map(np.array, zip(*pieces, strict=True))
    joined = (level[:, None] + 1 == level) & shapely.intersects(parts[:, None], parts)
    assert connected_components(joined, directed=False)[0] == 1
    assert np.sum(shapely.area(parts[level == 30]) > 200**2) == 2


def test_axons_run_both_across_and_along_the_sections(cells):
    spans = [len(stack) for name, stack in cells.items() if name[0] == "a"]
    assert sum(span == 30 for span in spans) >= 5
    lengthwise = [
        name
        for name, stack in cells.items()
        if name[0] == "a" and shapely.minimum_bounding_radius(list(stack.values())).max() > 500
    ]
    assert len(lengthwise) >= 5


def test_glia_are_thin(cells):
    for name in ("g001", "g002", "g003"):
        stack = list(cells[name].values())
        assert 2 * shapely.area(stack).sum() / shapely.length(stack).sum() < 70


def test_mitochondrion_lies_in_the_dendrite_and_ends_in_the_block(regions):
    stack = regions["mito1"]
    assert 1 < min(stack) < max(stack) < 30
    assert all(regions["d001"][number].contains(region.buffer(20)) for number, region in stack.items())


def test_one_spicule_has_no_hole_drawn_and_the_other_has(contours, cells):
    def sections_with_spicule(bouton_on):
        return [
            number
            for number, bouton in bouton_on.items()
            if shapely.contains(bouton, shapely.get_parts(cells["d001"][number])).any()
        ]

    assert len(sections_with_spicule(cells["a001"])) >= 3
    holes = {t.section: shapely.Polygon(t.points) for t in contours.traces if t.hole and t.name == "a002"}
    assert len(holes) >= 2
    assert all(hole.intersection(cells["d001"][n]).area > hole.area / 2 for n, hole in holes.items())


def test_synapses_lie_between_a_spine_and_its_bouton(contours, cells):
    synapses = [trace for trace in contours.traces if trace.name.startswith("syn")]
    assert {trace.name for trace in synapses if not trace.closed} == {"syn06", "syn07"}
    for trace in synapses:
        mark = shapely.Polygon(trace.points) if trace.closed else shapely.LineString(trace.points).buffer(25)
        dendrite = "d002" if trace.name == "syn07" else "d001"
        assert mark.intersects(cells[dendrite][trace.section])
        assert mark.intersects(cells[f"a0{trace.name[3:]}"][trace.section])


def test_script_makes_the_committed_series(tmp_path, contours, regions):
    subprocess.run([sys.executable, FOLDER / "make_neuropil.py", tmp_path], check=True)
    assert {file.name for file in tmp_path.iterdir()} == {file.name for file in SERIES.parent.iterdir()}
    remade = parse(tmp_path / SERIES.name, ParseOptions())
    assert remade.sections == contours.sections
    assert {trace.name for trace in remade.traces} == {trace.name for trace in contours.traces}
    # Another CPU or GEOS may keep other points of an outline, so compare the areas that they enclose.
    nothing = shapely.Polygon()
    for name, stack in regions_of(remade).items():
        numbers = stack.keys() | regions[name].keys()
        new, old = ([some.get(number, nothing) for number in numbers] for some in (stack, regions[name]))
        mean_shift_nm = shapely.area(shapely.symmetric_difference(new, old)).sum() / shapely.length(old).sum()
        assert mean_shift_nm < 1.5, name
