"""The test of two faces, against known cases and an oracle that builds their common part in rationals."""

from collections import Counter

import numpy as np
import pytest

from neuropipe.core.model import Mesh
from neuropipe.geometry.bvh import build_bvh
from neuropipe.geometry.collisions import colliding_pairs
from neuropipe.geometry.intersections import is_degenerate
from neuropipe.geometry.jit import kernel
from tests.support.rationals import oracle

BASE = [(0, 0, 0), (4, 0, 0), (0, 4, 0)]


@kernel
def degenerate(corners):
    return is_degenerate(corners)


def collide(points, p, q):
    mesh = Mesh(np.array(points), np.array([p, q]))
    return len(colliding_pairs(build_bvh(mesh.vertices, mesh.faces), mesh.vertices, mesh.faces)) == 1


@pytest.mark.parametrize(
    ("others", "face", "expected"),
    [
        pytest.param([(1, 1, -1), (1, 1, 1), (9, 9, 1)], (3, 4, 5), True, id="piercing"),
        pytest.param([(1, 1, 0), (1, 1, 1), (2, 1, 1)], (3, 4, 5), True, id="touching"),
        pytest.param([(1, 1, 1e-40), (1, 1, 1), (2, 1, 1)], (3, 4, 5), False, id="all but touching"),
        pytest.param([(1, 1, 0), (2, 1, 0), (1, 2, 0)], (3, 4, 5), True, id="inside, in one plane"),
        pytest.param([(3, 3, 0), (4, 1, 0), (4, 4, 0)], (3, 4, 5), False, id="beside, in one plane"),
        pytest.param([(0, 0, 0), (-1, 0, 1), (0, -1, 1)], (3, 4, 5), True, id="one point under two ids"),
        pytest.param([(-4, 0, 0), (0, -4, 0)], (0, 3, 4), False, id="opposite at a vertex"),
        pytest.param([(1, 1, -1), (1, 1, 1)], (0, 3, 4), True, id="crossing at a vertex"),
        pytest.param([(2, 0, 0), (0, -4, 0)], (0, 3, 4), True, id="along an edge from a vertex"),
        pytest.param([(1, -1, 0)], (1, 0, 3), False, id="flat across an edge"),
        pytest.param([(1, 1, 0)], (1, 0, 3), True, id="folded flat"),
        pytest.param([(1, 1, 1e-40)], (1, 0, 3), False, id="all but folded flat"),
        pytest.param([], (2, 1, 0), True, id="the same ids"),
        pytest.param([(1, 1, -1), (1, 1, 1), (1, 1, 2)], (3, 4, 5), False, id="degenerate"),
    ],
)
def test_known_pairs(others, face, expected):
    assert collide(BASE + others, (0, 1, 2), face) == expected
    assert collide(BASE + others, face, (0, 1, 2)) == expected


@pytest.mark.parametrize("shared", [0, 1, 2])
@pytest.mark.parametrize("layout", ["grid", "tilted plane", "rounded plane"])
def test_faces_on_a_small_grid_agree_with_the_oracle(layout, shared):
    random = np.random.default_rng(shared)
    verdicts = Counter()
    for _ in range(400):
        points = random.integers(0, 3 if layout == "grid" else 5, (6, 3)).astype(float)
        if layout != "grid":
            points[:, 2] = points[:, 0] - 2 * points[:, 1]
        if layout == "rounded plane":
            points = points * 0.1 + 0.3
        points = points[:, random.permutation(3)]
        p, q = random.permutation(3), random.permutation(3) + 3 - shared
        expected = oracle(points, p, q)
        assert collide(points, p, q) == expected, (points, p, q)
        verdicts[expected] += 1
    assert min(verdicts[True], verdicts[False]) >= 5


def test_needles_on_one_edge_collide_exactly_when_they_are_folded():
    """Their normals are all rounding error, which must not decide."""
    random, verdicts = np.random.default_rng(0), Counter()
    for _ in range(200):
        ends = random.normal(size=(2, 2)) * 100
        flat = np.vstack([ends, random.dirichlet((1, 1), 2) @ ends])
        points, p, q = flat[:, [0, 1, 0]], np.array([2, 0, 1]), np.array([3, 1, 0])
        expected = oracle(points, p, q)
        assert collide(points, p, q) == expected, points
        verdicts[expected] += 1
    assert min(verdicts[True], verdicts[False]) >= 50


def test_only_exactly_collinear_corners_are_degenerate():
    a, b = (0.0, 0.0, 0.0), (1.0, 2.0, 3.0)
    assert degenerate((a, b, (3.0, 6.0, 9.0)))
    assert degenerate((a, b, b))
    assert degenerate((a, a, a))
    assert not degenerate((a, b, (3.0, 6.0, float(np.nextafter(9.0, 10.0)))))
    assert not degenerate(((1e-40, 0.0, 0.0), b, (3.0, 6.0, 9.0)))


def test_a_degenerate_face_does_not_even_collide_with_its_twin():
    assert not collide([(0, 0, 0), (1, 1, 1), (2, 2, 2)], (0, 1, 2), (2, 1, 0))
