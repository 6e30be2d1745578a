"""The verb simplify: collapse short edges, as far as that makes no fault."""

from collections.abc import Sequence

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.execution import report_progress
from neuropipe.core.model import Mesh, Model, join_meshes
from neuropipe.geometry.bvh import build_bvh, refit_bvh
from neuropipe.geometry.collisions import colliding_pairs
from neuropipe.geometry.topology import Edge, find_topology
from neuropipe.mesh.collapses import Collapses, choose_collapses
from neuropipe.mesh.faces import compacted, edge_keys, edges_of, next_corner, proper_faces, remade
from neuropipe.mesh.outcome import Outcome, with_objects

_FREE, _ON_BORDER, _FIXED = 0, 1, 2
"""How firmly a vertex is held. On the border of a region, it can only go along that border."""
_LABEL = "Simplifying"


def simplify(model: Model, names: Sequence[str], min_edge_length: float) -> Outcome:
    """Topology, open rims and the borders of regions are kept, and no two faces come to intersect."""
    meshes = list(model.objects.values())
    whole, owner = join_meshes(meshes)
    labels = np.concatenate([_region_labels(mesh) for mesh in meshes])
    chosen = np.isin(list(model.objects), names)[owner]
    surface = _Surface(whole, labels, chosen, owner if model.independent else np.zeros_like(owner))
    first = left = surface.collapse_some(min_edge_length)
    report_progress(_LABEL, 0, first)
    while surface.is_changing:
        report_progress(_LABEL, max(first - left, 0), first)
        left = surface.collapse_some(min_edge_length)
    report_progress(_LABEL, first, first)

    face_starts = np.cumsum([0, *(len(mesh.faces) for mesh in meshes)])
    vertex_starts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
    objects = {}
    for index, (name, mesh) in enumerate(model.objects.items()):
        if name in names:
            own = slice(*np.searchsorted(surface.source, face_starts[index : index + 2]))
            vertices = surface.vertices[vertex_starts[index] : vertex_starts[index + 1]]
            faces, source = (
                surface.faces[own] - vertex_starts[index],
                surface.source[own] - face_starts[index],
            )
            objects[name] = compacted(remade(mesh, vertices, faces, source))
    return Outcome(
        with_objects(model, objects), {"edges_collapsed": surface.collapsed, "short_edges_left": left}
    )


def _region_labels(mesh: Mesh) -> Ints:
    """Equal for faces that are in the same regions."""
    labels = np.zeros(len(mesh.faces), np.int64)
    for faces in mesh.regions.values():
        labels[faces] = labels.max() + 1 + np.unique(labels[faces], return_inverse=True)[1]
    return labels


class _Surface:
    """All objects as one mesh. Vertices keep their indices, and faces their order."""

    def __init__(self, mesh: Mesh, labels: Ints, chosen: Bools, world: Ints) -> None:
        self.source = np.flatnonzero(proper_faces(mesh.faces))
        self.vertices, self.faces = mesh.vertices, mesh.faces[self.source]
        self.collapsed, self.is_changing = 0, True
        self._labels, self._chosen, self._world = labels, chosen, world
        """Only faces whose vertices are in the same world are in each other's way."""
        self._blocked = np.empty(0, np.int64)
        topology = find_topology(self.faces, len(self.vertices))
        self._fixed = topology.fans > 1
        unsound = np.flatnonzero(topology.edges > Edge.SOUND.value)
        self._fixed[self.faces.ravel()[np.concatenate([unsound, next_corner(unsound)])]] = True

    def collapse_some(self, min_edge_length: float) -> int:
        """Make one round of collapses. Returns how many edges were too short before it."""
        edges = edges_of(self.faces)
        lengths = edges.lengths(self.vertices)
        short = np.flatnonzero((lengths < min_edge_length) & self._chosen[edges.ends[:, 0]])
        first, second = edges.corner_pairs()
        labels = self._labels[self.source]
        is_border = np.zeros(len(lengths), bool)
        is_border[edges.of_corner[first[labels[first // 3] != labels[second // 3]]]] = True
        borders_at = np.bincount(edges.ends[is_border].ravel(), minlength=len(self.vertices))
        hold = np.where(self._fixed | (borders_at > 2), _FIXED, np.where(borders_at, _ON_BORDER, _FREE))

        order = short[np.argsort(lengths[short], kind="stable")]
        ends = edges.ends[order]
        ends = np.where((hold[ends[:, 0]] < hold[ends[:, 1]])[:, None], ends[:, ::-1], ends)
        allowed = (hold[ends[:, 1]] == _FREE) | ((hold[ends[:, 1]] == _ON_BORDER) & is_border[order])
        allowed &= ~np.isin(edge_keys(*ends.T), self._blocked)
        collapses = choose_collapses(self.vertices, self.faces, ends[allowed], hold != _FREE)
        self.is_changing = len(collapses.ends) > 0
        if self.is_changing:
            self._apply(collapses)
        return len(short)

    def _apply(self, collapses: Collapses) -> None:
        """Collapses whose faces collide are undone, until none does. Undoing them all would be sound."""
        of_vertex = np.full(len(self.vertices), -1, np.int32)
        of_vertex[collapses.ends] = np.arange(len(collapses.ends))[:, None]
        of_face = of_vertex[self.faces].max(axis=1)
        # The extra entry is that of the faces that no collapse touches.
        made = np.append(np.ones(len(collapses.ends), bool), False)
        changed, bvh = of_face >= 0, build_bvh(self.vertices, self.faces)
        while True:
            vertices, faces = self._after(Collapses(*(part[made[:-1]] for part in collapses)))
            alive = proper_faces(faces)
            refit_bvh(bvh, vertices, faces)
            pairs = colliding_pairs(bvh, vertices, faces, changed & alive)
            worlds = self._world[faces[pairs, 0]]
            culprits = of_face[pairs[alive[pairs].all(axis=1) & (worlds[:, 0] == worlds[:, 1])]]
            culprits = culprits[made[culprits]]
            if not len(culprits):
                break
            made[culprits] = False
            changed = np.isin(of_face, culprits)
        self._blocked = np.concatenate([self._blocked, edge_keys(*collapses.ends[~made[:-1]].T)])
        self.vertices, self.faces, self.source = vertices, faces[alive], self.source[alive]
        self.collapsed += int(made.sum())

    def _after(self, collapses: Collapses) -> tuple[Floats, Ints]:
        vertices, heir = self.vertices.copy(), np.arange(len(self.vertices), dtype=np.int32)
        vertices[collapses.ends[:, 0]] = collapses.places
        heir[collapses.ends[:, 1]] = collapses.ends[:, 0]
        return vertices, heir[self.faces]
