"""How close meshmorph came to its target, and if it fell short, why."""

from typing import Any

import numpy as np

from neuropipe.core.arrays import NOTHING
from neuropipe.stages.meshmorph.options import WIDTHS
from neuropipe.stages.meshmorph.solver import Solver
from neuropipe.stages.meshmorph.targets import OPENINGS, tunnels_have_stalled
from neuropipe.tissue.constants import WIDEST_GAP

_NEAR_ENOUGH = 0.1
"""The share by which the median may differ from `width`. Junctions stay wider than the springs."""
_COARSE = 150.0
"""Nanometres. Springs act on vertices, so longer edges leave most of a membrane unheeded."""


def describe_outcome(solver: Solver) -> dict[str, Any]:
    first, last, iterations = solver.log[0], solver.log[-1], len(solver.log) - 1
    misses = solver.steering.misses(last) + _width_misses(solver)
    warnings = [f"{' and '.join(misses)}: {'; '.join(_causes(solver))}"] if misses else []
    if not solver.converged and not misses:
        warnings.append(f"membranes were still moving at iteration {iterations}; raise max_iterations")
    edge = float(np.median(solver.springs.sizes[::7]))
    if edge > _COARSE:
        warnings.append(f"edges are about {edge:.0f} nm long, too coarse to follow a cleft; run remesh first")
    return {
        "iterations": iterations,
        "converged": solver.converged,
        "reached": not misses,
        "width_before_nm": first["width_nm"],
        "width_after_nm": last["width_nm"],
        **{key: last[key] for key in ("volume_fraction", "sheet_width_nm", "tunnel_width_nm") if key in last},
        "by_iteration": solver.log,
        "warnings": warnings,
    }


def _width_misses(solver: Solver) -> list[str]:
    asked, widths = solver.options.width, solver.log[-1]["width_nm"]
    if asked is None or not solver.steering.general.any():
        return []
    if widths is None:
        return [f"no width could be set to {asked:g} nm"]
    near = abs(widths["median"] - asked) <= _NEAR_ENOUGH * asked
    return [] if near else [f"the median width is {widths['median']:.1f} nm, not {asked:g}"]


def _causes(solver: Solver) -> list[str]:
    around, outer_face, area = solver.around, solver.springs.outer_face, solver.surface.geometry.area
    facing = area[around.ahead].sum()
    if not facing:
        return [f"no two membranes face each other within {WIDEST_GAP:g} nm"]
    causes = [] if solver.converged else [f"it was stopped at iteration {len(solver.log) - 1}"]
    gap, opening, *_ = solver.steering.widths
    if solver.options.width is None and gap in (WIDTHS.low, WIDTHS.high):
        causes.append(f"that would need a width beyond the limit of {gap:g} nm")
    if solver.steering.by_class and opening < gap:
        causes.append("tunnels cannot be narrower than the sheets that meet in them")
    elif solver.options.tunnel_width and tunnels_have_stalled(solver.log):
        causes.append("drawing their walls further back no longer widens the tunnels")
    elif opening == OPENINGS[1]:
        causes.append(f"the walls of tunnels have retreated by their limit of {opening / 2:g} nm")
    if gap == (solver.options.sheet_width or 0) / 2:
        causes.append("tunnels this wide leave too little flat membrane for sheets so narrow")
    thin = around.ahead & (around.inside != NOTHING)
    held = f"is on parts held at the least thickness of {solver.options.min_thickness:g} nm"
    frozen = around.ahead & outer_face.fixed
    shares = {held: area[thin].sum() / facing, "is frozen": area[frozen].sum() / facing}
    causes += [f"{share:.0%} of the facing membrane {text}" for text, share in shares.items() if share > 0.1]
    if (alone := area[outer_face.outer].sum() / area.sum()) > 0.5:
        causes.append(f"{alone:.0%} of the membrane faces no neighbour, as in a sparse model")
    return causes or ["membranes curve away from each other, and resist bending any further"]
