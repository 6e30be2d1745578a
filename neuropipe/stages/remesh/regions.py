"""Carries named regions over from one triangulation of a surface to another."""

import numpy as np
from scipy.spatial import KDTree

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.model import Mesh
from neuropipe.geometry.groups import distinct, is_among
from neuropipe.geometry.sampling import sample_faces
from neuropipe.geometry.triangles import area_normals, face_centres, measure_faces, unit_rows

_SIDES_APART = 10.0
"""Nanometres. Normals scaled to this length tell the two sides of a thin sheet apart."""


def carry_regions(old: Mesh, new: Mesh) -> Mesh:
    """A new face is in the regions of the old face that it lies on. No region is left without a face."""
    if not old.regions:
        return new
    marked = distinct(np.concatenate(list(old.regions.values())))
    (old_edges, old_areas), (new_edges, new_areas) = (
        measure_faces(*one) for one in ((old.vertices, old.faces), (new.vertices, new.faces))
    )
    old_centres, new_centres = face_centres(old.vertices, old.faces), face_centres(new.vertices, new.faces)
    # Regions are mostly a small part of a cell, and the faces far from them need no search.
    reach = max(old_edges.max(), new_edges.max()) + 2 * _SIDES_APART
    asked, near = (
        _around(old_centres[marked], new_centres, reach, 1),
        _around(old_centres[marked], old_centres, reach, 2),
    )
    after = _signatures(new, asked)
    # The centre of a large face is far from most of it, so such a face is looked for at many points.
    large = near[old_areas[near] > 2 * new_areas.mean()]
    extra = sample_faces(old.vertices, old.faces, large, new_areas.mean() / 4)
    places = np.vstack([_signatures(old, near), np.hstack([extra.points, _SIDES_APART * extra.normals])])
    tree = KDTree(places, compact_nodes=False, balanced_tree=False)
    source = np.concatenate([near, extra.faces])[tree.query(after)[1]]

    # A region smaller than a face takes one whole, so that it does not come to overlap its surroundings.
    largest = {name: faces[[old_areas[faces].argmax()]] for name, faces in old.regions.items() if len(faces)}
    for name, face in largest.items():
        if not np.isin(source, old.regions[name]).any():
            source[_closest(after, _signatures(old, face))] = face[0]
    regions: dict[str, Ints] = {}
    for name, faces in old.regions.items():
        carried = np.flatnonzero(np.isin(source, faces))
        if name in largest and not len(carried):
            # Another small region took its only face, and they must share it.
            carried = np.array([_closest(after, _signatures(old, largest[name]))])
        regions[name] = asked[carried].astype(np.int32)
    return Mesh(new.vertices, new.faces, regions)


def _around(centres: Floats, points: Floats, side: float, steps: int) -> Ints:
    """The `points` in cubes of this side that are within so many `steps` of one with any of the `centres`.

    Cubes that lie very far apart may be taken for one another. If no point is near, all count.
    """
    strides, ways = np.array([1, 2**20, 2**40]), np.indices([2 * steps + 1] * 3).reshape(3, -1).T - steps
    taken, cubes = (np.floor(some / side).astype(np.int64) @ strides for some in (centres, points))
    found = np.flatnonzero(is_among(cubes, (np.unique(taken)[:, None] + ways @ strides).ravel()))
    return found if len(found) else np.arange(len(points))


def _signatures(mesh: Mesh, chosen: Ints) -> Floats:
    """The centre and scaled normal of each of these faces."""
    faces = mesh.faces.take(chosen, 0)
    normals = unit_rows(area_normals(mesh.vertices.take(faces, 0)))
    return np.hstack([face_centres(mesh.vertices, faces), _SIDES_APART * normals])


def _closest(places: Floats, one: Floats) -> int:
    return int(np.linalg.norm(places - one, axis=1).argmin())
