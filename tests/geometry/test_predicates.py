"""The orientation predicates against rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest

from neuropipe.geometry.jit import kernel
from neuropipe.geometry.predicates import orient2d, orient3d


@kernel
def turn(a, b, c):
    return orient2d(a, b, c)


@kernel
def side(a, b, c, d):
    return orient3d(a, b, c, d)


def rational_sign(points):
    origin, *others = np.array([[Fraction(value) for value in point] for point in points])
    rows = [point - origin for point in others]
    if len(rows) == 2:
        determinant = rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]
    else:
        determinant = np.cross(rows[0], rows[1]) @ rows[2]
    return (determinant > 0) - (determinant < 0)


def nearly_flat(random, dimensions):
    """The last point is a rounded combination of the others."""
    points = random.normal(size=(dimensions, dimensions)) * 100 + random.choice([0, 1e3, 1e9])
    return np.vstack([points, random.dirichlet(np.ones(dimensions)) @ points])


def mixed_sizes(random, dimensions):
    """On a tilted plane, or one step off it, with differences that no double can hold."""
    shape = (dimensions + 1, dimensions)
    points = random.normal(size=shape) * 10.0 ** random.integers(-40, 40, shape)
    points[:, 1] = 2 * points[:, 0]
    points[0, 1] = np.nextafter(points[0, 1], random.choice([-np.inf, points[0, 1], np.inf]))
    return points


def decimal_grid(random, dimensions):
    return random.integers(0, 4, (dimensions + 1, dimensions)) * 0.1 + 0.7


def upright_over_a_needle(random, dimensions):
    """Only one of the three terms of the determinant is not zero, so only its part of the bound can help."""
    if dimensions == 2:
        return nearly_flat(random, 2)
    base = np.column_stack([nearly_flat(random, 2), np.zeros(3)])
    return np.roll(np.vstack([base, base[0] + (0, 0, 7)]), random.integers(3), axis=1)


def test_the_positive_side_is_left_of_a_line_and_outside_a_face():
    assert turn((0.0, 0.0), (1.0, 0.0), (0.0, 1.0)) == 1
    assert side((0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)) == 1


@pytest.mark.parametrize("make", [nearly_flat, upright_over_a_needle, mixed_sizes, decimal_grid])
@pytest.mark.parametrize(("predicate", "dimensions"), [(turn, 2), (side, 3)])
def test_signs_are_exact(make, predicate, dimensions):
    random = np.random.default_rng(1)
    cases = [[tuple(point) for point in make(random, dimensions).tolist()] for _ in range(1000)]
    expected = [rational_sign(case) for case in cases]
    assert [predicate(*case) for case in cases] == expected
    assert set(expected) >= ({-1, 1} if make in (nearly_flat, upright_over_a_needle) else {-1, 0, 1})


def test_the_sign_survives_when_the_largest_terms_cancel_last():
    hair = 2.0**-30
    corners = [(0.0, 3.0), (1 - hair, 1 + hair), (1.0, 1 - hair)]
    assert turn(*corners) == rational_sign(corners) == 1
