"""The whole check of named meshes: each surface alone, then collisions, then which way components face."""

from collections import Counter
from dataclasses import replace

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.model import Mesh, map_objects
from neuropipe.geometry.collisions import colliding_pairs
from neuropipe.geometry.winding import winding_numbers
from neuropipe.tissue.assembly import index_meshes
from neuropipe.tissue.faults import Fault, ObjectCheck
from neuropipe.tissue.offenders import Offenders, meeting_points, offenders_in, position_of
from neuropipe.tissue.surface_check import check_surface

NO_OBJECTS = Fault("no objects", (), 1, None)


def check_meshes(meshes: dict[str, Mesh]) -> tuple[dict[str, ObjectCheck], tuple[Fault, ...]]:
    """The figures of each object, and every fault. There is none if the meshes are valid.

    Any two faces that meet count as an `intersection` or a `self-intersection`. An object may lie wholly
    inside another, and may have unused vertices. Raises InputError for arrays that are no triangle mesh.
    """
    if not meshes:
        return {}, (NO_OBJECTS,)
    return ModelCheck(meshes).verdict()


class ModelCheck:
    """One or more meshes, each checked alone and then indexed as one. A pair is two faces of `whole`."""

    def __init__(self, meshes: dict[str, Mesh]) -> None:
        self.meshes = meshes
        self.surfaces = map_objects(check_surface, meshes, "Checking surfaces")
        self.face_starts = np.cumsum([0, *(len(surface.mesh.faces) for surface in self.surfaces)])
        self.component_starts = np.cumsum([0, *(surface.check.components for surface in self.surfaces)])
        labels = [each.component + int(self.component_starts[k]) for k, each in enumerate(self.surfaces)]
        self.whole = index_meshes([surface.mesh for surface in self.surfaces], labels)
        """Labelled by component. Those of all the objects are numbered in order."""
        self.component_owner = np.repeat(np.arange(len(meshes)), np.diff(self.component_starts))
        self.anchors = np.concatenate([surface.components.anchors for surface in self.surfaces])

    def verdict(self) -> tuple[dict[str, ObjectCheck], tuple[Fault, ...]]:
        """See `check_meshes`."""
        pairs = self.collisions()
        checks, inside_out = self.orient(pairs)
        found = inside_out + self.by_objects(pairs, "intersection", "self-intersection")
        alone = [fault for surface in self.surfaces for fault in surface.faults]
        return checks, (*alone, *(some.fault for some in found))

    def collisions(self, objects: Bools | None = None) -> Ints:
        """The pairs that meet. With a flag for each of the `objects`, only those with a face in one."""
        among = None if objects is None else np.repeat(objects, np.diff(self.face_starts))
        return colliding_pairs(self.whole.bvh, self.whole.vertices, self.whole.faces, among)

    def owners(self, faces: Ints) -> Ints:
        """The object that each face of `whole` belongs to."""
        return self.component_owner[self.whole.labels[faces]]

    def by_objects(self, pairs: Ints, between: str, within: str) -> list[Offenders]:
        """Group pairs by their objects, as faults of the kind `between` two objects or `within` one."""
        owners = self.owners(pairs)
        keys = owners[:, 0] * len(self.surfaces) + owners[:, 1]
        order = np.argsort(keys, kind="stable")
        _, starts, counts = np.unique(keys[order], return_index=True, return_counts=True)
        corners = self.whole.vertices[self.whole.faces[pairs[order[starts]]]]
        points = meeting_points(corners[:, 0], corners[:, 1])
        local = (pairs - self.face_starts[owners])[order]
        groups = []
        for start, count, point in zip(starts, counts, points, strict=True):
            first, last = (self.surfaces[index] for index in owners[order[start]])
            p, q = local[start : start + count].T
            kind, names = (within, (first.name,)) if first is last else (between, (first.name, last.name))
            faces = np.column_stack([first.original_faces(p), last.original_faces(q)])
            groups.append(Offenders(Fault(kind, names, int(count), position_of(point)), "pair", faces))
        return groups

    def orient(self, pairs: Ints) -> tuple[dict[str, ObjectCheck], list[Offenders]]:
        """Each object's finished figures, given the pairs that meet, and the components that face inward."""
        owners = self.owners(pairs)
        tangles = Counter(owners[owners[:, 0] == owners[:, 1], 0].tolist())
        clean = [each.check.genus is not None and not tangles[k] for k, each in enumerate(self.surfaces)]
        starts = self.component_starts
        asked = np.flatnonzero(((np.diff(starts) > 1) & clean)[self.component_owner])
        own = self.component_owner[asked]
        depths = np.zeros(len(self.anchors), np.int32)
        depths[asked] = winding_numbers(self.whole, self.anchors[asked], starts[own], starts[own + 1], asked)

        checks, offenders = {}, []
        for k, surface in enumerate(self.surfaces):
            name, mesh, outward = surface.name, self.meshes[surface.name], False
            if surface.check.volume is not None:
                depth = depths[starts[k] : starts[k + 1]] if clean[k] else None
                wrong = surface.first_faces(np.flatnonzero(_inside_out(surface.components.volumes, depth)))
                outward = len(wrong) == 0 and surface.check.volume > 0
                offenders += offenders_in(mesh, "inside-out component", (name,), "component", wrong)
            checks[name] = replace(surface.check, outward=outward, self_intersections=tangles[k])
        return checks, offenders


def _inside_out(volumes: Floats, depths: Ints | None) -> Bools:
    """Which components face the wrong way. Without depths, only the total volume can say that any does."""
    if depths is None:
        return (volumes < 0) & (volumes.sum() < 0)
    # Whichever way the others face, the winding number is odd inside an odd number of them.
    return np.where(depths % 2 == 0, volumes < 0, volumes > 0)
