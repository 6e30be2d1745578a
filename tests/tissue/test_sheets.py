"""Telling sheets from tunnels by a cone of rays."""

import numpy as np

from neuropipe.geometry.bvh import index_surface
from neuropipe.geometry.one_ring import build_one_rings, vertex_geometry
from neuropipe.tissue.assembly import assemble
from neuropipe.tissue.sheets import OPEN, SHEET, TUNNEL, classify
from tests.support.shapes import lattice


def test_tunnels_run_along_the_edges_of_a_lattice():
    whole = assemble(list(lattice(120, 20, spacing=8).values()))
    vertices, faces = whole.vertices, whole.faces
    normals = vertex_geometry(vertices, build_one_rings(faces, len(vertices))).normal
    kinds = classify(index_surface(vertices, faces, whole.component[faces[:, 0]]), vertices, normals)
    from_walls = np.sort(60 - np.abs(vertices - 200), axis=1)
    from_edge = np.where(from_walls[:, 0] == 0, from_walls[:, 1], np.nan)
    # The cone's footprint on the wall opposite has a radius of 20 tan 30°, or 11.5 nm.
    assert set(kinds[from_edge > 12]) == {SHEET}
    assert set(kinds[from_edge == 8]) == {TUNNEL}
    assert set(kinds[(vertices[:, 2] == 0) & (normals[:, 2] < -0.99)]) == {OPEN}
