"""The parse stage: selection, holes, repairs, cropping and the summary."""

import json

import numpy as np
import pytest
import shapely

from neuropipe.core.errors import InputError
from neuropipe.core.stage import SERIES
from neuropipe.pipeline.contents import contents
from neuropipe.stages.parse.options import ParseOptions
from neuropipe.stages.parse.stage import parse
from tests.support.series import circle, contour, square, write_series
from tests.support.stacks import repair_kinds


def parse_one(folder, *rings, **options):
    return parse(write_series(folder, {1: "".join(contour("a", r) for r in rings)}), ParseOptions(**options))


def net_area(contours):
    return sum(shapely.Polygon(t.points).area * (-1 if t.hole else 1) for t in contours.traces) / 1e6


@pytest.mark.parametrize(("given", "stored"), [("61-161", (61, 161)), (93, (93, 93)), ([2, 5], (2, 5))])
def test_section_ranges(given, stored):
    assert ParseOptions(sections=given).sections == stored


@pytest.mark.parametrize(
    "options",
    [
        {"sections": "9-2"},
        {"sections": True},
        {"sections": "1,5"},
        {"include": [8]},
        {"exclude": ""},
        {"crop": "1,2,3"},
        {"crop": "5,0,1,1"},
        {"crop": [0, 0, 1, "nan"]},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))} must"):
        ParseOptions(**options)


@pytest.fixture
def named(tmp_path):
    names = ["d001", "D001", "d002", "a[1]", "grid"]
    return write_series(tmp_path, {1: "".join(contour(name, square()) for name in names), 2: ""})


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"include": "d*"}, ["d001", "d002"]),
        ({"include": ["a[1]", "D00?"]}, ["D001", "a[1]"]),
        ({"include": "[dD]*", "exclude": ["*2", "absent"]}, ["d001", "D001"]),
    ],
)
def test_names_are_chosen_and_empty_sections_kept(named, options, names):
    contours = parse(named, ParseOptions(**options))
    assert [trace.name for trace in contours.traces] == names
    assert [section.number for section in contours.sections] == [1, 2]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"include": ["gird"]}, "'gird' matches no object; the nearest name is 'grid'"),
        ({"include": "GR*"}, "the nearest name is 'grid'"),
        ({"sections": "5-9"}, "its sections run from 1 to 2"),
        ({"exclude": "*"}, "no trace is left by the options exclude"),
        ({"crop": "-9,-9,-1,-1"}, "no trace is left by the options crop"),
    ],
)
def test_choosing_nothing_is_an_error(named, options, cause):
    with pytest.raises(InputError, match=cause):
        parse(named, ParseOptions(**options))


def test_an_idle_pattern_among_others_is_a_warning(named):
    figures = parse(named, ParseOptions(include=["d*", "gird"])).history[-1].figures
    assert figures["warnings"] == ["include 'gird' matches no object; the nearest name is 'grid'"]


def test_calibration_section_is_left_out_unless_asked_for(tmp_path):
    path = write_series(tmp_path, {0: contour("scale", square()), 1: contour("a", square())})
    contours = parse(path)
    assert [section.number for section in contours.sections] == [1]
    assert repair_kinds(contours) == ["calibration trace on section 0 left out"]
    assert [trace.name for trace in parse(path, ParseOptions(sections="0-1")).traces] == ["scale", "a"]


@pytest.mark.parametrize("winding", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_holes_alternate_with_depth_whatever_the_winding(tmp_path, winding):
    rings = [circle(radius)[:: winding[i % 2]] for i, radius in enumerate([0.4, 1.0, 0.2, 0.7])]
    assert [trace.hole for trace in parse_one(tmp_path, *rings).traces] == [False, False, True, True]


@pytest.mark.parametrize(
    ("inner", "is_hole"),
    [
        (circle(0.995), False),
        (circle(0.97, centre=(0.04, 0)), False),
        (circle(1.0)[:33], False),
        (circle(0.3, centre=(0.9, 0)), False),
        (circle(0.97), True),
        (circle(0.3, centre=(0.71, 0)), True),
    ],
    ids=["retraced", "shifted copy", "half retraced", "overlapping", "thin wall", "grazing the wall"],
)
def test_a_second_drawing_is_no_hole(tmp_path, inner, is_hole):
    assert [trace.hole for trace in parse_one(tmp_path, circle(1.0), inner).traces] == [False, is_hole]


def test_retraced_outlines_do_not_add_depth(tmp_path):
    contours = parse_one(tmp_path, circle(1.0), circle(0.997), circle(0.5), circle(0.497))
    assert [trace.hole for trace in contours.traces] == [False, False, True, True]


def test_another_name_makes_no_hole(tmp_path):
    contours = parse(write_series(tmp_path, {1: contour("a", circle(1)) + contour("A", circle(0.5))}))
    assert [trace.hole for trace in contours.traces] == [False, False]


def test_useless_traces_are_dropped_and_recorded(tmp_path):
    repeated = square()[[0, 1, 1, 2, 3, 0]]
    line, eight = [[0, 0], [1, 1], [2, 2]], square(5, 5)[[0, 2, 1, 3]]
    contours = parse_one(tmp_path, repeated, np.roll(square()[::-1], 2, axis=0), line[:2], [], line, eight)
    np.testing.assert_array_equal(
        [trace.points for trace in contours.traces], [square() * 1000, eight * 1000]
    )
    too_few = "trace with too few points dropped"
    assert repair_kinds(contours) == [
        "duplicate trace dropped",
        too_few,
        too_few,
        "trace without area dropped",
    ]
    first = contours.repairs[0]
    assert (first.object, first.section, first.position) == ("a", 1, (500, 500))


@pytest.mark.parametrize("sections", [None, 2])
def test_only_plain_outlines_are_closed(tmp_path, sections):
    opened = [
        ("a", circle(1)[:-2]),
        ("a", circle(1, centre=(5, 0))[:40]),
        ("b", circle(1)),
        ("c", square()[:2]),
    ]
    bodies = {1: contour("a", circle(1)), 2: "".join(contour(*trace, closed=False) for trace in opened)}
    contours = parse(write_series(tmp_path, bodies), ParseOptions(sections=sections))
    assert [trace.closed for trace in contours.traces if trace.section == 2] == [True, False, False, False]
    assert repair_kinds(contours) == ["open outline closed"]


def test_crop_splits_keeps_and_drops(tmp_path):
    u_shape = [[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]]
    contours = parse_one(tmp_path, u_shape, square(4, 2.5), square(9, 9), crop="-1000,2000,6000,4000")
    assert [shapely.Polygon(trace.points).area for trace in contours.traces] == [1e6] * 3
    assert repair_kinds(contours) == ["trace clipped to the crop box"]


def test_crop_turns_a_cut_hole_into_a_bay(tmp_path):
    rings = square(side=10), square(1, 1), square(4, 4, 3), square(4.5, 5)
    contours = parse_one(tmp_path, *rings, crop=(0, 0, 5000, 10_000))
    assert [trace.hole for trace in contours.traces] == [False, True, False]
    assert net_area(contours) == 50 - 1 - 3 + 0.5


def test_crop_clips_lines_and_records_crossings(tmp_path):
    body = contour("line", [[-1, 1], [9, 1]], closed=False) + contour("eight", square(side=4)[[0, 2, 1, 3]])
    contours = parse(write_series(tmp_path, {1: body}), ParseOptions(crop="0,0,3000,4000"))
    assert contours.traces[0].points.tolist() == [[0, 1000], [3000, 1000]]
    assert sorted(shapely.Polygon(trace.points).area for trace in contours.traces[1:]) == [1e6, 4e6]
    assert "self-crossing trace repaired" in repair_kinds(contours)


def test_summary(tmp_path):
    ring = contour("a", square(side=3)) + contour("a", square(1, 1))
    bodies = {1: ring, 2: ring + contour("s", square()[:2], closed=False), 3: ""}
    summary = json.loads(json.dumps(contents(write_series(tmp_path, bodies, {2: 0.1}), SERIES)))
    assert summary.pop("objects") == {
        "a": {
            "traces": 4,
            "open_traces": 0,
            "first_section": 1,
            "last_section": 2,
            "volume_um3": pytest.approx(1.2),
        },
        "s": {"traces": 1, "open_traces": 1, "first_section": 2, "last_section": 2, "volume_um3": 0},
    }
    assert summary == {
        "kind": "series",
        "units": "microns",
        "sections": {"count": 3, "first": 1, "last": 3},
        "thickness_nm": {"min": 50, "median": 50, "max": 100},
        "traces": 5,
        "open_traces": 1,
        "holes": 2,
        "points": 18,
        "directives": 0,
        "markers": 0,
        "bounds_nm": [0, 0, 50, 3000, 3000, 150],
    }


def test_summary_of_an_untraced_series(tmp_path):
    summary = contents(write_series(tmp_path, {1: ""}), SERIES)
    assert (summary["traces"], summary["bounds_nm"], summary["objects"]) == (0, None, {})
