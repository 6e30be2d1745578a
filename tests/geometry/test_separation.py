"""The quick proof that two faces are apart never clears a pair that the exact test finds to collide."""

import numpy as np
import pytest

from neuropipe.geometry.collisions import colliding_among
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.lanes import WIDTH, where
from neuropipe.geometry.memory import gather_triples, rows_from, scatter
from neuropipe.geometry.separation import plainly_apart
from tests.support.shapes import sphere


@kernel
def mark_apart(vertices, ones, others, apart):
    for first in range(0, len(apart), WIDTH):
        rows = rows_from(first, len(apart))
        cleared = plainly_apart(vertices, gather_triples(ones, rows), gather_triples(others, rows))
        scatter(apart, rows, where(cleared, 1, 0))


def cleared(vertices, ones, others):
    mark_apart(vertices, ones, others, apart := np.empty(len(ones), np.int32))
    return apart > 0


@pytest.mark.parametrize(("size", "far"), [(1, 0), (40, 1e7), (1e-12, 0), (1e-30, 0), (1e7, 0), (1e30, 0)])
@pytest.mark.parametrize("noise", [0, 1e-9, 1e-7, 1e-5])
def test_faces_that_all_but_touch_on_a_tilted_lattice(size, far, noise):
    random, count = np.random.default_rng(0), 100_000
    tilt = np.linalg.qr(random.normal(size=(3, 3)))[0] if noise else np.eye(3)
    points = random.integers(0, 3, (60, 3)) * [1, 1, 0.5] + noise * random.normal(size=(60, 3))
    vertices = points @ tilt * size + far
    # Few vertices, so that many pairs share one or two.
    faces = (
        random.random((2 * count, 7)).argsort(axis=1)[:, :3]
        + np.tile(random.integers(0, 53, count), 2)[:, None]
    )
    faces = faces.astype(np.int32)
    colliding = colliding_among(np.arange(2 * count).reshape(2, -1).T, vertices, faces)[:, 0]
    assert len(colliding) > count / 20
    assert not cleared(vertices, faces[:count], faces[count:])[colliding].any()


def test_nearly_all_neighbours_on_a_fair_mesh_are_cleared():
    mesh = sphere(300, (1e6, 0, 0))
    shared = (mesh.faces[:, None, :, None] == mesh.faces[None, :, None, :]).sum(axis=(2, 3))
    one, other = np.nonzero((shared == 1) | (shared == 2))
    assert cleared(mesh.vertices, mesh.faces[one], mesh.faces[other]).mean() > 0.99
