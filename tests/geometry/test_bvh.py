import numpy as np
import pytest

from neuropipe.core.model import Mesh
from neuropipe.geometry.bvh import bounds_of, build_bvh, faces_in_box, refit_bvh
from neuropipe.geometry.lanes import WIDTH
from neuropipe.geometry.morton import morton_order
from tests.support.shapes import sphere


def assert_tight(bvh, *meshes):
    boxes = bvh.boxes.transpose(0, 2, 1).reshape(-1, 6)
    corners = np.hstack([mesh.vertices[mesh.faces[bvh.faces[bvh.slots]]] for mesh in meshes])
    assert (boxes[bvh.slots, :3] <= corners.min(axis=1)).all()
    assert (boxes[bvh.slots, 3:] >= corners.max(axis=1)).all()
    assert np.allclose(boxes[bvh.slots], np.hstack([corners.min(axis=1), corners.max(axis=1)]))
    for node, parent in list(enumerate(bvh.parent))[1:]:
        held = boxes[WIDTH * node :][: bvh.sizes[node]]
        own = boxes[WIDTH * parent + node - bvh.first[parent]]
        assert own.tolist() == [*held[:, :3].min(axis=0), *held[:, 3:].max(axis=0)]
    assert np.allclose(bounds_of(bvh), [corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])


def test_the_bvh_holds_each_face_once_and_follows_the_vertices():
    mesh = sphere(1000, subdivisions=6)
    bvh = build_bvh(mesh.vertices, mesh.faces)
    assert np.array_equal(np.sort(bvh.faces[bvh.slots]), np.arange(len(mesh.faces)))
    moved = Mesh(mesh.vertices[:, ::-1] * 0.7 + 3000, mesh.faces)
    refit_bvh(bvh, moved.vertices, moved.faces, grow=True)
    assert_tight(bvh, mesh, moved)
    refit_bvh(bvh, moved.vertices, moved.faces)
    assert_tight(bvh, moved)


def test_a_search_of_a_very_deep_tree_finds_every_face():
    sizes = np.repeat(2.0 ** np.arange(-20, 20), 500)
    corners = np.random.default_rng(0).uniform(1, 1.01, (len(sizes), 3, 3)) * sizes[:, None, None]
    bvh = build_bvh(corners.reshape(-1, 3), np.arange(3 * len(sizes), dtype=np.int32).reshape(-1, 3))
    assert np.array_equal(np.sort(faces_in_box(bvh, bounds_of(bvh))), np.arange(len(sizes)))


@pytest.mark.parametrize("stray", [(0, 0, 0), (1e15, 0, 0), (np.nan, np.inf, 0)])
def test_morton_order_keeps_neighbours_together_whatever_one_point_does(stray):
    points = np.vstack([np.random.default_rng(0).random((4000, 3)), stray])
    order = morton_order(points)
    assert np.array_equal(np.sort(order), np.arange(len(points)))
    assert np.linalg.norm(np.diff(points[order[order < 4000]], axis=0), axis=1).mean() < 0.15


def test_equal_points_keep_their_order():
    assert morton_order(np.ones((500, 3))).tolist() == list(range(500))


@pytest.mark.parametrize("count", [0, 1, WIDTH, WIDTH + 1, 3000])
def test_a_search_finds_each_face_in_a_box_once_and_in_order(count):
    random = np.random.default_rng(count)
    corners = random.integers(0, 100, (count, 1, 3)) + random.integers(0, 9, (count, 3, 3)).astype(float)
    bvh = build_bvh(corners.reshape(-1, 3), np.arange(3 * count, dtype=np.int32).reshape(-1, 3))
    for low, high in [*np.sort(random.integers(0, 110, (20, 2, 3)), axis=1), np.array([[0] * 3, [110] * 3])]:
        meets = ((corners.min(axis=1) <= high) & (corners.max(axis=1) >= low)).all(axis=1)
        found = faces_in_box(bvh, np.array([low, high], float))
        order = bvh.faces[bvh.slots]
        assert found.tolist() == order[meets[order]].tolist()
