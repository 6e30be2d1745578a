"""The checks that need only one object, and no search for collisions."""

from dataclasses import dataclass

import numpy as np

from neuropipe.arrays import Bools, Floats, Ints
from neuropipe.errors import InputError
from neuropipe.geometry.findings import Fault, ObjectCheck, Position
from neuropipe.geometry.intersections import is_degenerate
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.solids import Shells, measure_shells
from neuropipe.geometry.topology import Edge, find_topology
from neuropipe.geometry.vectors import corners_of
from neuropipe.model import Mesh

_FARTHEST = 1e38
"""A coordinate beyond this counts as infinite, as it nearly is in the single precision of a box."""

_EDGE_FAULTS = {
    Edge.OPEN: "open edge",
    Edge.NON_MANIFOLD: "non-manifold edge",
    Edge.INCONSISTENT: "inconsistent edge",
}


@dataclass(frozen=True, eq=False)
class Surface:
    """What is known of an object before collisions are looked for."""

    name: str
    check: ObjectCheck
    """`outward` and `self_intersections` are still to be filled in."""
    faults: list[Fault]
    mesh: Mesh
    """Without the faces that name a vertex twice or have one that is not finite."""
    component: Ints
    """For each face of `mesh`."""
    shells: Shells


def check_surface(name: str, mesh: Mesh) -> Surface:
    """Raises InputError for arrays that are no triangle mesh at all."""
    vertices, faces = _arrays_of(name, mesh)
    faults = [] if len(faces) else [Fault("no faces", (name,), 1, None)]

    def note(kind: str, places: Ints) -> None:
        """Each entry of `places` is the vertex or vertices of one fault."""
        if len(places):
            faults.append(Fault(kind, (name,), len(places), position_of(vertices[places[0]])))

    lost = np.unique(np.flatnonzero(~(np.abs(vertices) < _FARTHEST)) // 3)
    note("non-finite vertex", lost)
    finite: Bools = np.ones(len(faces), np.bool_)
    if len(lost):
        finite[np.isin(faces, lost).any(axis=1)] = False
    degenerate = finite.copy()
    _keep_degenerate(vertices, faces, degenerate)
    note("degenerate face", faces[degenerate])
    if faults:
        proper = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
        faces, finite = faces[proper], finite[proper]

    topology = find_topology(faces, len(vertices))
    found = {}
    for edge, kind in _EDGE_FAULTS.items():
        face, corner = np.divmod(np.flatnonzero(topology.edges == edge.value), 3)
        note(kind, np.column_stack([faces[face, corner], faces[face, (corner + 1) % 3]]))
        found[edge] = len(face) > 0
    pinched = np.flatnonzero(topology.fans > 1)
    note("non-manifold vertex", pinched)

    shells = measure_shells(vertices, faces, topology)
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
        area=float(shells.areas.sum()) if measurable else None,
        volume=float(shells.volumes.sum()) if sealed and measurable else None,
        self_intersections=0,
    )
    kept = slice(None) if measurable else finite
    return Surface(name, check, faults, Mesh(vertices, faces[kept]), topology.component[kept], shells)


def position_of(points: Floats) -> Position | None:
    """The mean of one or more points, or None if they are not finite."""
    if not (np.abs(points) < _FARTHEST).all():
        return None
    x, y, z = points.reshape(-1, 3).mean(axis=0).tolist()
    return x, y, z


def _arrays_of(name: str, mesh: Mesh) -> tuple[Floats, Ints]:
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
    for face in range(len(faces)):
        marked[face] = marked[face] and is_degenerate(corners_of(vertices, faces, face))
