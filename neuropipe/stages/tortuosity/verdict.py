"""When a tortuosity should not be taken as it stands."""

from typing import Any

import numpy as np

from neuropipe.core.arrays import Floats
from neuropipe.core.model import Model
from neuropipe.stages.tortuosity.cells import Cells
from neuropipe.stages.tortuosity.estimates import WINDOW, mean_of, slopes
from neuropipe.stages.tortuosity.plan import Site, WalkPlan
from neuropipe.stages.tortuosity.region import share_outside
from neuropipe.tissue.constants import MOST_OUTSIDE, MOST_SPACE

_FEWEST_GRAINS = 6
"""A mirror turns a sheet that meets it aslant back on itself, which raises the result in a small box."""
_MOST_GAPS_PER_STEP = 2
_MOST_SEALED = 0.02
_MOST_DRIFT = 0.02
"""Of the diffusivity, beyond its noise, when the time is doubled."""
_MOST_OBLIQUE = 0.15
"""Mirror walls lower the diffusivity by up to the square of this correlation."""


def find_sparseness(site: Site) -> str | None:
    """Why the result says nothing about tissue, if it does not."""
    if site.within == "surroundings":
        reason = "its objects form no tissue, so the particles walked in the open space around them"
    elif site.fraction > MOST_SPACE:
        reason = f"cells fill only {1 - site.fraction:.0%} of the box"
    else:
        return None
    return f"The model is too sparse for its tortuosity to be that of tissue: {reason}."


def site_warnings(site: Site, model: Model, cells: Cells) -> list[str]:
    """For a site that is not sparse."""
    warnings = []
    if site.within == "box":
        # A wall may run along the gap outside the last cell.
        slack = np.minimum(site.gap, site.sides / 4)
        outside = share_outside(cells, model.envelope, site.bounds + np.array([slack, -slack]))
        if outside > MOST_OUTSIDE:
            warnings.append(
                f"About {outside:.0%} of the box lies outside the tissue, where particles spread freely, "
                "so the result is not the tissue's. Without a box, one is found inside it."
            )
    if (grains := site.sides.min() / site.grain) < _FEWEST_GRAINS:
        warnings.append(
            f"The volume is too small to stand for the tissue: along {'xyz'[site.sides.argmin()]} the box is "
            f"{site.sides.min():.4g} nm, or {grains:.1f} cells, across. The interval does not allow for that."
        )
    return warnings


def walk_warnings(
    figures: dict[str, Any], site: Site, plan: WalkPlan, curves: Floats, oblique: float
) -> list[str]:
    warnings = []
    if figures["lost"]:
        warnings.append(
            f"{figures['lost']} of {plan.particles:,} particles entered a cell, and are left out. "
            "Run validate: a surface may pass through itself."
        )
    if closed := [axis for axis, found in figures["axes"].items() if found["tortuosity"] is None]:
        warnings.append(f"No particles were seen to get through the box along {' or '.join(closed)}.")
    if (sealed := figures["sealed_share"]) > _MOST_SEALED:
        warnings.append(f"{sealed:.0%} of the space is in cavities of cells, and is left out.")
    if figures["trapped_share"] > _MOST_SEALED and figures["tortuosity"]:
        warnings.append(
            f"{figures['trapped_share']:.0%} of the particles never left the pocket that they started in. "
            "They count, and raise the tortuosity."
        )
    if plan.step > _MOST_GAPS_PER_STEP * site.gap:
        warnings.append(
            f"A step of {plan.step:g} nm is long for gaps of {site.gap:.2g} nm, and may raise the "
            "tortuosity. Try a shorter step."
        )
    late = slopes(curves).mean(axis=1)
    drift = mean_of(slopes(curves, WINDOW // 2).mean(axis=1) - late)
    if figures["tortuosity"] and drift.mean - drift.margin > _MOST_DRIFT * late.mean():
        warnings.append(
            f"The tortuosity is still rising: it is {(late.mean() + drift.mean) ** -0.5:.3f} after half the "
            f"time. Try a distance above {plan.distance:.3g} nm."
        )
    if oblique > _MOST_OBLIQUE:
        warnings.append(
            f"The cells run obliquely to the box: moves along two axes correlate by {oblique:.2f}. Mirror "
            "walls bend them into zigzags, which raises the tortuosity. Turn the model to line them up."
        )
    diffusion = figures["diffusion"]
    if figures["tortuosity"] and figures["interval"][0] > diffusion["total_tortuosity"]:
        warnings.append(
            f"The geometry alone exceeds a total tortuosity of {diffusion['total_tortuosity']:g}, "
            "so the diffusion constant that gives it is above that in water."
        )
    return warnings
