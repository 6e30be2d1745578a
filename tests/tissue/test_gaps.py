"""The gap in front of a point, and what encloses it."""

import numpy as np
import pytest

from neuropipe.geometry.bvh import NOTHING
from neuropipe.geometry.winding import nesting_depths, winding_numbers
from neuropipe.tissue.assembly import index_meshes
from neuropipe.tissue.gaps import find_apposed, measure_widths
from tests.support.shapes import box, flipped

FLOOR = box((-500, -500, -100), (500, 500, 0))
UP = np.array([[0.0, 0, 1]])


@pytest.mark.parametrize(
    ("corner", "width"),
    [
        ((-50, -50, 20), 20),
        ((-50, -50, 129), 129),
        ((-50, -50, 131), np.nan),
        ((30, -50, 40), 50),
        ((40, -50, 30), np.nan),
    ],
)
def test_a_width_is_to_the_closest_point_ahead_and_in_reach(corner, width):
    surface = index_meshes([FLOOR, box(corner, (300, 300, 300))])
    assert measure_widths(surface, 1e-4 * UP, UP) == pytest.approx([width], abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    ("others", "other", "gap"),
    [
        ([((-50, -50, 50), (50, 50, 90))], 1, (0, 0, 50)),
        ([((-50, -50, 51), (50, 50, 90))], NOTHING, (0, 0, 0)),
        ([((-50, -50, 0), (50, 50, 90))], 1, (0, 0, 0)),
        ([((-50, -50, -5), (50, 50, 90))], 1, (0, 0, 0)),
        ([((-3, -50, -20), (50, 50, 90))], 1, (0, 0, 0)),
        ([((-50, -50, -30), (50, 50, -5)), ((40, -50, 10), (90, 50, 90))], 2, (40, 0, 10)),
    ],
    ids=["at the limit", "beyond it", "touching", "pressed in", "pressed in sideways", "past one behind"],
)
def test_a_point_lies_against_the_nearest_other_object_in_front(others, other, gap):
    surface = index_meshes([FLOOR, *(box(*corners) for corners in others)])
    found, gaps = find_apposed(surface, 0 * UP, UP, np.zeros(1, np.int32), 50)
    assert found.tolist() == [other] and gaps[0] == pytest.approx(gap)


def test_winding_numbers_heed_only_the_labels_asked_for():
    cell, cavity, within, across = (box((-size,) * 3, (size,) * 3) for size in (40, 30, 20, 10))
    across.vertices[:, 0] += 15
    meshes = [cell, flipped(cavity), within, across]
    surface, centres = index_meshes(meshes), np.zeros((3, 3))
    assert winding_numbers(surface, centres).tolist() == [1, 1, 1]
    assert winding_numbers(surface, centres, 0, np.array([1, 2, 3])).tolist() == [1, 0, 1]
    assert winding_numbers(surface, centres, 1, without=np.array([0, 1, 2])).tolist() == [0, 1, -1]
    anchors = np.array([mesh.vertices.min(axis=0) for mesh in meshes])
    assert nesting_depths(surface, anchors).tolist() == [0, 1, 0, 1]
    assert nesting_depths(surface, anchors, np.array([[2, 3]])).tolist() == [0, 1, 0, 0]
