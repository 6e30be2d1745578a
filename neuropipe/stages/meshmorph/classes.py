"""Sheets and tunnels during a morph, read as `measure` will read them afterwards."""

import numpy as np

from neuropipe.core.arrays import Bools, Floats, Ints
from neuropipe.core.execution import map_ranges
from neuropipe.geometry.bvh import BVH
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.proximity import NOTHING, nearest_from, offset_to_face
from neuropipe.geometry.vectors import dot, load
from neuropipe.stages.meshmorph.surroundings import AHEAD, REACH
from neuropipe.tissue.sheets import SHEET, TUNNEL, classify

_SAMPLES = 150_000
_STRIDES = np.array([0.7548776662, 0.5698402910])
"""Multiples of these spread evenly, modulo 1, and are the same on every run."""


def in_tunnels(surface: GuardedSurface) -> Bools:
    """For each vertex, whether it looks into a tunnel."""
    arrays = surface.bvh, surface.vertices, surface.faces, surface.component
    return classify(*arrays, surface.vertices, surface.shape.normal) == TUNNEL


def class_medians(surface: GuardedSurface, among: Bools) -> dict[str, float | None]:
    """The median width of `sheet` and of `tunnel`, on the faces of the vertices `among`.

    It is sampled all over the faces: between two vertices a membrane can be nearer or farther than at either.
    """
    count = min(_SAMPLES, 4 * len(surface.faces))
    faces = surface.faces[np.arange(count) * len(surface.faces) // count]
    shares = np.sort(np.arange(count)[:, None] * _STRIDES % 1, axis=1)
    corners = surface.vertices[faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    normals /= areas[:, None]
    points = np.einsum("ij,ijk->ik", np.diff(shares, prepend=0, append=1), corners) + 1e-4 * normals
    kinds = classify(surface.bvh, surface.vertices, surface.faces, surface.component, points, normals)
    widths = np.empty(count)
    arrays = surface.bvh, surface.vertices, surface.faces, points, normals
    map_ranges(_find_widths, count, *arrays, widths, size=4096)

    medians: dict[str, float | None] = {}
    for name, kind in ("sheet", SHEET), ("tunnel", TUNNEL):
        some = (kinds == kind) & (widths < REACH) & among[faces[:, 0]]
        medians[name] = _median(widths[some], areas[some]) if some.any() else None
    return medians


def _median(values: Floats, weights: Floats) -> float:
    return round(float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf")), 2)


@kernel
def _find_widths(
    start: int,
    stop: int,
    bvh: BVH,
    vertices: Floats,
    faces: Ints,
    points: Floats,
    normals: Floats,
    widths: Floats,
) -> None:
    for sample in range(start, stop):
        point, normal = load(points, sample), load(normals, sample)
        face, width = nearest_from(bvh, vertices, faces, len(vertices), point, normal, 32.0, REACH)
        is_ahead = (
            face != NOTHING and dot(offset_to_face(point, vertices, faces, face), normal) >= AHEAD * width
        )
        widths[sample] = width if is_ahead else np.inf
