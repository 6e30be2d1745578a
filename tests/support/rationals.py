"""Whether two faces collide, found by building their common part in rational arithmetic."""

from fractions import Fraction

import numpy as np


def oracle(points, p, q):
    exact = np.array([[Fraction(value) for value in point] for point in points.tolist()])
    normal, other_normal = (_cross(b - a, c - a) for a, b, c in (exact[p], exact[q]))
    if not any(normal) or not any(other_normal):
        return False
    common = _clip(_clip(list(exact[q]), exact[p[0]], normal), exact[p[0]], -normal)
    for i in range(3):
        common = _clip(common, exact[p[i]], _cross(normal, exact[p[i]] - exact[p[i - 1]]))
    shared = exact[sorted(set(p) & set(q))]
    if len(shared) == 1:
        return any(any(point - shared[0]) for point in common)
    if len(shared) == 2:
        return any(any(_cross(point - shared[0], shared[1] - shared[0])) for point in common)
    return bool(common)


def _cross(u, v):
    return u[[1, 2, 0]] * v[[2, 0, 1]] - u[[2, 0, 1]] * v[[1, 2, 0]]


def _clip(polygon, origin, direction):
    """The part of a convex polygon on the side of a plane that `direction` points to."""
    heights = [(point - origin) @ direction for point in polygon]
    kept = []
    for i, (point, height) in enumerate(zip(polygon, heights, strict=True)):
        if height * heights[i - 1] < 0:
            kept.append(point + (polygon[i - 1] - point) * (height / (height - heights[i - 1])))
        if height >= 0:
            kept.append(point)
    return kept
