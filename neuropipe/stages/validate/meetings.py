"""Tell faces that intersect from those that only have corners in the same places."""

import numpy as np

from neuropipe.core.arrays import Ints
from neuropipe.geometry.collisions import colliding_among
from neuropipe.tissue.model_check import ModelCheck
from neuropipe.tissue.offenders import Offenders


def classify_pairs(check: ModelCheck, pairs: Ints) -> list[Offenders]:
    """Sort pairs of faces that meet into intersections, duplicate faces and corner contacts.

    A pair is an intersection if it would still collide with its coincident corners welded, unless all three
    are. The other two kinds have another cure than moving the surfaces apart: welding, or dropping a copy.
    The intersections are those that libigl finds with CGAL, and besides always two faces folded flat onto
    each other, which it finds or misses by how their coordinates round. libigl never reports the other two
    kinds, and in the messages of other commands both count as intersections.
    """
    if not len(pairs):
        return []
    used_faces, local = np.unique(pairs, return_inverse=True)
    used_vertices, corners = np.unique(check.whole.faces[used_faces], return_inverse=True)
    points, welded = np.unique(check.whole.vertices[used_vertices], axis=0, return_inverse=True)
    faces = np.sort(welded.reshape(-1)[corners.reshape(-1, 3)], axis=1).astype(np.int32)
    local = local.reshape(-1, 2)

    colliding = colliding_among(local, np.ascontiguousarray(points), faces)
    crossing = np.isin(local @ [len(faces), 1], colliding @ [len(faces), 1])
    duplicate = (faces[local[:, 0]] == faces[local[:, 1]]).all(axis=1)
    return [
        *check.by_objects(pairs[crossing & ~duplicate], "intersection", "self-intersection"),
        *check.by_objects(pairs[duplicate], "duplicate face", "duplicate face"),
        *check.by_objects(pairs[~crossing], "corner contact", "corner contact"),
    ]
