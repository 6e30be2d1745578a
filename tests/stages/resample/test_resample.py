"""The resample stage, checked with shapely and none of its own geometry."""

import numpy as np
import pytest
import shapely

from neuropipe.core.contours import Contours, Section, Trace
from neuropipe.core.errors import InputError
from neuropipe.core.execution import workers
from neuropipe.stages.parse.options import ParseOptions
from neuropipe.stages.parse.stage import parse
from neuropipe.stages.resample.options import ResampleOptions
from neuropipe.stages.resample.stage import resample
from tests.support.series import circle, contour, hausdorff, square, write_series


def on_a_section(*rings):
    return Contours((Section(1, 50, 50),), tuple(Trace("a", 1, np.array(ring, float)) for ring in rings))


def resampled(ring, **options):
    (trace,) = resample(on_a_section(ring), ResampleOptions(**options)).traces
    return trace.points


def edges(ring):
    points = ring[:, 0] + 1j * ring[:, 1]
    return np.roll(points, -1) - points


def turns(ring):
    return np.angle(edges(ring) / np.roll(edges(ring), 1), deg=True)


def area(ring):
    return shapely.Polygon(ring).area


def has_point(ring, point):
    return np.hypot(*(ring - point).T).min() < 1e-9


def outline(shape):
    largest = max(shapely.get_parts(shape), key=shapely.area)
    return shapely.get_coordinates(largest.exterior)[:-1]


def random_ring(seed):
    """A spiky star, a thin winding sheet or a tangle's outline, from a few nanometres to a few microns."""
    random = np.random.default_rng(seed)
    size, count = 10 ** random.uniform(0.5, 3), random.integers(4, 60)
    if seed % 3 == 0:
        ring = circle(size, count) * random.uniform(random.uniform(0.05, 0.95), 1, (count, 1))
    elif seed % 3 == 1:
        heading = np.cumsum(random.normal(0, 0.7, count))
        walk = np.cumsum(np.stack([np.cos(heading), np.sin(heading)], axis=1), axis=0) * size / 10
        ring = outline(shapely.LineString(walk).buffer(10 ** random.uniform(-1, 1), quad_segs=2))
    else:
        tangle = shapely.Polygon(random.uniform(0, size, (count, 2)))
        ring = outline(shapely.make_valid(tangle, method="structure"))
    return ring[:: random.choice([1, -1])] + random.uniform(-1e5, 1e5, 2)


NASTY = {
    "needle": [[0, 0], [900, 0.2], [0, 0.4]],
    "speck": square(side=0.5),
    "slit": [[0, 0], [300, 0], [300, 150], [20, 150], [300, 150.01], [300, 300], [0, 300]],
    "comb": [*([3.0 * i, 60.0 * (i % 2)] for i in range(41)), [120, -30], [0, -30]],
    "hairline zigzag": outline(shapely.LineString([[9 * i, 7 * (i % 2)] for i in range(30)]).buffer(0.02)),
    "hourglass": [[0, 0], [60, 29.9], [120, 0], [120, 60], [60, 30.1], [0, 60]],
    "nearly repeated points": [[0, 0], [1e-9, 0], [200, 0], [200, 1e-9], [100, 150]],
    "far away": circle(80, 9, (9e8, -9e8)),
}
SETTINGS = [
    {},
    {"max_deviation": 0.3},
    {"max_deviation": 30, "max_spacing": 200},
    {"max_spacing": 3},
    {"max_deviation": 2, "min_spacing": 40},
]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_bound_and_ceiling_hold_and_nothing_crosses(settings):
    options = ResampleOptions(**settings)
    for name, drawn in [*NASTY.items(), *((seed, random_ring(seed)) for seed in range(30))]:
        result = resampled(drawn, **settings)
        assert shapely.Polygon(result).is_valid, name
        assert hausdorff(drawn, result, options.max_deviation / 5) <= options.max_deviation, name
        assert 0 < abs(edges(result)).min() <= abs(edges(result)).max() <= options.max_spacing, name


@pytest.mark.parametrize("radius", [10, 25, 100, 1000])
def test_circles_stay_round_and_keep_their_area(radius):
    drawn = circle(radius, 400)
    result = resampled(drawn)
    assert area(result) == pytest.approx(area(drawn), rel=1e-3)
    assert np.ptp(np.hypot(*result.T)) < 0.05
    assert abs(edges(result)).max() < 1.02 * abs(edges(result)).min()
    assert hausdorff(drawn, result) < 1.05


def test_spacing_follows_curvature_gradually():
    result = resampled(circle(1, 2000) * [600, 100])
    lengths = abs(edges(result))
    assert lengths[abs(result[:, 0]) < 300].min() > 37
    assert lengths[abs(result[:, 0]) > 595].max() < 22
    assert abs(np.log(lengths / np.roll(lengths, 1))).max() < np.log(1.55)


def test_floor_holds_until_the_bound_needs_less():
    assert 30 <= abs(edges(resampled(circle(50, 100), min_spacing=30))).min() < 35
    tight = resampled(circle(50, 100), min_spacing=30, max_deviation=0.5)
    assert abs(edges(tight)).max() < 30
    assert hausdorff(circle(50, 100), tight) <= 0.5


@pytest.mark.parametrize("pixel", [2, 4])
def test_pixel_staircase_is_smoothed_away(pixel):
    result = resampled(np.round(circle(300, 5000) / pixel) * pixel)
    assert abs(np.hypot(*result.T) - 300).max() < 1.5
    assert 0 < turns(result).min() < turns(result).max() < 12
    assert len(result) < 55


@pytest.mark.parametrize("angle", [0, 25])
def test_window_corners_stay_and_cuts_stay_straight(angle):
    quadrant = outline(shapely.Polygon(circle(400, 200)).intersection(shapely.box(-100, -50, 999, 999)))
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    rotation = np.array([[cos, sin], [-sin, cos]])
    result = resampled(quadrant @ rotation) @ rotation.T
    corners = quadrant[abs(turns(quadrant)) > 45]
    assert len(corners) == (abs(turns(result)) > 15).sum() == 3
    assert all(has_point(result, corner) for corner in corners)
    on_cuts = result[np.hypot(*result.T) < 395]
    assert abs(on_cuts - [-100, -50]).min(axis=1).max() < 1e-6


def test_short_cuts_are_known_by_the_window_that_they_share():
    cells = [
        outline(shapely.Polygon(circle(50, 60, (x, 25))).intersection(shapely.box(-99, 0, 999, 99)))
        for x in (0, 200, 400)
    ]
    for cell, trace in zip(cells, resample(on_a_section(*cells)).traces, strict=True):
        corners = cell[cell[:, 1] == 0]
        assert len(corners) >= 2 and all(has_point(trace.points, corner) for corner in corners)
        assert trace.points[:, 1].min() == 0


def test_round_tip_of_a_thin_sheet_is_no_corner():
    result = resample(on_a_section(outline(shapely.LineString([[0, 0], [600, 0]]).buffer(8))))
    assert result.history[-1].figures["corners"] == 0


def test_even_a_shallow_crop_cut_stays(tmp_path):
    path = write_series(tmp_path, {1: contour("a", circle(0.3, 200))})
    cropped = parse(path, ParseOptions(crop="-999,-999,297,999"))
    drawn, result = cropped.traces[0].points, resample(cropped).traces[0].points
    corners = drawn[drawn[:, 0] == 297]
    assert len(corners) == 2 and all(has_point(result, corner) for corner in corners)
    assert result[:, 0].max() == 297


def test_figure_of_eight_becomes_two_outlines():
    result = resample(on_a_section(square(side=400)[[0, 2, 1, 3]]))
    assert [area(trace.points) for trace in result.traces] == pytest.approx([40_000, 40_000])
    assert [(r.kind, r.position) for r in result.repairs] == [("self-crossing trace repaired", (200, 200))]


def test_trace_that_laps_itself_keeps_its_hole():
    lapped = shapely.LineString([[0, 0], [400, 0], [400, 400], [100, 400], [100, -100]])
    sides = [shapely.get_coordinates(lapped.offset_curve(d, join_style="mitre")) for d in (20, -20)]
    solid, hole = resample(on_a_section(np.concatenate([sides[0], sides[1][::-1]]))).traces
    assert (solid.hole, hole.hole) == (False, True)
    assert area(hole.points) == pytest.approx(260 * 360)


def test_what_is_dropped_is_recorded():
    twisted = [[0, 0], [300, 0], [300, 303], [303, 300], [0, 300]]
    result = resample(on_a_section(twisted, [[0, 0], [1, 1]], [[0, 0], [1, 1], [2, 2]]))
    assert len(result.traces) == 1
    assert [repair.kind for repair in result.repairs] == [
        "self-crossing trace repaired",
        "tiny loop dropped",
        "trace with too few points dropped",
        "trace without area dropped",
    ]


def test_order_flags_and_open_traces_are_kept_for_any_number_of_workers():
    traces = [Trace(f"t{i}", i % 3, random_ring(i), i != 4, i == 5, f"c{i}") for i in range(9)]
    contours = Contours(tuple(Section(n, 50 * n, 50) for n in range(3)), tuple(traces))
    results = []
    for jobs in (1, 3):
        with workers(jobs):
            results.append(resample(contours))
    for drawn, one, many in zip(traces, results[0].traces, results[1].traces, strict=True):
        assert {**vars(one), "points": None} == {**vars(drawn), "points": None}
        assert one.points.tobytes() == many.points.tobytes()
    assert results[0].traces[4] is traces[4]
    assert results[0].history == results[1].history


def test_figures_match_an_independent_measurement():
    drawn = circle(200, 120) + np.random.default_rng(0).normal(0, 1.5, (120, 2))
    result = resample(on_a_section(drawn))
    points, figures = result.traces[0].points, result.history[-1].figures
    distances = shapely.distance(shapely.points(drawn), shapely.LinearRing(points))
    histogram = figures["deviation_nm"].pop("histogram")
    expected = {name: getattr(distances, name)() for name in ("mean", "std", "min", "max")}
    assert figures["deviation_nm"] == pytest.approx(expected, abs=1e-3)
    assert histogram["counts"] == np.histogram(distances, histogram["edges"])[0].tolist()
    assert (figures["points_before"], figures["points_after"]) == (120, len(points))
    assert figures["spacing_nm"]["max"] == pytest.approx(abs(edges(points)).max(), abs=1e-3)


def test_trace_too_pinched_to_smooth_is_kept_and_counted():
    drawn = random_ring(206)
    result = resample(on_a_section(drawn))
    assert result.history[-1].figures["unsmoothed"] == 1
    assert all(has_point(result.traces[0].points, point) for point in drawn)


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="min_spacing"):
        ResampleOptions(min_spacing=50)
    with pytest.raises(InputError, match="'a' on section 1"):
        resample(on_a_section([[0, 0], [1, np.nan], [1, 1]]))
    with pytest.raises(InputError, match="check the series' units"):
        resample(on_a_section(square(side=1e9)), ResampleOptions(max_spacing=1))
