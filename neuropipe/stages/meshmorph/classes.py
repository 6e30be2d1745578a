"""Sheets and tunnels during a morph, read as `measure` will read them afterwards."""

import numpy as np

from neuropipe.core.arrays import Bools, Floats
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.proximity import TOUCHING
from neuropipe.geometry.sampling import survey_samples
from neuropipe.tissue.gaps import measure_widths
from neuropipe.tissue.sheets import SHEET, TUNNEL, classify

_SAMPLES = 150_000


def in_tunnels(surface: GuardedSurface) -> Bools:
    """For each vertex, whether it looks into a tunnel."""
    return classify(surface.indexed, surface.vertices, surface.geometry.normal) == TUNNEL


def class_medians(surface: GuardedSurface, among: Bools) -> dict[str, float | None]:
    """The median width of `sheet` and of `tunnel`, on the faces of the vertices `among`.

    It is sampled all over the faces: between two vertices a membrane can be nearer or farther than at either.
    """
    count = min(_SAMPLES, 4 * len(surface.faces))
    points, normals, faces, areas = survey_samples(surface.vertices, surface.faces, count)
    points += TOUCHING * normals
    kinds, widths = (
        classify(surface.indexed, points, normals),
        measure_widths(surface.indexed, points, normals),
    )
    counted = np.isfinite(widths) & among[surface.faces[faces, 0]]
    classes = {"sheet": counted & (kinds == SHEET), "tunnel": counted & (kinds == TUNNEL)}
    return {
        name: _median(widths[some], areas[some]) if some.any() else None for name, some in classes.items()
    }


def _median(values: Floats, weights: Floats) -> float:
    return round(float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf")), 2)
