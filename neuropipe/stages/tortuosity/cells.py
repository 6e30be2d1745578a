"""The cells of a model as one surface, and exact answers to which points lie in them."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Bools, Floats
from neuropipe.core.errors import InputError, ModelError
from neuropipe.core.model import Model
from neuropipe.geometry.bvh import IndexedSurface
from neuropipe.geometry.winding import winding_numbers
from neuropipe.tissue.assembly import index_meshes
from neuropipe.tissue.membranes import closed_surfaces

_POINTS_PER_TRY = 4096
_MOST_TRIES = 1024


class Cells(NamedTuple):
    surface: IndexedSurface
    """Labelled 0 on the outside of an object, and 1 on the wall of a cavity."""
    volume: float
    area: float


def cells_of(model: Model) -> Cells:
    """Raises ModelError unless every object encloses a volume. They may overlap, or lie in one another."""
    surfaces = closed_surfaces(model, "tortuosity") if model.objects else []
    lines_cavity = [(each.components.volumes <= 0).astype(np.int32)[each.component] for each in surfaces]
    cells = Cells(
        index_meshes([surface.mesh for surface in surfaces], lines_cavity),
        sum(float(surface.components.volumes.sum()) for surface in surfaces),
        sum(float(surface.components.areas.sum()) for surface in surfaces),
    )
    for surface in surfaces:
        cavities = surface.components.anchors[surface.components.volumes <= 0]
        if not _in_cell_or_cavity(cells, cavities).all():
            raise ModelError(f"{surface.name}: has a component that is inside out")
    return cells


def in_cell(cells: Cells, points: Floats) -> Bools:
    return winding_numbers(cells.surface, points) != 0


def scatter(cells: Cells, bounds: Floats, count: int, random: np.random.Generator) -> tuple[Floats, float]:
    """Points spread evenly over the open space in a box, and the share of the space that is sealed off.

    Sealed space is that in the cavities of cells. If most space is, the box is taken to be meant for it.
    """
    points, sealed = np.empty((0, 3)), np.empty(0, bool)
    for _ in range(_MOST_TRIES):
        tried = random.uniform(bounds[0], bounds[1], (_POINTS_PER_TRY, 3))
        tried = tried[~in_cell(cells, tried)]
        in_cavity = _in_cell_or_cavity(cells, tried)
        points, sealed = np.concatenate([points, tried]), np.concatenate([sealed, in_cavity])
        left_out = sealed & (2 * sealed.sum() < len(sealed))
        if np.count_nonzero(~left_out) >= count:
            return points[~left_out][:count], float(left_out.mean())
    raise InputError(f"the box holds too little extracellular space to place {count:,} particles in")


def _in_cell_or_cavity(cells: Cells, points: Floats) -> Bools:
    return winding_numbers(cells.surface, points, stop=1) != 0
