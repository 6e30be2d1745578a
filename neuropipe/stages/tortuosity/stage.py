"""The tortuosity stage."""

import math
from typing import Any

import numpy as np

from neuropipe.core.arrays import Bools, Floats
from neuropipe.core.errors import ModelError
from neuropipe.core.execution import report_progress
from neuropipe.core.model import Model
from neuropipe.core.text import significant
from neuropipe.stages.tortuosity.cells import Cells, cells_of, in_cell, scatter
from neuropipe.stages.tortuosity.estimates import (
    WINDOW,
    Estimate,
    fit_sampling_boxes,
    mean_of,
    obliqueness,
    slopes,
    squared_displacements,
)
from neuropipe.stages.tortuosity.options import TortuosityOptions
from neuropipe.stages.tortuosity.plan import LEGS, choose_site, make_plan, particle_seeds
from neuropipe.stages.tortuosity.result import Tortuosity
from neuropipe.stages.tortuosity.verdict import find_sparseness, site_warnings, walk_warnings
from neuropipe.stages.tortuosity.walk import Walks, walk

_PREPARING = "Placing particles"
_MOST_LOST = 0.01
_SEALED = 1e-3
"""A relative diffusivity that may be below this is taken to be none."""
_POCKET = 0.25
"""A particle is trapped if its whole walk stays within this share of the distance that is measured over."""


def tortuosity(model: Model, options: TortuosityOptions | None = None) -> Tortuosity:
    """Find the geometric tortuosity of the extracellular space, by a random walk of point particles in it.

    That is √(D/D*), where D is their diffusion constant, and D* the one with which they spread over many
    cells. Objects must be closed and face outward, or ModelError is raised; they may overlap. Raises
    InputError for a box without space in it. Follows Kinney and others (2013).
    """
    options = options or TortuosityOptions()
    report_progress(_PREPARING, 0, 2)
    cells = cells_of(model)
    report_progress(_PREPARING, 1, 2)
    site = choose_site(model, cells, options.box)
    plan = make_plan(site, options)
    random = np.random.default_rng(options.seed)
    starts, sealed_share = scatter(cells, site.bounds, plan.particles, random)
    report_progress(_PREPARING, 2, 2)

    seeds = particle_seeds(random, plan.particles)
    walks = walk(site.arena, starts, seeds, plan.step, LEGS, plan.steps_per_leg, "Walking")
    lost = _find_lost(cells, walks)
    unit = plan.step * math.sqrt(plan.steps_per_leg / 3)
    moves, departures, arrivals = (legs[~lost].astype(float) / unit for legs in walks[:3])
    curves = squared_displacements(moves, departures, arrivals)
    by_axis = slopes(curves)
    overall = _tortuosity_figures(mean_of(by_axis.mean(axis=1)))
    by_boxes, largest_box = fit_sampling_boxes(moves)
    spans = np.ptp(moves.cumsum(axis=1), axis=1).max(axis=1) * unit

    figures = {
        **overall,
        "axes": {axis: _tortuosity_figures(mean_of(by_axis[:, k])) for k, axis in enumerate("xyz")},
        "sampling_boxes": {**_tortuosity_figures(by_boxes), "largest_nm": _short(largest_box * unit)},
        "diffusion": _diffusion_figures(overall, options),
        "within": site.within,
        "bounds_nm": site.bounds.ravel().tolist(),
        "volume_fraction": _short(site.fraction),
        "gap_nm": _short(site.gap) if math.isfinite(site.gap) else None,
        "step_nm": plan.step,
        "distance_nm": _short(plan.distance),
        "steps": LEGS * plan.steps_per_leg,
        "seed": options.seed,
        "particles": plan.particles,
        "lost": int(lost.sum()),
        "sealed_share": _short(sealed_share),
        "trapped_share": _short(np.mean(spans < _POCKET * plan.distance)),
        "msd_nm2": _curve_figures(curves, unit),
    }
    sparseness = find_sparseness(site)
    warnings = [sparseness] if sparseness else site_warnings(site, model, cells)
    warnings += walk_warnings(figures, site, plan, curves, obliqueness(moves, walks.images[~lost]))
    return Tortuosity({"sparse": bool(sparseness), "warnings": warnings, **figures})


def _find_lost(cells: Cells, walks: Walks) -> Bools:
    """A particle that entered a cell is either still in it, or has met its membrane from behind."""
    lost = walks.strayed | in_cell(cells, walks.ends)
    if lost.mean() > _MOST_LOST:
        raise ModelError(
            f"{lost.sum():,} of {len(lost):,} particles entered a cell; "
            "run validate, since a surface may pass through itself"
        )
    return lost


def _short(value: float) -> float:
    return significant(value, 5)


def _tortuosity_figures(diffusivity: Estimate) -> dict[str, Any]:
    mean, margin = diffusivity
    if mean - margin < _SEALED:
        return {"tortuosity": None, "interval": None}
    best, *interval = (_short(value**-0.5) for value in (mean, mean + margin, mean - margin))
    return {"tortuosity": best, "interval": interval}


def _diffusion_figures(geometric: dict[str, Any], options: TortuosityOptions) -> dict[str, Any]:
    """Equation I.1 of Kinney (2009)."""

    def constant(tortuosity: float) -> float:
        return _short(options.free_diffusion * (tortuosity / options.total_tortuosity) ** 2)

    found = geometric["tortuosity"] is not None
    return {
        "total_tortuosity": options.total_tortuosity,
        "free_um2_per_ms": options.free_diffusion,
        "ecs_um2_per_ms": constant(geometric["tortuosity"]) if found else None,
        "interval": list(map(constant, geometric["interval"])) if found else None,
    }


def _curve_figures(curves: Floats, unit: float) -> dict[str, list[float]]:
    columns = {"free": np.arange(WINDOW + 1), **dict(zip("xyz", curves.mean(axis=0).T, strict=True))}
    return {name: [_short(value * unit**2) for value in column] for name, column in columns.items()}
