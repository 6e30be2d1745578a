"""A mesh's measures and faults, and new meshes whose regions follow their faces."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats, Ints
from neuropipe.core.execution import observing
from neuropipe.core.model import Mesh, join_meshes, map_objects
from neuropipe.geometry.bvh import build_bvh
from neuropipe.geometry.collisions import colliding_pairs
from neuropipe.geometry.edge_ops import split_edges
from neuropipe.geometry.groups import members_of
from neuropipe.geometry.topology import Edges, find_topology
from neuropipe.geometry.triangles import areas_of, measure_faces, signed_volumes
from neuropipe.tissue.faults import Fault
from neuropipe.tissue.model_check import check_meshes


def face_areas(mesh: Mesh) -> Floats:
    return areas_of(mesh.vertices, mesh.faces)


def volume_of(mesh: Mesh) -> float:
    return float(signed_volumes(mesh.vertices, mesh.faces)[0])


def volumes_of(objects: dict[str, Mesh]) -> dict[str, float]:
    return dict(zip(objects, map_objects(lambda _, mesh: volume_of(mesh), objects), strict=True))


def median_edge(meshes: Iterable[Mesh]) -> float:
    """The scale at which these meshes describe their shapes."""
    lengths = np.concatenate([measure_faces(mesh.vertices, mesh.faces)[0].ravel() for mesh in meshes])
    return float(np.median(lengths))


def own_crossings(mesh: Mesh) -> Ints:
    """The pairs of a mesh's faces that collide."""
    return colliding_pairs(build_bvh(mesh.vertices, mesh.faces), mesh.vertices, mesh.faces)


def own_faults(mesh: Mesh, name: str = "") -> tuple[Fault, ...]:
    # This is one part of a longer activity, which reports its own progress.
    with observing(lambda label, done, total: None):
        return check_meshes({name: mesh})[1]


def remade(mesh: Mesh, vertices: Floats, faces: Ints, source: Ints) -> Mesh:
    """A mesh in which each face has the regions of its `source` in `mesh`. Empty regions are left out."""
    regions = {name: np.flatnonzero(np.isin(source, members)) for name, members in mesh.regions.items()}
    filled: dict[str, Ints] = {name: some.astype(np.int32) for name, some in regions.items() if len(some)}
    return Mesh(vertices, faces, filled)


def with_edges_halved(mesh: Mesh, edges: Edges, chosen: Bools) -> Mesh:
    """Split those of the mesh's `edges` that are `chosen`. Their middles follow the vertices, in order."""
    middle = np.where(chosen, len(mesh.vertices) + np.cumsum(chosen) - 1, NOTHING)
    vertices = np.concatenate([mesh.vertices, mesh.vertices[edges.ends[chosen]].mean(axis=1)])
    return remade(mesh, vertices, *split_edges(vertices, mesh.faces, middle[edges.of_halfedge]))


def take_faces(mesh: Mesh, chosen: Ints) -> Mesh:
    """Some faces, with only the vertices that they use. Both keep their order."""
    used, faces = np.unique(mesh.faces[chosen], return_inverse=True)
    return remade(mesh, mesh.vertices[used], faces.reshape(-1, 3), chosen)


def shells_of(mesh: Mesh) -> list[Mesh]:
    """The connected components, in the order of their first faces."""
    component = find_topology(mesh.faces, len(mesh.vertices)).component
    return [take_faces(mesh, faces) for faces in members_of(component)]


def compacted(mesh: Mesh) -> Mesh:
    return take_faces(mesh, np.arange(len(mesh.faces)))


def concatenated(meshes: Sequence[Mesh]) -> Mesh:
    """Regions of one name become one."""
    regions, start = defaultdict(list), 0
    for mesh in meshes:
        for name, faces in mesh.regions.items():
            regions[name].append(faces + start)
        start += len(mesh.faces)
    whole = join_meshes(list(meshes))[0]
    return Mesh(whole.vertices, whole.faces, {name: np.concatenate(parts) for name, parts in regions.items()})


def turned_over(mesh: Mesh, which: Bools | None = None) -> Mesh:
    reverse = mesh.faces[:, [0, 2, 1]]
    faces = reverse if which is None else np.where(which[:, None], reverse, mesh.faces)
    return Mesh(mesh.vertices, faces, mesh.regions)
