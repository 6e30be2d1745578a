"""The components of closed meshes as bodies that all face outward, and which of them belongs inside which.

The wall of a cavity is turned over, and is then a body within another, as an organelle is. So any two bodies
that cross must either move apart, or one must be drawn into the other.
"""

from collections.abc import Callable, Collection

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.model import Mesh
from neuropipe.geometry.bvh import index_surface, refit_bvh
from neuropipe.geometry.collisions import colliding_pairs
from neuropipe.geometry.groups import enumerate_groups, group_by
from neuropipe.geometry.one_ring import build_one_rings, component_volumes, vertex_geometry
from neuropipe.geometry.triangles import area_normals, areas_of, unit_rows
from neuropipe.geometry.winding import winding_numbers
from neuropipe.tissue.assembly import assemble, with_vertices
from neuropipe.tissue.constants import NEARLY_ALL

_OFF_SURFACE = 1e-4
"""A share of the edge length."""
_WITNESSES = 64
_MOSTLY, _OF_CAVITY, _OF_ORGANELLE = 0.7, 0.5, 0.4
"""A body belongs inside a larger one if this share of it is there. Less will do if one of them is the wall
of a cavity, or if the model says that one is the other's organelle."""


class Bodies:
    """`vertices` may be moved in place, and `refresh` must follow. `body` has that of each vertex.

    `organelles` are the pairs of indices of a mesh and its host, as far as they are known.
    """

    def __init__(self, meshes: list[Mesh], organelles: Collection[tuple[int, int]] = ()) -> None:
        self._organelles = organelles
        self._meshes, self._whole = meshes, assemble(meshes)
        self.vertices, faces, self.body, self.owner, _ = self._whole
        self.start = self.vertices.copy()
        given = vertex_geometry(self.vertices, build_one_rings(faces, len(self.vertices)))
        volumes = component_volumes(self.vertices, given, self.body)
        self.is_cavity: Bools = volumes < 0
        self.first_volumes: Floats = np.abs(volumes)
        self.faces = np.where(self.is_cavity[self.body[faces[:, :1]]], faces[:, [0, 2, 1]], faces)
        self.one_rings = build_one_rings(self.faces, len(self.vertices))
        self.surface = index_surface(self.vertices, self.faces, self.body[faces[:, 0]])
        self.geometry = vertex_geometry(self.vertices, self.one_rings)
        self._nested: dict[tuple[int, int], bool] = {}

    def meshes(self) -> list[Mesh]:
        """Those that were given, with their vertices where they are now."""
        return with_vertices(self._meshes, self._whole, self.vertices)

    def by_mesh(self, flags: Bools) -> list[Bools]:
        """Flags of the vertices, for those of each mesh that was given."""
        ends = np.cumsum([len(mesh.vertices) for mesh in self._meshes])
        given = np.zeros(ends[-1], bool)
        given[self._whole.source] = flags
        return np.split(given, ends[:-1])

    def refresh(self) -> None:
        self.geometry = vertex_geometry(self.vertices, self.one_rings)
        refit_bvh(self.surface.bvh, self.vertices, self.faces)

    def volumes(self) -> Floats:
        return component_volumes(self.vertices, self.geometry, self.body)

    def crossings(self, among: Bools | None = None) -> Ints:
        """The pairs of faces that collide, or those of them that have a vertex `among` these."""
        a, b, c = self.faces.T
        marked = None if among is None else among[a] | among[b] | among[c]
        return colliding_pairs(self.surface.bvh, self.vertices, self.faces, marked)

    def is_own(self, pairs: Ints) -> Bools:
        """Whether both faces of each pair are of one body."""
        return np.equal(*self.surface.labels[pairs].T)

    def marked(self, vertices: Ints) -> Bools:
        marks = np.zeros(len(self.vertices), bool)
        marks[vertices] = True
        return marks

    def windings(self, vertices: Ints, around: Ints) -> Ints:
        """That of each body in `around`, just outside its vertex."""
        lift = _OFF_SURFACE * np.sqrt(self.geometry.spacing[vertices])
        points = self.vertices[vertices] + lift[:, None] * self.geometry.normal[vertices]
        return winding_numbers(self.surface, points, around, around + 1)

    def shares_inside(self, inner: Ints, outer: Ints) -> Floats:
        """About how much of the area of each inner body lies in its outer one.

        It is judged just behind the faces, since an organelle that a wall has cut shares a cap with its host.
        """
        start, members = group_by(self.surface.labels, len(self.owner))
        reached = np.append(0, np.cumsum(areas_of(self.vertices, self.faces)[members]))
        low, high = reached[start[inner, None]], reached[start[inner + 1, None]]
        slots = np.searchsorted(reached, low + (high - low) * (np.arange(_WITNESSES) + 0.5) / _WITNESSES) - 1
        picks = members[np.clip(slots, start[inner, None], start[inner + 1, None] - 1)]
        corners, around = self.vertices[self.faces[picks.ravel()]], np.repeat(outer, _WITNESSES)
        normals = area_normals(corners)
        lifts = _OFF_SURFACE * unit_rows(normals) * np.sqrt(np.linalg.norm(normals, axis=1, keepdims=True))
        windings = winding_numbers(self.surface, corners.mean(axis=1) - lifts, around, around + 1)
        return (windings > 0).reshape(picks.shape).mean(axis=1)

    def belongs_in(self, inner: Ints, outer: Ints) -> Bools:
        """Two bodies are judged when they are first asked about, and the verdict stands."""
        keys, index = np.unique(inner.astype(np.int64) << 32 | outer, return_inverse=True)
        asked = list(zip((keys >> 32).tolist(), (keys & 0xFFFFFFFF).tolist(), strict=True))
        if new := [pair for pair in asked if pair not in self._nested]:
            self._nested.update(zip(new, self._judge(*np.array(new).T).tolist(), strict=True))
        return np.array([self._nested[pair] for pair in asked], bool)[index].reshape(inner.shape)

    def _judge(self, inner: Ints, outer: Ints) -> Bools:
        owners = list(zip(self.owner[inner].tolist(), self.owner[outer].tolist(), strict=True))
        is_foreign = self.owner[inner] != self.owner[outer]
        # What fills a cavity may be the larger of the two, and must not be taken for what lies around it.
        may_fill, may_line = is_foreign & self.is_cavity[outer], is_foreign & self.is_cavity[inner]
        most = np.select([may_line, may_fill], [0.5, 2.0], NEARLY_ALL)
        fits = self.first_volumes[inner] < most * self.first_volumes[outer]
        is_organelle = np.array([pair in self._organelles for pair in owners]) & ~may_fill
        least = np.select(
            [is_organelle, may_fill | self.is_cavity[inner]], [_OF_ORGANELLE, _OF_CAVITY], _MOSTLY
        )
        fits[fits] = self.shares_inside(inner[fits], outer[fits]) >= least[fits]
        return fits

    def neighbours(self, centres: Ints) -> tuple[Ints, Ints]:
        """For each edge from one of these vertices, the index among them, and the vertex at its other end."""
        start, link = self.one_rings
        which, place = enumerate_groups(start[centres + 1] - start[centres])
        return which, link[start[centres[which]] + place, 0]

    def spread(self, vertices: Ints, others: Ints, holds: Callable[[Ints, Ints], Bools]) -> tuple[Ints, Ints]:
        """The pairs of a vertex and a body for which a test `holds`: these, and all that they lead to."""
        asked = np.unique(others.astype(np.int64) << 32 | vertices)
        seen, found = asked, [asked[:0]]
        while len(asked):
            found.append(asked[holds(asked & 0xFFFFFFFF, asked >> 32)])
            which, around = self.neighbours(found[-1] & 0xFFFFFFFF)
            asked = np.unique(found[-1][which] >> 32 << 32 | around)
            asked = asked[seen[np.searchsorted(seen[:-1], asked)] != asked]
            seen = np.insert(seen, np.searchsorted(seen, asked), asked)
        keys = np.concatenate(found)
        return keys & 0xFFFFFFFF, keys >> 32
