"""Summaries and histograms of what was measured on every face and edge, and the figures of components.

The variance is the sample variance. A bin includes its lower edge, and the last both. A face without area has
no aspect ratio. The figures agree with meshalyzer's to its six digits, but for its edge angles, which are
wrong: it gives a median of 180° even without one flat edge, and some angles as 360° minus their value.
"""

import math
from typing import Any

import numpy as np

from neuropipe.core.arrays import Floats
from neuropipe.core.text import significant
from neuropipe.stages.validate.elements import ElementMeasures
from neuropipe.tissue.surface_check import SurfaceCheck

_FIXED_EDGES: dict[str, tuple[float, ...]] = {
    "valence": tuple(range(1, 14)),
    "aspect_ratio": (1, 1.5, 2, 2.5, 3, 4, 6, 10, 25, 100, 1000, 10_000),
    "edge_angle": (0, 10, 45, 90, 135, 165, 175, 185, 195, 225, 270, 315, 350, 360),
}
_MOST_BINS = 14


def summarise(parts: list[ElementMeasures]) -> dict[str, Any]:
    """The five distributions of one object, or of several together. Each is None if it has no values."""
    return {
        key: _summary(key, np.concatenate([getattr(part, key) for part in parts]))
        for key in ElementMeasures._fields
    }


def component_figures(surface: SurfaceCheck) -> list[dict[str, Any]]:
    """The faces, genus, area and volume of each component. What the object lacks, they all lack."""
    check, components = surface.check, surface.components
    faces = np.bincount(surface.component, minlength=check.components)
    of_vertex = np.full(check.vertices, check.components)
    of_vertex[surface.mesh.faces] = surface.component[:, None]
    vertices = np.bincount(of_vertex, minlength=check.components)
    has_genus = check.genus is not None and check.area is not None
    return [
        {
            "faces": int(faces[k]),
            # A closed surface has one and a half edges for each face.
            "genus": int(1 - (vertices[k] - faces[k] // 2) // 2) if has_genus else None,
            "area": None if check.area is None else float(components.areas[k]),
            "volume": None if check.volume is None else float(components.volumes[k]),
        }
        for k in range(check.components)
    ]


def _summary(key: str, values: Floats) -> dict[str, Any] | None:
    values = np.sort(values[np.isfinite(values)])
    if not len(values):
        return None
    edges = list(_FIXED_EDGES.get(key) or _round_edges(float(values[len(values) * 99 // 100])))
    if values[-1] > edges[-1] or (key == "valence" and values[-1] == edges[-1]):
        edges.append(values[-1].item())
    below = np.searchsorted(values, edges[1:-1])
    with np.errstate(over="ignore"):
        variance = float(values.var(ddof=1)) if len(values) > 1 else 0.0
    return {
        "count": len(values),
        "min": float(values[0]),
        "max": float(values[-1]),
        # Of two middle values, meshalyzer takes the upper.
        "median": float(values[len(values) // 2]),
        "mean": float(values.mean()),
        "variance": variance if math.isfinite(variance) else None,
        "histogram": {"edges": edges, "counts": np.diff([0, *below, len(values)]).tolist()},
    }


def _round_edges(top: float) -> list[float]:
    """From 0 to beyond `top`, in steps of 1, 2 or 5 times a power of ten."""
    least = top / _MOST_BINS or 1.0
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor > least)
    return [significant(step * k, 3) for k in range(int(top / step) + 2)]
