"""Steers the rest lengths of the gap springs until the model measures what the user asked for.

For separate widths of sheets and tunnels, the walls of each tunnel retreat while the gap springs hold the
sheets. In CA1 neuropil that has a ceiling, at three to five times the width of the sheets. Beyond it the
walls retreat into the sheets, whose mouths then count as narrow tunnels.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from neuropipe.core.arrays import Bools, Floats
from neuropipe.core.model import EnvelopeLayer
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.one_ring import neighbour_mean
from neuropipe.geometry.proximity import TOUCHING
from neuropipe.geometry.sampling import percentile_rows, survey_samples
from neuropipe.stages.meshmorph.options import WIDTHS, MeshmorphOptions
from neuropipe.stages.meshmorph.relaxation import RestLengths
from neuropipe.stages.meshmorph.surroundings import Surroundings
from neuropipe.tissue.constants import WIDEST_GAP
from neuropipe.tissue.envelope import Domain, domain_of
from neuropipe.tissue.gaps import measure_widths
from neuropipe.tissue.sheets import SHEET, TUNNEL, classify
from neuropipe.tissue.volume_fraction import volume_fraction

Reading = dict[str, Any]
"""The quick estimates after one iteration, as plain JSON data."""

_RESPONSE = np.array([1.0, 0.5])
"""About how far the median widths of sheets and of tunnels follow a change in what the springs aim for."""
OPENINGS = (1.0, 300.0)
_LEAST_RESPONSE = 0.05
_RANKS = {"p1": 1, "p25": 25, "median": 50, "p75": 75}
_BINS_PER_NM = 100
_SAMPLES = 150_000


def tunnels_have_stalled(log: list[Reading]) -> bool:
    """Whether the walls of tunnels have ever retreated for two iterations, and hardly widened them.

    Pressing on would eat the sheets around them, and end further from every target.
    """
    tried = [(r["spring_nm"]["tunnel_opening"], r.get("tunnel_width_nm") or 0) for r in log[2:]]
    # With the sheets at their limit, the walls swing about to meet the fraction, and the width lags behind.
    is_free = [reading["spring_nm"]["gap"] > WIDTHS.low for reading in log[2:]]
    return any(
        all(is_free[k : k + 3])
        and opening - before > 4
        and width - was < _LEAST_RESPONSE * (opening - before)
        for k, ((before, was), (opening, width)) in enumerate(zip(tried, tried[2:], strict=False))
    )


@dataclass(eq=False)
class Steering:
    """`gap` and `opening` in `widths` are all that changes."""

    surface: GuardedSurface
    around: Surroundings
    options: MeshmorphOptions
    envelope: tuple[EnvelopeLayer, ...]
    general: Bools
    """Marks the vertices that have no width of their own."""
    extracellular: Bools
    """False for the vertices of organelles, which border no tunnel."""

    def __post_init__(self) -> None:
        surface, one_rings = self.surface, self.surface.one_rings
        self.domain: Domain | None = None
        self.by_class = self.options.sheet_width is not None or self.options.tunnel_width is not None
        in_tunnel: Floats = np.zeros(len(self.general))
        first_gap = in_tunnel
        if self.by_class:
            # The classes are kept from the start: a widened tunnel makes ever more membrane look into it.
            kinds = classify(surface.indexed, surface.vertices, surface.geometry.normal)
            in_tunnel = neighbour_mean(((kinds == TUNNEL) & self.extracellular).astype(np.float64), one_rings)
            in_tunnel *= self.general & self.general[surface.faces[self.around.outside, 0]]
            gaps = np.minimum(self.around.gap, WIDEST_GAP)
            first_gap = neighbour_mean(neighbour_mean(gaps, one_rings), one_rings)
        self.widths = RestLengths(0.0, 0.0, in_tunnel, first_gap)

    def domain_now(self) -> Domain | None:
        """What the volume fraction is of, if one is asked for. A convex hull moves with the membranes."""
        if self.options.volume_fraction and not (self.domain and self.envelope):
            self.domain = domain_of(self.envelope, self.surface.vertices)
        return self.domain

    def read(self) -> Reading:
        surface, around = self.surface, self.around
        counted = around.ahead & self.general
        reading: Reading = {"width_nm": _percentiles(around.gap[counted], surface.geometry.area[counted])}
        if domain := self.domain_now():
            fraction = volume_fraction(surface.vertices, surface.faces, domain)
            reading["volume_fraction"] = round(fraction, 5)
        return reading | (_class_medians(surface, self.general & around.across_ecs) if self.by_class else {})

    def steer(self, log: list[Reading]) -> None:
        """Set `widths` for the next iteration, from the readings so far."""
        options, reading, first = self.options, log[-1], len(log) == 1
        if options.width is not None:
            self.widths = self.widths._replace(gap=options.width)
            return
        asked = np.array([options.sheet_width or np.nan, options.tunnel_width or np.nan])
        measured = np.array([reading.get(f"{name}_width_nm") or np.nan for name in ("sheet", "tunnel")])
        free = np.isnan(asked)
        typical = reading["width_nm"]["median"] if reading["width_nm"] else 0.0
        now = np.array([typical, reading.get("tunnel_width_nm") or typical] if first else self.widths[:2])
        change = np.nan_to_num((asked - measured) / _RESPONSE)
        if change[1] > 0 and tunnels_have_stalled(log):
            change[1] = 0
        if options.sheet_width:
            # In sparse tissue the median is of membranes that curve apart, which no spring would mend.
            wanted = options.sheet_width if first else now[0] + change[0]
            change[0] = np.clip(wanted, options.sheet_width / 2, options.sheet_width * 1.5) - now[0]
        if self.domain:
            # Each membrane moves by half of any change in width, so that is the volume that it frees.
            facing = self.surface.geometry.area * (self.around.across_ecs & self.general)
            of_tunnels = float((facing * self.widths.in_tunnel).sum())
            leverage = np.array([facing.sum() - of_tunnels, of_tunnels]) / (2 * self.domain.volume)
            missing = (options.volume_fraction or 0) - reading["volume_fraction"] - (leverage * change).sum()
            change[free] = missing / max(leverage[free].sum(), 1e-9)
            if options.tunnel_width and (lack := WIDTHS.low - now[0] - change[0]) > 0:
                # The sheets have no more to give, and the fraction comes before the tunnels.
                change[1] -= lack * leverage[0] / max(leverage[1], 1e-9)
        gap, opening = np.clip(now + change, (WIDTHS.low, OPENINGS[0]), (WIDTHS.high, OPENINGS[1])).tolist()
        self.widths = self.widths._replace(gap=gap, opening=opening if self.by_class else 0.0)


def _percentiles(widths: Floats, areas: Floats) -> dict[str, float] | None:
    if not len(widths):
        return None
    # A histogram spares sorting the widths in every iteration.
    bins = np.rint(np.minimum(widths, 2 * WIDEST_GAP) * _BINS_PER_NM).astype(np.int64)
    values = percentile_rows(np.bincount(bins, areas).astype(float), _RANKS.values()) / _BINS_PER_NM
    return dict(zip(_RANKS, values.tolist(), strict=True))


def _class_medians(surface: GuardedSurface, among: Bools) -> Reading:
    """About the widths of sheets and tunnels that `measure` will read, on the faces of the vertices `among`.

    Samples cover the faces: between two vertices a membrane can be nearer or farther than at either.
    """
    count = min(_SAMPLES, 4 * len(surface.faces))
    points, normals, faces, areas = survey_samples(surface.vertices, surface.faces, count)
    points += TOUCHING * normals
    kinds = classify(surface.indexed, points, normals)
    widths = measure_widths(surface.indexed, points, normals)
    counted = np.flatnonzero(np.isfinite(widths) & among[surface.faces[faces, 0]])
    counted = counted[np.argsort(widths[counted])]
    medians: Reading = dict.fromkeys(["sheet_width_nm", "tunnel_width_nm"])
    for key, kind in zip(medians, (SHEET, TUNNEL), strict=True):
        if len(rows := counted[kinds[counted] == kind]):
            medians[key] = round(widths[rows[percentile_rows(areas[rows], [50])]].item(), 2)
    return medians
