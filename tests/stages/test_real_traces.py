"""Parse and resample on public series."""

from collections import Counter

import numpy as np
import pytest
import shapely

from neuropipe.core.stage import CONTOURS
from neuropipe.pipeline.contents import contents
from neuropipe.stages.parse.options import ParseOptions
from neuropipe.stages.parse.stage import parse
from neuropipe.stages.resample.stage import resample
from tests.support.series import VOLUMEJOSEF_CELLS, hausdorff


@pytest.fixture(scope="module")
def volume(real_data):
    return parse(real_data / "volumejosef", ParseOptions(sections="61-161", include=VOLUMEJOSEF_CELLS))


def test_volume_has_its_known_cells(volume):
    summary = contents(volume, CONTOURS)
    assert len(summary["objects"]) == 605
    assert summary["traces"] + len(volume.repairs) == 24_057
    assert [repair.kind for repair in volume.repairs] == ["trace with too few points dropped"] * 2
    # Sections 28 and 29 are half as thick as the rest.
    assert volume.sections[0].z == 60 * 50
    # This open trace is a line along the window, not an outline.
    assert [(t.name, t.section) for t in volume.traces if not t.closed] == [("a198", 93)]


def test_slab_is_resampled_within_the_bound_without_shrinking(real_data):
    slab = parse(real_data / "volumejosef", ParseOptions(sections="98-102", include=VOLUMEJOSEF_CELLS[:3]))
    result = resample(slab)
    pairs = [(a.points, b.points) for a, b in zip(slab.traces, result.traces, strict=True)]
    before, after = (
        np.array([shapely.Polygon(ring) for ring in rings]) for rings in zip(*pairs, strict=True)
    )
    assert shapely.is_valid(after).all()
    np.testing.assert_allclose(shapely.area(after), shapely.area(before), rtol=2e-3)
    assert max(hausdorff(*pair, step=2) for pair in pairs[::5]) <= 5
    figures = result.history[-1].figures
    assert figures["points_after"] < 0.9 * figures["points_before"]
    assert figures["unsmoothed"] == 0


def test_holes_and_duplicates_of_a_sparse_series(real_data):
    contours = parse(real_data / "harris-calibration")
    assert Counter(repair.kind for repair in contours.repairs)["duplicate trace dropped"] == 622
    assert sum(t.hole and not shapely.LinearRing(t.points).is_ccw for t in contours.traces) == 6


def test_clockwise_outlines_are_solid_and_their_crossings_repaired(real_data):
    result = resample(parse(real_data / "scholl-spines"))
    objects = contents(result, CONTOURS)["objects"]
    assert len(objects) == 36 and all(entry["volume_um3"] > 0 for entry in objects.values())
    # Five more traces are invalid as drawn, but have only two distinct points.
    assert Counter(repair.kind for repair in result.repairs)["self-crossing trace repaired"] == 5
    assert all(shapely.Polygon(trace.points).is_valid for trace in result.traces)


@pytest.mark.parametrize(
    ("name", "count"), [("volumejosef-5sec", 5), ("cube-transforms", 16), ("organelle", 25)]
)
def test_sections_are_found(real_data, name, count):
    assert [section.thickness for section in parse(real_data / name).sections] == [50] * count
