"""The gap in front of a point."""

import numpy as np
import pytest

from neuropipe.core.arrays import NOTHING
from neuropipe.tissue.assembly import index_meshes
from neuropipe.tissue.gaps import find_apposed, measure_widths
from tests.support.shapes import box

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
