"""The search for colliding faces, against trying every pair."""

import numpy as np
import pytest

from neuropipe.core.execution import workers
from neuropipe.core.model import Mesh
from neuropipe.geometry.bvh import build_bvh
from neuropipe.geometry.collisions import colliding_pairs
from neuropipe.geometry.intersections import faces_collide, ids_of
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.vectors import corners_of
from tests.support.shapes import box, joined, sphere


@kernel
def try_every_pair(vertices, faces, hits):
    for p in range(len(faces)):
        for q in range(p + 1, len(faces)):
            hits[p, q] = faces_collide(
                corners_of(vertices, faces, p),
                ids_of(faces, p),
                corners_of(vertices, faces, q),
                ids_of(faces, q),
            )


def every_pair(mesh):
    hits = np.zeros((len(mesh.faces), len(mesh.faces)), bool)
    try_every_pair(mesh.vertices, mesh.faces, hits)
    return np.argwhere(hits)


def search(mesh, among=None):
    return colliding_pairs(build_bvh(mesh.vertices, mesh.faces), mesh.vertices, mesh.faces, among)


def crumpled(offset=0.0):
    mesh = joined(sphere(100), sphere(80, (60, 0, 0), 2), box((0, 0, 0), (90, 90, 90), 15))
    return Mesh(np.random.default_rng(0).normal(mesh.vertices, 5).round() + offset, mesh.faces)


@pytest.mark.parametrize("offset", [0.0, 1e10])
def test_the_search_finds_what_trying_every_pair_does(offset):
    mesh = crumpled(offset)
    expected = every_pair(mesh)
    assert len(expected) > 500
    assert np.array_equal(search(mesh), expected)


@pytest.mark.parametrize("share", [0, 0.02, 0.1, 0.6, 1])
def test_among_keeps_the_pairs_with_a_marked_face(share):
    mesh = crumpled()
    marked = np.random.default_rng(1).random(len(mesh.faces)) < share
    pairs = search(mesh)
    assert np.array_equal(search(mesh, marked), pairs[marked[pairs].any(axis=1)])


def test_one_face_may_cross_more_faces_than_a_batch_holds():
    count = 40_000
    blades = np.array([(0, 0, -1), (0, 0, 1), (0, 1, 1)]) + np.arange(count)[:, None, None] * [1, 0, 0]
    sheet = [(-9, -9, 0), (9 * count, -9, 0), (-9, 9 * count, 0)]
    mesh = Mesh(np.vstack([sheet, *blades]), np.arange(3 * count + 3).reshape(-1, 3))
    expected = [[0, blade + 1] for blade in range(count)]
    for jobs in (1, 3):
        with workers(jobs):
            assert search(mesh).tolist() == expected
            assert search(mesh, np.arange(count + 1) == 0).tolist() == expected


@pytest.mark.parametrize("count", [0, 1, 300])
def test_copies_of_one_face_all_collide(count):
    pairs = search(Mesh(np.eye(3), np.tile([0, 1, 2], (count, 1))))
    assert pairs.shape == (count * (count - 1) // 2, 2)
    assert pairs.dtype == np.int32
