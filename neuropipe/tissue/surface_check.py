"""The checks that need only one object, and no search for collisions."""

from dataclasses import dataclass

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.errors import InputError
from neuropipe.core.model import Mesh
from neuropipe.geometry.intersections import is_degenerate
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.topology import Edge, face_components, find_topology, proper_faces
from neuropipe.geometry.vectors import corners_of
from neuropipe.geometry.winding import ComponentMeasures, measure_components
from neuropipe.tissue.constants import FARTHEST
from neuropipe.tissue.faults import Fault, ObjectCheck
from neuropipe.tissue.offenders import Element, Offenders, offenders_in

_EDGE_FAULTS = {
    Edge.OPEN: "open edge",
    Edge.NON_MANIFOLD: "non-manifold edge",
    Edge.INCONSISTENT: "inconsistent edge",
}


@dataclass(frozen=True, eq=False)
class SurfaceCheck:
    """What is known of an object before collisions are looked for."""

    name: str
    check: ObjectCheck
    """`outward` and `self_intersections` are still to be filled in."""
    offenders: list[Offenders]
    mesh: Mesh
    """Without the faces that name a vertex twice or have one that is not finite."""
    component: Ints
    """For each face of `mesh`."""
    components: ComponentMeasures
    left_out: Ints
    """The faces that `mesh` lacks."""
    unused: Ints
    """The vertices that no face uses."""

    @property
    def faults(self) -> list[Fault]:
        empty = [] if self.check.faces else [Fault("no faces", (self.name,), 1, None)]
        return empty + [some.fault for some in self.offenders]

    def original_faces(self, faces: Ints) -> Ints:
        """Where faces of `mesh` are among all the faces of the object."""
        return faces + np.searchsorted(self.left_out - np.arange(len(self.left_out)), faces, "right")

    def first_faces(self, components: Ints) -> Ints:
        """Where the first face of each of these components is among all the faces of the object."""
        if not len(components):
            return components
        return self.original_faces(np.searchsorted(np.maximum.accumulate(self.component), components))


def check_surface(name: str, mesh: Mesh) -> SurfaceCheck:
    """Raises InputError for arrays that are no triangle mesh at all."""
    vertices, faces = checked_arrays(name, mesh)
    given = Mesh(vertices, faces)
    offenders: list[Offenders] = []

    def note(kind: str, element: Element, indices: Ints) -> None:
        offenders.extend(offenders_in(given, kind, (name,), element, indices))

    lost = np.unique(np.flatnonzero(~(np.abs(vertices) < FARTHEST)) // 3)
    note("non-finite vertex", "vertex", lost)
    finite: Bools = np.ones(len(faces), np.bool_)
    if len(lost):
        finite[np.isin(faces, lost).any(axis=1)] = False
    degenerate = finite.copy()
    _keep_degenerate(vertices, faces, degenerate)
    note("degenerate face", "face", np.flatnonzero(degenerate))
    left_out = np.empty(0, np.int64)
    if offenders:
        proper = proper_faces(faces)
        left_out = np.flatnonzero(~(proper & finite))
        faces, finite = faces[proper], finite[proper]

    topology = find_topology(faces, len(vertices))
    found = {}
    for edge, kind in _EDGE_FAULTS.items():
        face, corner = np.divmod(np.flatnonzero(topology.edges == edge.value), 3)
        note(kind, "edge", np.column_stack([faces[face, corner], faces[face, (corner + 1) % 3]]))
        found[edge] = len(face) > 0
    pinched = np.flatnonzero(topology.fans > 1)
    note("non-manifold vertex", "vertex", pinched)

    components = measure_components(vertices, faces, topology.component)
    edges = int(np.count_nonzero(topology.edges))
    euler = int(np.count_nonzero(topology.fans)) - edges + len(faces)
    sealed = len(faces) > 0 and not any(found.values())
    measurable = bool(finite.all())
    check = ObjectCheck(
        closed=len(faces) > 0 and not found[Edge.OPEN],
        manifold=len(pinched) == 0 and not found[Edge.NON_MANIFOLD],
        consistent=not found[Edge.INCONSISTENT],
        outward=False,
        vertices=len(vertices),
        faces=len(mesh.faces),
        edges=edges,
        components=topology.components,
        genus=topology.components - euler // 2 if sealed and len(pinched) == 0 else None,
        area=float(components.areas.sum()) if measurable else None,
        volume=float(components.volumes.sum()) if sealed and measurable else None,
        self_intersections=0,
    )
    kept = slice(None) if measurable else finite
    unused = np.flatnonzero(topology.fans == 0)
    if len(left_out):
        unused = np.setdiff1d(unused, given.faces[left_out])
    usable = Mesh(vertices, faces[kept])
    return SurfaceCheck(
        name, check, offenders, usable, topology.component[kept], components, left_out, unused
    )


def proved_surface(name: str, mesh: Mesh) -> SurfaceCheck:
    """What `check_surface` would give for a surface that is known to be closed and valid."""
    component, of_vertex, count = face_components(mesh.faces, len(mesh.vertices))
    components = measure_components(mesh.vertices, mesh.faces, component)
    unused, faces = np.flatnonzero(of_vertex < 0), len(mesh.faces)
    check = ObjectCheck(
        closed=True,
        manifold=True,
        consistent=True,
        outward=False,
        vertices=len(mesh.vertices),
        faces=faces,
        edges=3 * faces // 2,
        components=count,
        genus=count - (len(mesh.vertices) - len(unused) - faces // 2) // 2,
        area=float(components.areas.sum()),
        volume=float(components.volumes.sum()),
        self_intersections=0,
    )
    return SurfaceCheck(
        name, check, [], Mesh(mesh.vertices, mesh.faces), component, components, unused[:0], unused
    )


def checked_arrays(name: str, mesh: Mesh) -> tuple[Floats, Ints]:
    """Kernels check no index, so whatever could lead one astray is refused here."""
    for label, array in (("vertices", mesh.vertices), ("faces", mesh.faces)):
        if array.shape != (0,) and array.shape[1:] != (3,):
            raise InputError(f"the {label} of {name} must have the shape (n, 3), not {array.shape}")
    vertices, faces = mesh.vertices.reshape(-1, 3), mesh.faces.reshape(-1, 3)
    for index in (faces.min(), faces.max()) if len(faces) else ():
        if not 0 <= index < len(vertices):
            raise InputError(f"a face of {name} uses vertex {index}, but there are {len(vertices)} vertices")
    return vertices, faces


@kernel
def _keep_degenerate(vertices: Floats, faces: Ints, marked: Bools) -> None:
    """Of the faces flagged in `marked` (m,), leave only those without area."""
    for face in range(len(faces)):
        marked[face] = marked[face] and is_degenerate(corners_of(vertices, faces, face))
