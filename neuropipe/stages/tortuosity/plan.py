"""Where the particles walk, with what step and for how long."""

import math
from typing import NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.errors import InputError
from neuropipe.core.model import Model
from neuropipe.core.text import significant
from neuropipe.stages.tortuosity.arena import Arena, build_arena
from neuropipe.stages.tortuosity.cells import Cells, scatter
from neuropipe.stages.tortuosity.estimates import WINDOW
from neuropipe.stages.tortuosity.options import TortuosityOptions
from neuropipe.stages.tortuosity.region import box_around, box_in_tissue
from neuropipe.stages.tortuosity.walk import walk
from neuropipe.tissue.envelope import box_domain
from neuropipe.tissue.volume_fraction import volume_fraction

LEGS = 5 * WINDOW

_SCOUTS = 1024
_SCOUT_STEPS = 64
_LEAST_SPACE = 1e-3
_LONGEST_STEP, _SHORTEST_STEP, _DISTANCE = 1 / 25, 1 / 50, 8
"""In grains, about 370 nm in CA1. A longer step raises the result, and a shorter distance lowers it."""
_WORK = 5e8
"""How many straight stretches the particles cover between them, unless their number is given."""
_FEWEST_PARTICLES, _MOST_PARTICLES = 256, 4096
_LONGEST_WALK = 1e9


class Site(NamedTuple):
    """A box, and what a short trial walk finds in it."""

    within: str
    bounds: Floats
    arena: Arena
    fraction: float
    gap: float
    """Twice the volume of the space over the area of its membranes: the width of an even sheet."""

    @property
    def sides(self) -> Floats:
        return self.bounds[1] - self.bounds[0]

    @property
    def grain(self) -> float:
        """The mean distance along a line from one cell to the next, or the box's length if that is less."""
        return min(2 * self.gap / self.fraction, float(self.sides.max()))


class WalkPlan(NamedTuple):
    step: float
    steps_per_leg: int
    particles: int

    @property
    def distance(self) -> float:
        return self.step * math.sqrt(self.steps_per_leg * WINDOW)


def choose_site(model: Model, cells: Cells, box: tuple[float, ...] | None) -> Site:
    """The given box, or one in the tissue, or one around the objects if they form no tissue."""
    if box:
        bounds = np.reshape(box, (2, 3))
        return _survey("box", cells, bounds, build_arena(cells, bounds))
    if not model.objects:
        raise InputError("the model has no objects, so a box must be given")
    if (inner := box_in_tissue(cells, model.envelope)) is not None:
        arena = build_arena(cells, inner)
        if len(arena.grid.faces):
            site = _survey("tissue", cells, inner, arena)
            if site.gap < site.sides.min():
                return site
    bounds = box_around(cells)
    return _survey("surroundings", cells, bounds, build_arena(cells, bounds))


def make_plan(site: Site, options: TortuosityOptions) -> WalkPlan:
    """Half the step or twice the distance takes up to four times as long. Raises InputError if too long."""
    suited = np.clip(site.gap, _SHORTEST_STEP * site.grain, _LONGEST_STEP * site.grain)
    step = options.step or significant(suited, 2)
    # Mirror images repeat after twice the box, so a longer walk meets nothing new.
    distance = options.distance or significant(min(_DISTANCE * site.grain, 2 * site.sides.max()), 2)
    steps_per_leg = max(round((distance / step) ** 2 / WINDOW), 1)
    stretches = 1 + step / 2 * (1 / site.gap + (1 / site.arena.grid.side).sum())
    work = LEGS * steps_per_leg * stretches
    if work > _LONGEST_WALK:
        raise InputError(
            f"a step of {step:g} nm and a distance of {distance:g} nm would take minutes for each particle "
            "in this box; both are in nanometres, and the distance is usually about 200 steps"
        )
    particles = options.particles or int(np.clip(_WORK / work, _FEWEST_PARTICLES, _MOST_PARTICLES))
    return WalkPlan(step, steps_per_leg, particles)


def particle_seeds(random: np.random.Generator, count: int) -> Ints:
    return random.integers(2**64, size=count, dtype=np.uint64)


def _survey(within: str, cells: Cells, bounds: Floats, arena: Arena) -> Site:
    """Paths between bounces are on average four times the volume over the area, whatever the shape."""
    vertices, faces = cells.surface[:2]
    fraction = volume_fraction(vertices, faces, box_domain(bounds.ravel().tolist())) if len(faces) else 1.0
    if fraction < _LEAST_SPACE:
        corners = ",".join(f"{corner:g}" for corner in bounds.ravel())
        raise InputError(f"the box {corners} has no room to walk in: cells fill {1 - fraction:.2%} of it")
    # The user's seed changes the walk, but not its plan.
    random = np.random.default_rng(0)
    starts, _ = scatter(cells, bounds, _SCOUTS, random)
    sides = bounds[1] - bounds[0]
    path = min(sides.max(), 100 * sides.min())
    seeds = particle_seeds(random, _SCOUTS)
    bounces = walk(arena, starts, seeds, path / _SCOUT_STEPS, 1, _SCOUT_STEPS).bounces
    gap = path / float(bounces.mean()) / 2 if bounces.any() else math.inf
    return Site(within, bounds, arena, fraction, gap)
