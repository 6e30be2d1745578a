"""The first part of heal: from a cracked or holed surface, or a soup of triangles, to a closed one.

In order: weld cracks, turn faces to agree, cap the walls and fill holes, remove slivers, part non-manifold
vertices, drop what encloses nothing, face outward, and collapse knots, which are tiny self-intersections.
Non-manifold edges are parted before the holes are filled, since that may open some.
"""

import numpy as np

from neuropipe.core.arrays import Ints
from neuropipe.core.model import Mesh
from neuropipe.core.text import significant
from neuropipe.geometry.topology import edges_of, find_topology
from neuropipe.geometry.winding import measure_components
from neuropipe.mesh.holes import boundary_loops, covers_of
from neuropipe.mesh.orienting import dissenting_faces, facing_outward
from neuropipe.mesh.outcome import Changes
from neuropipe.mesh.walls import Walls, divided_by_walls, off_walls, walls_of
from neuropipe.mesh.welding import Tally, close_cracks, twin_faces, weld, without_slivers
from neuropipe.tissue.faces import (
    compacted,
    face_areas,
    own_crossings,
    own_faults,
    take_faces,
    turned_over,
)
from neuropipe.tissue.pinches import unpinched
from neuropipe.tissue.untangling.bodies import Bodies

_LEAST_PARTING = 1e-3
"""Nanometres. The copies of a pinched vertex draw this far apart even if the tolerance is zero."""
_LARGEST_KNOT = 1.0
"""Nanometres, less than a micrograph shows."""
_MOST_PASSES = 4


def sealed(mesh: Mesh, tolerance: float, walls: Walls | None = None) -> tuple[Mesh, Changes]:
    """The result has no faces if the mesh encloses nothing, and may still cross itself."""
    tally, largest_hole, walls = Tally(), 0.0, walls or walls_of([mesh], tolerance)
    mesh = _one_sided(mesh, tally)
    # To collapse a sliver can open a hole, and the seam between two caps can fall on an edge.
    for _ in range(_MOST_PASSES):
        mesh = close_cracks(mesh, tolerance, tally)
        if len(mesh.faces):
            turn = dissenting_faces(mesh.faces)[0]
            tally["faces_turned"] += int(turn.sum())
            mesh = turned_over(mesh, turn)
            edges = edges_of(mesh.faces)
            mesh = _unpinched(mesh, np.unique(edges.ends[edges.uses > 2]), tolerance, tally)
            mesh, area = _closed(mesh, walls, tolerance, tally)
            mesh, largest_hole = without_slivers(mesh, tolerance, tally), max(largest_hole, area)
        if len(mesh.faces):
            mesh = _without_flat_components(_unpinched(mesh, None, tolerance, tally), tolerance, tally)
        if not len(find_topology(mesh.faces, len(mesh.vertices)).irregular_faces()):
            break
    if len(mesh.faces):
        mesh = _without_knots(_oriented(compacted(mesh), tally), tolerance, tally)
    return mesh, dict(+tally) | ({"largest_hole_nm2": significant(largest_hole, 4)} if largest_hole else {})


def _one_sided(mesh: Mesh, tally: Tally) -> Mesh:
    """A tool that wants a surface seen from both sides lists every face twice, once each way."""
    faces = np.unique(mesh.vertices, axis=0, return_inverse=True)[1].ravel()[mesh.faces]
    firsts, copies, is_balanced = twin_faces(faces)
    if not ((copies == 2) & is_balanced).all():
        return mesh
    tally["duplicate_faces_dropped"] += len(firsts)
    return take_faces(mesh, np.sort(firsts))


def _closed(mesh: Mesh, walls: Walls, tolerance: float, tally: Tally) -> tuple[Mesh, float]:
    """Also returns the area of the largest cover."""
    if not (loops := boundary_loops(mesh)):
        return mesh, 0.0
    vertices, loops = divided_by_walls(mesh, loops, walls, tolerance, tally)
    covers = covers_of(Mesh(vertices, mesh.faces), loops, tolerance)
    caps = sum(not len(off_walls(Mesh(vertices, cover), walls, tolerance).faces) for cover in covers)
    tally.update(holes_filled=len(covers), caps_on_walls=caps, faces_added=sum(map(len, covers)))
    largest = max((face_areas(Mesh(vertices, cover)).sum() for cover in covers), default=0)
    return Mesh(vertices, np.concatenate([mesh.faces, *covers]), mesh.regions), float(largest)


def _oriented(mesh: Mesh, tally: Tally) -> Mesh:
    """`facing_outward` takes a cavity whose wall crosses the outer one for a solid, so it is turned back."""
    oriented, _ = facing_outward(mesh)
    is_turned = (oriented.faces != mesh.faces).any(axis=1)
    topology = find_topology(mesh.faces, len(mesh.vertices))
    if 0 < is_turned.sum() < len(is_turned) and not len(topology.irregular_faces()):
        bodies, turned = Bodies([oriented]), np.bincount(topology.component, is_turned) > 0
        largest = bodies.first_volumes.argmax()
        against = np.flatnonzero((turned != turned[largest]) & ~bodies.is_cavity)
        against = against[np.isin(against, bodies.surface.labels[bodies.crossings()])]
        cavities = against[bodies.shares_inside(against, np.full(len(against), largest)) >= 0.5]
        oriented = turned_over(oriented, np.isin(topology.component, cavities))
    tally["faces_turned"] += int((oriented.faces != mesh.faces).any(axis=1).sum())
    return oriented


def _unpinched(mesh: Mesh, among: Ints | None, tolerance: float, tally: Tally) -> Mesh:
    mesh, count = unpinched(mesh, max(tolerance, _LEAST_PARTING), among)
    tally["pinched_vertices_parted"] += count
    return mesh


def _without_flat_components(mesh: Mesh, tolerance: float, tally: Tally) -> Mesh:
    """A stray flat scrap, once covered, is two sheets with nothing between them."""
    topology = find_topology(mesh.faces, len(mesh.vertices))
    is_flat = measure_components(mesh.vertices, mesh.faces, topology.component).thinner_than(tolerance)
    tally["flat_components_dropped"] += int(is_flat.sum())
    return take_faces(mesh, np.flatnonzero(~is_flat[topology.component]))


def _without_knots(mesh: Mesh, tolerance: float, tally: Tally) -> Mesh:
    """Shrink the tiny edges of faces that cross, shortest first, provided that this leaves no fault."""
    trial, done = mesh, Tally()
    while len(trial.faces):
        crossing = np.unique(own_crossings(trial))
        if not len(crossing):
            break
        edges = edges_of(trial.faces[crossing])
        lengths = edges.lengths(trial.vertices)
        if lengths.min() > _LARGEST_KNOT:
            return mesh
        shortest = edges.ends[lengths <= min(2 * lengths.min(), _LARGEST_KNOT)]
        done["knot_edges_collapsed"] += len(shortest)
        trial = without_slivers(weld(trial, shortest, done), tolerance, done)
    if trial is mesh or own_faults(trial):
        return mesh
    tally.update(done)
    return compacted(trial)
