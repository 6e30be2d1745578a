"""The cells of a model as one surface, and exact answers to which points lie in them."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.errors import InputError, ModelError
from neuropipe.core.model import Mesh, Model, join_meshes
from neuropipe.geometry.bvh import BVH, build_bvh
from neuropipe.geometry.winding import winding_numbers
from neuropipe.tissue.membranes import closed_surfaces

_POINTS_PER_TRY = 4096
_MOST_TRIES = 1024


class Cells(NamedTuple):
    vertices: Floats
    faces: Ints
    bvh: BVH
    lines_cavity: Ints
    """For each face, 1 if it is on the wall of a cavity, and 0 if it is on the outside of an object."""
    volume: float
    area: float


def cells_of(model: Model) -> Cells:
    """Raises ModelError unless every object encloses a volume. They may overlap, or lie in one another."""
    surfaces = closed_surfaces(model, "tortuosity") if model.objects else []
    # An empty mesh at the end lets a model have no objects at all.
    whole, _ = join_meshes(
        [*(surface.mesh for surface in surfaces), Mesh(np.empty((0, 3)), np.empty((0, 3), int))]
    )
    lines_cavity = [(surface.shells.volumes <= 0)[surface.component] for surface in surfaces]
    cells = Cells(
        whole.vertices,
        whole.faces,
        build_bvh(whole.vertices, whole.faces),
        np.concatenate([*lines_cavity, np.empty(0, np.int32)]),
        sum(float(surface.shells.volumes.sum()) for surface in surfaces),
        sum(float(surface.shells.areas.sum()) for surface in surfaces),
    )
    for surface in surfaces:
        cavities = surface.shells.anchors[surface.shells.volumes <= 0]
        if not _enclosed(cells, cavities, cavities_too=True).all():
            raise ModelError(f"{surface.name}: has a component that is inside out")
    return cells


def in_cell(cells: Cells, points: Floats) -> Bools:
    return _enclosed(cells, points, cavities_too=False)


def scatter(cells: Cells, bounds: Floats, count: int, random: np.random.Generator) -> tuple[Floats, float]:
    """Points spread evenly over the open space in a box, and the share of the space that is sealed off.

    Sealed space is that in the cavities of cells. If most space is, the box is taken to be meant for it.
    """
    points, sealed = np.empty((0, 3)), np.empty(0, bool)
    for _ in range(_MOST_TRIES):
        tried = random.uniform(bounds[0], bounds[1], (_POINTS_PER_TRY, 3))
        tried = tried[~in_cell(cells, tried)]
        in_cavity = _enclosed(cells, tried, cavities_too=True)
        points, sealed = np.concatenate([points, tried]), np.concatenate([sealed, in_cavity])
        left_out = sealed & (2 * sealed.sum() < len(sealed))
        if np.count_nonzero(~left_out) >= count:
            return points[~left_out][:count], float(left_out.mean())
    raise InputError(f"the box holds too little extracellular space to place {count:,} particles in")


def _enclosed(cells: Cells, points: Floats, cavities_too: bool) -> Bools:
    heeded = np.tile(np.array([0, 1 if cavities_too else 2, -1]), (len(points), 1))
    return winding_numbers(cells.bvh, cells.vertices, cells.faces, cells.lines_cavity, points, heeded) != 0
