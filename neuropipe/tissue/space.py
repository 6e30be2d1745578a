"""The figures of a model's extracellular space, defined once for every stage that gives them.

A width is taken at samples that are spread evenly over all membranes, and weighted by their areas.
"""

from typing import Any

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.text import significant
from neuropipe.geometry.bvh import IndexedSurface
from neuropipe.geometry.proximity import TOUCHING
from neuropipe.geometry.sampling import Samples, even_rows, percentile_rows, spread_samples
from neuropipe.tissue.envelope import Domain
from neuropipe.tissue.gaps import Gaps, measure_gaps, sample_widths
from neuropipe.tissue.sheets import SHEET, TUNNEL, classify
from neuropipe.tissue.volume_fraction import volume_fraction

_MOST_WIDTHS = 400_000
_RANKS = {"p1": 1, "p5": 5, "p10": 10, "p25": 25, "median": 50, "p75": 75, "p90": 90, "p95": 95, "p99": 99}


def space_figures(
    surface: IndexedSurface,
    domain: Domain | None = None,
    by_class: bool = False,
    counted: Bools | None = None,
    overlapping: Bools | None = None,
) -> dict[str, Any]:
    """What `measure` would give with no options, at less cost.

    That is `width_nm`, the `volume_fraction` of any `domain` and, if asked for, the medians `sheet_width_nm`
    and `tunnel_width_nm`. `surface` is labelled by component. If organelles are among those, `counted` flags
    the others. If any meet, `overlapping` flags them.
    """
    vertices, faces = surface[:2]
    overlapping = np.zeros(surface.labels.max(initial=0) + 1, bool) if overlapping is None else overlapping
    figures: dict[str, Any] = {}
    if domain:
        figures["volume_fraction"] = tidy(volume_fraction(vertices, faces, domain))
    most = None if by_class else _MOST_WIDTHS
    if counted is None or counted.all():
        samples = spread_samples(vertices, faces, most=most)
    else:
        kept = np.flatnonzero(counted[surface.labels]).astype(np.int32)
        samples = spread_samples(vertices, faces.take(kept, axis=0), most=most)
        samples = samples._replace(faces=kept[samples.faces])
    if not by_class:
        return {
            "width_nm": whole_widths(sample_widths(surface, samples, overlapping), samples.areas),
            **figures,
        }
    gaps = measure_gaps(surface, samples, overlapping)
    order = order_of(gaps.widths)
    widths, areas, kinds = (
        gaps.widths[order],
        samples.areas[order],
        classify_samples(surface, samples, gaps)[order],
    )
    for key, kind in ("sheet_width_nm", SHEET), ("tunnel_width_nm", TUNNEL):
        figures[key] = width_figures(widths, areas * (kinds == kind))["median"]
    return {"width_nm": whole_widths(gaps.widths, samples.areas), **figures}


def whole_widths(widths: Floats, areas: Floats) -> dict[str, float | None]:
    """The `width_figures` of all a model's samples, in the order of `spread_samples`.

    Of a large model an even share is enough, so a stage that wants no other figure measures only that.
    """
    rows = even_rows(len(widths), _MOST_WIDTHS)
    rows = rows[order_of(widths[rows])]
    return width_figures(widths[rows], areas[rows])


def order_of(widths: Floats) -> Ints:
    """Rising, with NaN last."""
    # NaN itself would make numpy sort in a much slower way.
    return np.argsort(np.where(np.isnan(widths), np.inf, widths))


def classify_samples(surface: IndexedSurface, samples: Samples, gaps: Gaps) -> Ints:
    """The `classify` of each sample. One that presses into another cell is moved to just short of that."""
    # Rays from inside another cell, or from its surface, would miss it.
    pressed = np.flatnonzero(gaps.heights == 0)
    samples.points[pressed] -= samples.normals[pressed] * (1.5 * gaps.depths[pressed, None] + 2 * TOUCHING)
    return classify(surface, samples.points, samples.normals)


def width_figures(widths: Floats, areas: Floats) -> dict[str, float | None]:
    """The mean and percentiles of `widths` (n,), which rise. Any that is NaN or has no area is left out."""
    names = "mean", *_RANKS
    counted = np.isfinite(widths) & (areas > 0)
    widths, areas = widths[counted], areas[counted]
    if not len(widths):
        return dict.fromkeys(names)
    values = [(widths * areas).sum() / areas.sum(), *widths[percentile_rows(areas, _RANKS.values())]]
    return {name: round(float(value), 4) for name, value in zip(names, values, strict=True)}


def tidy(value: float) -> float:
    """Without the noise in the last digits."""
    return significant(value, 10)
