"""The outer face of the tissue block, which meshmorph leaves where it is."""

from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools, Floats
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.one_ring import neighbour_mean, with_neighbours
from neuropipe.geometry.rays import first_hits
from neuropipe.stages.meshmorph.surroundings import Surroundings
from neuropipe.tissue.constants import OPEN_SPACE

_SLIDING_RINGS = 3


class OuterFace(NamedTuple):
    """One row for each vertex."""

    outer: Bools
    """Vertices that stay in the plane of the outer face."""
    plane: Floats
    """The unit normal of that plane, for each of them."""
    fixed: Bools
    """Vertices that do not move at all: too far from any cleft to need to slide, or frozen."""


def find_outer_face(surface: GuardedSurface, around: Surroundings, width: float, frozen: Bools) -> OuterFace:
    """`width` is about the gap that will be opened, whose lips must be free to slide apart."""
    one_rings, normals = surface.one_rings, surface.geometry.normal
    asked = np.flatnonzero(~around.ahead)
    hits, _ = first_hits(surface.indexed, surface.vertices[asked], normals[asked], OPEN_SPACE)
    open_ahead = np.zeros(len(normals))
    open_ahead[asked[hits == NOTHING]] = 1
    # A lone vertex that looks down a tunnel would be left behind as a spike.
    outer = (open_ahead > 0) & (neighbour_mean(open_ahead, one_rings) > 0.4)

    # The normal at the lip of a cleft leans into it, so its plane is taken from the face behind it.
    on_lip = outer & (around.gap < width)
    behind = (outer & ~on_lip).astype(np.float64)
    border = np.flatnonzero(on_lip)
    borrowed = neighbour_mean(normals * behind[:, None], one_rings)[border]
    sizes = np.linalg.norm(borrowed, axis=1)
    plane = normals.copy()
    plane[border[sizes > 0]] = borrowed[sizes > 0] / sizes[sizes > 0, None]

    near_cleft = behind == 0
    for _ in range(_SLIDING_RINGS):
        near_cleft = with_neighbours(near_cleft, one_rings)
    return OuterFace(outer, plane, frozen | ~near_cleft)
