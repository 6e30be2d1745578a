"""The search among the segments of outlines, against GEOS."""

import numpy as np
import pytest
import shapely

from neuropipe.stages.tile.profiles import without_slivers
from neuropipe.stages.tile.segments import are_plain, near_pairs


def blobs(seed, count=150):
    random = np.random.default_rng(seed)
    centres, radii = random.uniform(0, 1500, (count, 2)), random.choice([3, 20, 60, 200], count)
    discs = shapely.buffer(shapely.points(centres), radii, quad_segs=5)
    bites = shapely.buffer(
        shapely.points(centres + random.normal(size=(count, 2)) * radii[:, None]), radii * 0.7
    )
    return shapely.get_parts([part for part in shapely.difference(discs, bites) if not part.is_empty])


@pytest.mark.parametrize("gap", [0.0, 2.0, 30.0])
@pytest.mark.parametrize("seed", range(3))
def test_near_pairs_are_those_of_geos(seed, gap):
    polygons = blobs(seed)
    expected = shapely.STRtree(polygons).query(polygons, "dwithin", gap).T.tolist()
    assert near_pairs(polygons, gap) == sorted(expected)


def test_no_polygons_have_no_pairs():
    assert near_pairs(np.empty(0, object), 2.0) == []


def test_a_plain_outline_has_no_sliver_to_lose():
    polygons = blobs(0, 400)
    is_plain = are_plain(polygons, 5.0)
    moved = shapely.hausdorff_distance(polygons, without_slivers(polygons, 2.0))
    assert is_plain.sum() > 20 and (moved > 0.1).sum() > 20
    assert moved[is_plain].max() < 0.05
