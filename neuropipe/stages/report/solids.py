"""Whole surfaces, packed for the 3D view. `readSolid` in assets/solids.js reads them."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from neuropipe.stages.report.packing import Quantizer, differences, pack
from neuropipe.stages.report.surfaces import MARKS, DrawnMesh

COARSER = 2
"""Steps of the page's grid to one of the 3D view's."""


def pack_solid(surface: DrawnMesh, grid: Quantizer) -> bytes:
    """Every face is kept. Vertices are numbered in waves across the surface, to make differences small."""
    faces, count = surface.faces, len(surface.vertices)
    if not len(faces):
        return pack(np.zeros(len(MARKS), int), *np.empty((6, 0), int))
    edges = faces.ravel(), np.roll(faces, 1, axis=1).ravel()
    order = reverse_cuthill_mckee(csr_array((np.ones(faces.size, bool), edges), (count, count)))
    place = np.empty(count, np.int32)
    place[order] = np.arange(count)
    faces = place[faces]
    faces = np.take_along_axis(faces, (faces.argmin(axis=1)[:, None] + np.arange(3)) % 3, axis=1)
    a, b, c = faces[np.lexsort((faces[:, 1], faces[:, 0], surface.marks))].T
    return pack(
        np.bincount(surface.marks, minlength=len(MARKS)),
        *map(differences, grid.place(surface.vertices[order], COARSER)),
        differences(a),
        b - a,
        c - b,
    )
