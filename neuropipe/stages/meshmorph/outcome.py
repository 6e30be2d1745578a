"""How close meshmorph came to its target, and if it fell short, why.

The solver steers by quick estimates. What is reported is measured afresh, as `measure` would.
"""

from typing import Any, NamedTuple

import numpy as np

from neuropipe.core.arrays import NOTHING, Bools
from neuropipe.core.errors import ModelError
from neuropipe.core.model import Model
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.stages.meshmorph.misses import steering_misses, width_misses
from neuropipe.stages.meshmorph.options import WIDTHS, MeshmorphOptions
from neuropipe.stages.meshmorph.solver import Solver
from neuropipe.stages.meshmorph.targets import OPENINGS, Reading, tunnels_have_stalled
from neuropipe.tissue.constants import WIDEST_GAP
from neuropipe.tissue.envelope import Domain
from neuropipe.tissue.membranes import Membranes, closed_surfaces, find_membranes
from neuropipe.tissue.space import space_figures

_COARSE = 150.0
"""Nanometres. Springs act on vertices, so longer edges leave most of a membrane unheeded."""
_FINE = 0.6
"""Of the width. Shorter edges fold at the rim of a contact, which leaves pinches in the space."""


class Ending(NamedTuple):
    """What the figures need of a solver, whose memory can then go to measuring the result."""

    options: MeshmorphOptions
    log: list[Reading]
    converged: bool
    domain: Domain | None
    by_class: bool
    general: Bools
    edge: float
    causes: list[str]
    """Why a target was missed, if one was."""


def widths_of(surface: GuardedSurface) -> Reading:
    """The `space_figures` of a valid surface. Until it moves, it has the very samples of `measure`."""
    return _none_if_empty(space_figures(surface.indexed, counted=surface.in_open_space()))


def widths_given(model: Model, apart: bool) -> Reading:
    """The same for the user's model, which may intersect. If it cannot be measured, a `warning` says why."""
    try:
        membranes = find_membranes(closed_surfaces(model, "meshmorph"), model.hosts, apart)
    except ModelError as error:
        return {"width_nm": None, "warning": f"the width before is unknown: {' '.join(str(error).split())}"}
    return _none_if_empty(space_figures(membranes.surface, overlapping=membranes.overlapping))


def ending_of(solver: Solver) -> Ending:
    steering, edge = solver.steering, float(np.median(solver.springs.sizes[::7]))
    measuring = steering.domain_now(), steering.by_class, steering.general
    return Ending(solver.options, solver.log, solver.converged, *measuring, edge, _causes(solver))


def outcome_figures(ending: Ending, before: Reading, membranes: Membranes) -> dict[str, Any]:
    """`before` has the widths of the user's model, before it was scaled or untangled."""
    iterations = len(ending.log) - 1
    after = _none_if_empty(space_figures(membranes.surface, ending.domain, ending.by_class))
    misses, edge = _misses(ending, after), ending.edge
    warnings = [f"{' and '.join(misses)}: {'; '.join(ending.causes)}"] if misses else []
    if not ending.converged and not misses:
        warnings.append(f"membranes were still moving at iteration {iterations}; raise max_iterations")
    if "warning" in before:
        warnings.append(before["warning"])
    if edge > _COARSE:
        warnings.append(f"edges are about {edge:.0f} nm long, too coarse to follow a cleft; run remesh first")
    width = (ending.options.width or after["width_nm"]["median"]) if after["width_nm"] else 0.0
    if edge < _FINE * width:
        warnings.append(
            f"edges are about {edge:.0f} nm long, and may fold in opening a space of {width:.0f} nm; "
            "remesh with edges of at least that length"
        )
    return {
        "iterations": iterations,
        "converged": ending.converged,
        "reached": not misses,
        "width_before_nm": before["width_nm"],
        "width_after_nm": after.pop("width_nm"),
        **after,
        "by_iteration": ending.log,
        "warnings": warnings,
    }


def _none_if_empty(figures: Reading) -> Reading:
    return figures | {"width_nm": None} if figures["width_nm"]["median"] is None else figures


def _misses(ending: Ending, measured: Reading) -> list[str]:
    options, reading, where, general = ending.options, measured, "", ending.general
    if not general.all():
        # The widths asked for hold for only a part of the membrane, which the solver alone reads apart.
        reading = measured | {key: value for key, value in ending.log[-1].items() if key.endswith("width_nm")}
        where = " outside the own widths"
    asked = options.width if general.any() else None
    return steering_misses(options, reading, where) + width_misses(asked, reading["width_nm"], where)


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
