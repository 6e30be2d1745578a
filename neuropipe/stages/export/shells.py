"""The connected surfaces of closed meshes, and the spaces that they enclose."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.model import Mesh
from neuropipe.formats.meshes.smesh import Spaces
from neuropipe.geometry.bvh import BVH, build_bvh
from neuropipe.geometry.rays import first_hits
from neuropipe.geometry.topology import find_topology
from neuropipe.geometry.winding import measure_shells, winding_numbers

_LIFT = 1e-7
"""Of a face's size: how far off it a ray starts, so as not to meet it."""


class ShellSet(NamedTuple):
    mesh: Mesh
    bvh: BVH
    shell: Ints
    """For each face."""
    volumes: Floats
    """For each shell. That of a cavity's wall is negative."""
    anchors: Floats
    """For each shell, one of its vertices."""

    def winding(self, points: Floats, labels: Ints, start: int, stop: int, own: Ints | int = -1) -> Ints:
        """Around each point, of the faces whose labels are from `start` up to `stop`, but not `own`."""
        ranges = np.column_stack([np.broadcast_to(bound, len(points)) for bound in (start, stop, own)])
        vertices, faces = self.mesh.vertices, self.mesh.faces
        return winding_numbers(
            self.bvh, vertices, faces, labels.astype(np.int32), points, ranges.astype(np.int64)
        )


def shells_of(mesh: Mesh) -> ShellSet:
    topology = find_topology(mesh.faces, len(mesh.vertices))
    measured = measure_shells(mesh.vertices, mesh.faces, topology)
    bvh = build_bvh(mesh.vertices, mesh.faces)
    return ShellSet(mesh, bvh, topology.component, measured.volumes, measured.anchors)


def enclosed_spaces(mesh: Mesh, owners: Ints) -> Spaces:
    """A point just within each shell of a valid model, whose faces belong to `owners`, counted from 1.

    The cavity of an organelle is filled by the object around it. Any other cavity is a hole.
    """
    shells = shells_of(mesh)
    corners = mesh.vertices[mesh.faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    order = np.lexsort((areas, shells.shell))
    largest = order[np.cumsum(np.bincount(shells.shell)) - 1]
    inward = normals[largest] * (-np.sign(shells.volumes) / areas[largest])[:, None]
    starts = corners[largest].mean(axis=1) + inward * _LIFT * np.sqrt(areas[largest, None])
    reach = 2 * np.ptp(mesh.vertices, axis=0).max()
    _, distances = first_hits(shells.bvh, mesh.vertices, mesh.faces, starts, inward, reach)
    points = starts + inward * np.where(np.isfinite(distances), distances / 2, 0)[:, None]

    regions = np.where(shells.volumes > 0, owners[largest], 0)
    cavities = np.flatnonzero(regions == 0)
    filled = cavities[shells.winding(points[cavities], owners, 1, int(owners.max()) + 1) > 0]
    for cavity in filled:
        # The innermost solid around the point is that of the smallest outward shell whose object holds it.
        for shell in np.argsort(shells.volumes)[np.count_nonzero(shells.volumes <= 0) :].tolist():
            owner, point = int(owners[largest[shell]]), points[[cavity]]
            if shells.winding(point, shells.shell, shell, shell + 1)[0] > 0 and (
                shells.winding(point, owners, owner, owner + 1)[0] > 0
            ):
                regions[cavity] = owner
                break
    return Spaces(points, regions)
