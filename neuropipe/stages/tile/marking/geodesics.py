"""Distances over a surface, from a patch of its faces.

Paths step between the centres of faces that share a vertex. That gives a dozen directions to choose from, so
that they are hardly longer than the shortest way over the surface.
"""

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.model import Mesh
from neuropipe.geometry.groups import group_by
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.memory import unsigned
from neuropipe.geometry.triangles import face_centres
from neuropipe.geometry.vectors import ZERO, add, length, load, scale, subtract


class FaceGraph:
    def __init__(self, mesh: Mesh) -> None:
        self._mesh, self._centres = mesh, face_centres(mesh.vertices, mesh.faces)
        self._start, corners = group_by(mesh.faces.ravel(), len(mesh.vertices))
        self._faces_at = corners // 3

    def faces_around(self, patch: Ints, width: float) -> Ints:
        """The faces within `width` of a patch, and those of the patch itself, in rising order."""
        mesh, count = self._mesh, len(self._mesh.faces)
        distances, is_waiting = np.full(count, np.nextafter(width, np.inf)), np.zeros(count, bool)
        queue = np.empty(count + 1, np.int32)
        distances[patch], is_waiting[patch], queue[: len(patch)] = 0, True, patch
        graph = mesh.vertices, mesh.faces, self._centres, self._start, self._faces_at
        _spread(*graph, distances, queue, len(patch), is_waiting)
        return np.flatnonzero(distances <= width)


@kernel
def _spread(
    vertices: Floats,
    faces: Ints,
    centres: Floats,
    start: Ints,
    faces_at: Ints,
    distances: Floats,
    queue: Ints,
    tail: int,
    is_waiting: Bools,
) -> None:
    """Shorten `distances` (faces,) until none can be (Moore 1959). `queue` is a ring, filled up to `tail`."""
    head = 0
    while head != tail:
        face, head = unsigned(queue[head]), head + 1 if head + 1 < len(queue) else 0
        is_waiting[face] = False
        for corner in range(3):
            vertex = faces[face, corner]
            for row in range(start[vertex], start[vertex + 1]):
                other, origin = unsigned(faces_at[row]), load(centres, face)
                if distances[other] <= distances[face]:
                    continue
                if distances[face] == 0:
                    # Distance counts from the middles of the patch's edges, which even out its teeth.
                    shared, ends = 0, ZERO
                    for own in faces[face]:
                        if own == faces[other, 0] or own == faces[other, 1] or own == faces[other, 2]:
                            shared, ends = shared + 1, add(ends, load(vertices, own))
                    origin = scale(ends, 0.5) if shared == 2 else origin
                distance = distances[face] + length(subtract(load(centres, other), origin))
                if distance < distances[other]:
                    distances[other] = distance
                    if not is_waiting[other]:
                        is_waiting[other], queue[tail] = True, other
                        tail = tail + 1 if tail + 1 < len(queue) else 0
