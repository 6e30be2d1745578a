"""Winding numbers, and the nesting of components that follows from them."""

import itertools

import numpy as np

from neuropipe import Mesh
from neuropipe.geometry.winding import nesting_depths, solids_in_front, winding_numbers
from neuropipe.tissue.assembly import index_meshes
from tests.support.shapes import box, flipped


def test_points_beside_slanted_faces_and_under_their_edges_and_corners():
    faces = [
        (x, 1 + y, 2 + z)[:: 1 if (x + y + z) % 2 == 0 else -1]
        for x, y, z in itertools.product((0, 3), repeat=3)
    ]
    octahedron = Mesh(4 * np.vstack([np.eye(3), -np.eye(3)]), faces)
    points = np.array(list(itertools.product(range(-5, 6), repeat=3))) - np.array([0, 0, 0.5])
    inside = np.abs(points).sum(axis=1) < 4
    assert np.array_equal(winding_numbers(index_meshes([octahedron]), points), inside)


def test_the_wall_of_a_cavity_faces_one_solid_fewer_than_lie_around_it():
    depths, volumes = np.array([0, 1, 1, 0]), np.array([9.0, 1, -1, -1])
    assert solids_in_front(depths, volumes).tolist() == [0, 1, 0, -1]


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
