import numpy as np
import pytest

from neuropipe.core.model import Mesh
from neuropipe.geometry.bvh import LEAF_SIZE, build_bvh, faces_in_box, morton_order, refit_bvh
from tests.support.shapes import sphere


def assert_tight(bvh, mesh):
    corners = mesh.vertices[mesh.faces[bvh.order]]
    assert (bvh.face_boxes[:, :3] <= corners.min(axis=1)).all()
    assert (bvh.face_boxes[:, 3:] >= corners.max(axis=1)).all()
    assert np.allclose(bvh.face_boxes, np.hstack([corners.min(axis=1), corners.max(axis=1)]))
    for node, after in enumerate(bvh.skip):
        held = bvh.face_boxes[bvh.first[node] : bvh.first[after]]
        assert bvh.boxes[node].tolist() == [*held[:, :3].min(axis=0), *held[:, 3:].max(axis=0)]


def test_the_bvh_holds_each_face_once_and_follows_the_vertices():
    mesh = sphere(1000, subdivisions=6)
    bvh = build_bvh(mesh.vertices, mesh.faces)
    sizes, is_leaf = np.diff(bvh.first), bvh.skip == np.arange(len(bvh.skip)) + 1
    assert np.array_equal(np.sort(bvh.order), np.arange(len(mesh.faces)))
    assert np.array_equal(sizes > 0, is_leaf)
    assert sizes.max() <= LEAF_SIZE
    moved = Mesh(mesh.vertices[:, ::-1] * 0.7 + 3000, mesh.faces)
    refit_bvh(bvh, moved.vertices, moved.faces)
    assert_tight(bvh, moved)


@pytest.mark.parametrize("stray", [(0, 0, 0), (1e15, 0, 0), (np.nan, np.inf, 0)])
def test_morton_order_keeps_neighbours_together_whatever_one_point_does(stray):
    points = np.vstack([np.random.default_rng(0).random((4000, 3)), stray])
    order = morton_order(points)
    assert np.array_equal(np.sort(order), np.arange(len(points)))
    assert np.linalg.norm(np.diff(points[order[order < 4000]], axis=0), axis=1).mean() < 0.15


def test_equal_points_keep_their_order():
    assert morton_order(np.ones((500, 3))).tolist() == list(range(500))


@pytest.mark.parametrize("count", [0, 1, LEAF_SIZE, LEAF_SIZE + 1, 3000])
def test_a_search_finds_each_face_in_a_box_once_and_in_order(count):
    random = np.random.default_rng(count)
    corners = random.integers(0, 100, (count, 1, 3)) + random.integers(0, 9, (count, 3, 3)).astype(float)
    bvh = build_bvh(corners.reshape(-1, 3), np.arange(3 * count, dtype=np.int32).reshape(-1, 3))
    for low, high in [*np.sort(random.integers(0, 110, (20, 2, 3)), axis=1), np.array([[0] * 3, [110] * 3])]:
        meets = ((corners.min(axis=1) <= high) & (corners.max(axis=1) >= low)).all(axis=1)
        found = faces_in_box(bvh, np.array([low, high], float))
        assert found.tolist() == bvh.order[meets[bvh.order]].tolist()
