"""The limit on how deep in another object a point may be pressed, and still lie against it."""

import numpy as np
import pytest

from neuropipe.core.arrays import NOTHING
from neuropipe.tissue.assembly import index_meshes
from neuropipe.tissue.gaps import find_apposed
from tests.support.shapes import box


@pytest.mark.parametrize(("depth", "other"), [(49, 1), (50, NOTHING)])
def test_a_point_is_pressed_in_by_less_than_the_reach(depth, other):
    floor, cell = box((-500, -500, -100), (500, 500, 0)), box((-200, -200, -depth), (200, 200, 300))
    up = np.array([[0.0, 0, 1]])
    found, _ = find_apposed(index_meshes([floor, cell]), 0 * up, up, np.zeros(1, np.int32), 50)
    assert found.tolist() == [other]
