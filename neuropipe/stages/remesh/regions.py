"""Carries named regions over from one triangulation of a surface to another."""

import numpy as np
from scipy.spatial import KDTree

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.core.model import Mesh
from neuropipe.geometry.sampling import sample_faces
from neuropipe.geometry.triangles import area_normals, unit_rows

_SIDES_APART = 10.0
"""Nanometres. Normals scaled to this length tell the two sides of a thin sheet apart."""


def carry_regions(old: Mesh, new: Mesh) -> Mesh:
    """A new face is in the regions of the old face that it lies on. No region is left without a face."""
    if not old.regions:
        return new
    (before, old_areas), (after, new_areas) = _signatures(old), _signatures(new)
    # The centre of a large face is far from most of it, so such a face is looked for at many points.
    large = np.flatnonzero(old_areas > 2 * new_areas.mean())
    extra = sample_faces(old.vertices, old.faces, large, new_areas.mean() / 4, fewest=1)
    places = np.vstack([before, np.hstack([extra.points, _SIDES_APART * extra.normals])])
    tree = KDTree(places, balanced_tree=False)
    nearest = np.concatenate(map_ranges(lambda start, stop: tree.query(after[start:stop])[1], len(after)))
    source = np.concatenate([np.arange(len(before)), extra.faces])[nearest]

    # A region smaller than a face takes one whole, so that it does not come to overlap its surroundings.
    largest = {name: faces[old_areas[faces].argmax()] for name, faces in old.regions.items() if len(faces)}
    for name, face in largest.items():
        if not np.isin(source, old.regions[name]).any():
            source[_closest(after, before[face])] = face
    regions: dict[str, Ints] = {}
    for name, faces in old.regions.items():
        carried = np.flatnonzero(np.isin(source, faces))
        if name in largest and not len(carried):
            # Another small region took its only face, and they must share it.
            carried = np.array([_closest(after, before[largest[name]])])
        regions[name] = carried.astype(np.int32)
    return Mesh(new.vertices, new.faces, regions)


def _signatures(mesh: Mesh) -> tuple[Floats, Floats]:
    """The centre and scaled normal of each face, and its area."""
    corners = mesh.vertices[mesh.faces]
    normals = area_normals(corners)
    areas = np.linalg.norm(normals, axis=1) / 2
    return np.hstack([corners.sum(axis=1) / 3, _SIDES_APART * unit_rows(normals)]), areas


def _closest(places: Floats, one: Floats) -> int:
    return int(np.linalg.norm(places - one, axis=1).argmin())
