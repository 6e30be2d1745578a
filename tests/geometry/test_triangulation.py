"""The triangulator covers its frame once, keeps its constraints, and is Delaunay everywhere else."""

from fractions import Fraction

import numpy as np
import pytest
import shapely

from neuropipe.geometry.delaunay import constrained_delaunay
from neuropipe.geometry.triangulation import FRAME, CoincidenceError, are_edges, triangulate, with_points


def ring_edges(count, first=FRAME):
    return first + np.column_stack([np.arange(count), np.roll(np.arange(count), -1)])


def star(seed, count=150):
    """Its spikes are long and thin, so most of its edges are not Delaunay."""
    random = np.random.default_rng(seed)
    angles = np.sort(random.uniform(0, 2 * np.pi, count))
    return random.uniform(20, 1000, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])


def assert_proper(plane):
    exact = [(Fraction(x), Fraction(y)) for x, y in plane.points.tolist()]

    def area(a, b, c):
        (ax, ay), (bx, by), (cx, cy) = exact[a], exact[b], exact[c]
        return (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)

    areas = [area(*triangle) for triangle in plane.triangles.tolist()]
    assert min(areas) > 0
    assert sum(areas) == area(0, 1, 2)
    assert set(plane.corners.tolist()) == set(range(len(exact)))
    inner = np.flatnonzero(plane.opposite >= 0)
    assert len(inner) == len(plane.corners) - 3
    assert np.array_equal(plane.triangles[:, [1, 2, 0]].ravel()[inner], plane.corners[plane.opposite[inner]])


def inside(plane, outline):
    centres = plane.points[plane.triangles].mean(axis=1)
    return shapely.contains_xy(shapely.Polygon(outline), *centres.T)


@pytest.mark.parametrize(("seed", "shift"), [(0, 0), (1, 0), (2, 1e7)])
def test_it_agrees_with_another_triangulator(seed, shift):
    points = star(seed) + shift
    plane = triangulate(points, ring_edges(len(points)))
    assert_proper(plane)
    ours = plane.triangles[inside(plane, points)] - FRAME
    theirs = constrained_delaunay(points, ring_edges(len(points), 0))
    assert sorted(np.sort(ours).tolist()) == sorted(np.sort(theirs).tolist())


def test_more_points_leave_the_constraints_and_each_triangle_its_side():
    points, edges = star(3), ring_edges(150)
    plane = triangulate(points, edges)
    grown = with_points(plane, np.random.default_rng(0).uniform(-1000, 1000, (2000, 2)))
    assert_proper(grown)
    assert are_edges(grown, edges).all()
    assert np.array_equal(inside(plane, points)[grown.source], inside(grown, points))


def test_a_grid_has_points_on_edges_and_on_circles():
    points = np.indices((12, 12)).reshape(2, -1).T * 0.5
    long_way = FRAME + np.array([[0, 12 * 11 + 1]])
    plane = triangulate(points, long_way)
    assert_proper(plane)
    assert are_edges(plane, np.vstack([long_way, [[FRAME, FRAME + 2]]])).tolist() == [True, False]


def test_the_middle_of_an_edge_replaces_it():
    plane = triangulate(star(4), ring_edges(150))
    ends = np.column_stack([plane.corners, plane.triangles[:, [1, 2, 0]].ravel()])
    free = ends[~plane.fixed & (ends[:, 0] < ends[:, 1]) & (ends[:, 0] >= FRAME)]
    grown = with_points(plane, plane.points[free].mean(axis=1))
    assert_proper(grown)
    assert not are_edges(grown, free).any()


SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]


@pytest.mark.parametrize(
    ("points", "edges", "later"),
    [
        ([*SQUARE, (4, 4)], [(0, 1)], []),
        (SQUARE, [(0, 2), (1, 3)], []),
        ([*SQUARE, (2, 2)], [(0, 2)], []),
        (SQUARE, [(0, 2)], [(1, 1)]),
        (SQUARE, [(0, 2)], [(1e6, 0)]),
    ],
    ids=["twins", "crossing", "through a point", "on a constraint", "beyond the frame"],
)
def test_what_has_no_triangulation_is_refused(points, edges, later):
    with pytest.raises(CoincidenceError):
        with_points(
            triangulate(np.array(points, float), FRAME + np.array(edges)),
            np.array(later, float).reshape(-1, 2),
        )
