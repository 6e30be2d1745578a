"""Whole surfaces, packed for the 3D view. `readSolid` in assets/solids.js reads them."""

import math
from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from neuropipe.core.execution import parallel_map
from neuropipe.core.text import significant
from neuropipe.geometry.groups import group_by
from neuropipe.geometry.topology import proper_faces
from neuropipe.stages.report.budget import size_on_page
from neuropipe.stages.report.packing import Quantizer, differences, pack
from neuropipe.stages.report.surfaces import MARKS, DrawnMesh

COARSER = 2
"""Steps of the page's grid to one of the 3D view's."""
_LEAST_BYTES_A_FACE = 4
"""About, on the page. A model with more faces than that allows is not tried whole."""


def pack_solids(surfaces: list[DrawnMesh], grid: Quantizer, room: float, thinned: list[str]) -> list[bytes]:
    """In no more than `room` bytes on the page. If that takes coarser copies, `thinned` gets a phrase."""
    faces, side = sum(len(surface.faces) for surface in surfaces), 0.0
    size: float = _LEAST_BYTES_A_FACE * faces
    if size <= room:
        blobs = parallel_map(
            lambda surface: pack_solid(surface, grid),
            surfaces,
            "Packing surfaces",
            lambda one: one.faces.size,
        )
        size = size_on_page(blobs)
    while size > room:
        # Faces fall with the square of the side, until each object has only a few.
        side = (side or _usual_edge(surfaces) or grid.step) * max(math.sqrt(size / room), 1.2)
        copies = parallel_map(partial(_coarser, side), surfaces)
        blobs = parallel_map(lambda surface: pack_solid(surface, grid), copies, "Packing coarser surfaces")
        size, kept = size_on_page(blobs), sum(len(copy.faces) for copy in copies)
        if not kept:
            break
    if side:
        thinned.append(
            f"the 3D view has {kept:,} of {faces:,} faces, and no detail under {significant(side, 2):g} nm"
        )
    return blobs


def _usual_edge(surfaces: list[DrawnMesh]) -> float:
    edges = [np.diff(surface.vertices[surface.faces[::50, :2]], axis=1) for surface in surfaces]
    return float(np.median(np.linalg.norm(np.concatenate(edges), axis=2)))


def _coarser(side: float, surface: DrawnMesh) -> DrawnMesh:
    """The vertices in each cube of this side become one (Rossignac and Borrel 1993)."""
    if not len(surface.faces):
        return surface
    cubes = ((surface.vertices - surface.vertices.min(axis=0)) / side).clip(max=2**20).astype(np.int64)
    _, first, cluster = np.unique(cubes @ [1, 2**21, 2**42], return_index=True, return_inverse=True)
    sums = np.column_stack([np.bincount(cluster, axis) for axis in surface.vertices.T])
    faces = cluster.astype(np.int32)[surface.faces]
    kept = np.flatnonzero(proper_faces(faces))
    kept = kept[np.unique(np.sort(faces[kept]), axis=0, return_index=True)[1]]
    vertices = sums / np.bincount(cluster)[:, None]
    return DrawnMesh(
        vertices, faces[kept], surface.marks[kept], surface.widths[first], surface.classes[first]
    )


def pack_solid(surface: DrawnMesh, grid: Quantizer) -> bytes:
    """Every face is kept. Vertices are numbered in waves across the surface, to make differences small."""
    faces, count = surface.faces, len(surface.vertices)
    if not len(faces):
        return pack(np.zeros(len(MARKS), int), *np.empty((6, 0), int))
    start, corners = group_by(faces.ravel(), count)
    neighbours = csr_array(
        (np.ones(faces.size, bool), faces.take([1, 2, 0], axis=1).take(corners), start), (count, count)
    )
    # On an open mesh some edges run only one way, which makes the waves a little less even.
    order = reverse_cuthill_mckee(neighbours, symmetric_mode=True)
    place = np.empty(count, np.int32)
    place[order] = np.arange(count)
    a, b, c = place.take(faces.T)
    lowest = np.minimum(np.minimum(a, b), c)
    b, c = (
        np.where(a == lowest, one, np.where(b == lowest, two, three))
        for one, two, three in ((b, c, a), (c, a, b))
    )
    rows = group_by(
        lowest + count * surface.marks.astype(np.int32), count * len(MARKS), group_by(b, count)[1]
    )[1]
    a, b, c = lowest[rows], b[rows], c[rows]
    return pack(
        np.bincount(surface.marks, minlength=len(MARKS)),
        *map(differences, grid.place(surface.vertices[order], COARSER)),
        differences(a),
        b - a,
        c - b,
    )
