"""One cross-section as a figure, with the extracellular space coloured by its width."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from scipy.spatial import KDTree

from neuropipe.core.arrays import Floats
from neuropipe.geometry.groups import enumerate_groups
from neuropipe.stages.report.cuts import Outline
from neuropipe.stages.report.style import CELL, FAINT, INK, WIDTHS

REACH = 150.0
"""Nanometres. Space takes the colour of the nearest membrane, if that is no farther than this."""
_PIXELS = 900
_SEED_SPACING = 5.0


class Panel(NamedTuple):
    title: str
    outlines: list[Outline]
    envelope: list[Outline]


def draw_section(panels: list[Panel], widest: float) -> Figure:
    """The panels side by side, to one scale."""
    points = np.concatenate([outline.points for panel in panels for outline in panel.outlines])
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.01 * max(*(high - low), 1e-6)
    window = np.array([low - margin, high + margin])
    across, up = np.ptp(window, axis=0)
    figure = Figure(figsize=(3.3 * len(panels) + 0.6, 3.3 * min(max(up / across, 0.5), 1.5) + 0.45))
    scale = Normalize(0, widest)
    row = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, panel in zip(row, panels, strict=True):
        _draw_panel(axes, panel, window, scale)
    _scale_bar(row[0], window)
    if not all(np.isnan(_widths_of(panel.outlines)).all() for panel in panels):
        colours = ScalarMappable(scale, WIDTHS)
        bar = figure.colorbar(colours, ax=row, shrink=0.6, aspect=24, pad=0.015, extend="max")
        bar.set_label("Extracellular width (nm)")
        bar.ax.spines["outline"].set_visible(False)
    return figure


def _draw_panel(axes: Axes, panel: Panel, window: Floats, scale: Normalize) -> None:
    axes.imshow(
        _nearest_widths(panel, window),
        cmap=WIDTHS,
        norm=scale,
        extent=(window[0, 0], window[1, 0], window[0, 1], window[1, 1]),
        origin="lower",
        interpolation="none",
    )
    by_object: dict[str, list[Path]] = {}
    for outline in panel.outlines:
        if outline.closed:
            ring = Path(np.concatenate([outline.points, outline.points[:1]]), closed=True)
            by_object.setdefault(outline.name, []).append(ring)
        else:
            axes.plot(*outline.points.T, color=FAINT, lw=0.4)
    # Organelles are smaller than their hosts, and so come to lie on top.
    paths = [Path.make_compound_path(*rings) for rings in by_object.values()]
    for path in sorted(paths, key=lambda path: -np.ptp(path.vertices, axis=0).prod()):
        axes.add_artist(PathPatch(path, facecolor=CELL, edgecolor=FAINT, lw=0.15))
    axes.set(xlim=window[:, 0], ylim=window[:, 1])
    axes.set_title(panel.title, loc="left")
    axes.set_axis_off()


def _widths_of(outlines: list[Outline]) -> Floats:
    return np.concatenate([outline.widths for outline in outlines if outline.widths is not None])


def _nearest_widths(panel: Panel, window: Floats) -> Floats:
    pixel = np.ptp(window, axis=0).max() / _PIXELS
    x, y = np.meshgrid(*(np.arange(low + pixel / 2, high, pixel) for low, high in window.T))
    seeds, widths = _seeds(panel.outlines, max(_SEED_SPACING, pixel))
    _, nearest = KDTree(seeds).query(np.stack([x, y], axis=-1), distance_upper_bound=REACH)
    picture = np.append(widths, np.nan)[nearest]
    if panel.envelope:
        tissue = shapely.multipolygons([shapely.Polygon(outline.points) for outline in panel.envelope])
        picture[~shapely.contains_xy(tissue, x, y)] = np.nan
    return picture


def _seeds(outlines: list[Outline], spacing: float) -> tuple[Floats, Floats]:
    """Points along the outlines, each with the width at the nearer end of its segment."""
    starts = np.concatenate([outline.points for outline in outlines])
    stops = np.cumsum([len(outline.points) for outline in outlines])
    nexts = np.arange(1, len(starts) + 1)
    nexts[stops - 1] -= [len(outline.points) if outline.closed else 1 for outline in outlines]
    steps = starts[nexts] - starts
    counts = (np.hypot(*steps.T) / spacing).astype(int) + 1
    segment, place = enumerate_groups(counts)
    share = place / counts[segment]
    nearer = np.where(share < 0.5, segment, nexts[segment])
    return starts[segment] + share[:, None] * steps[segment], _widths_of(outlines)[nearer]


def _scale_bar(axes: Axes, window: Floats) -> None:
    across, up = np.ptp(window, axis=0)
    decade = 10.0 ** math.floor(math.log10(across / 3.5))
    length = max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= across / 3.5)
    left, level = window[0] + (0.01 * across, -0.025 * up)
    axes.plot([left, left + length], [level, level], color=INK, lw=2, solid_capstyle="butt", clip_on=False)
    label = f"{length / 1000:g} µm" if length >= 1000 else f"{length:g} nm"
    axes.annotate(
        label, (left + length, level), (4, 0), textcoords="offset points", va="center", annotation_clip=False
    )
