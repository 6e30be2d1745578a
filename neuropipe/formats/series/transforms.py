"""RECONSTRUCT's polynomial transforms, which map aligned coordinates to stored ones."""

import numpy as np

from neuropipe.core.arrays import Floats

_NEWTON_STEPS = 50


class TransformError(ValueError):
    """A transform is malformed, or has no inverse at the given points."""


def invert_transform(dim: int, xcoef: list[float], ycoef: list[float], stored: Floats) -> Floats:
    """The aligned points that a transform takes to `stored`, both of shape (n, 2).

    Its terms are 1, x, y, xy, x² and y². Those that `dim` does not use are the identity's.
    """
    if not 0 <= dim <= 6:
        raise TransformError(f"dim must be from 0 to 6, not {dim}")
    used = 3 if dim == 2 else dim
    if min(len(xcoef), len(ycoef)) < used or max(len(xcoef), len(ycoef)) > 6:
        raise TransformError(f"with dim {dim}, xcoef and ycoef must each hold {used} to 6 numbers")
    coefficients = np.eye(6, 2, k=-1)
    coefficients[:used, 0] = xcoef[:used]
    coefficients[:used, 1] = ycoef[:used]
    offset, along_x, along_y = coefficients[:3]
    with np.errstate(all="ignore"):
        aligned = _solve(along_x, along_y, stored - offset)
        if not np.isfinite(aligned).all():
            raise TransformError("it flattens the plane, so it has no inverse")
        return _refine(coefficients, aligned, stored) if coefficients[3:].any() else aligned


def _refine(c: Floats, aligned: Floats, stored: Floats) -> Floats:
    """Newton's method, from the inverse of the affine part. `c` has a row for each term, of X and of Y."""
    tolerance = 1e-12 * max(np.abs(stored).max(initial=0.0), np.abs(c[0]).max())
    for _ in range(_NEWTON_STEPS):
        x, y = aligned[:, :1], aligned[:, 1:]
        error = c[0] + c[1] * x + c[2] * y + c[3] * x * y + c[4] * x * x + c[5] * y * y - stored
        solved = (np.abs(error) <= tolerance).all(axis=1)
        if solved.all():
            return aligned
        aligned = aligned - _solve(c[1] + c[3] * y + 2 * c[4] * x, c[2] + c[3] * x + 2 * c[5] * y, error)
    x, y = stored[np.argmin(solved)]
    raise TransformError(f"it has no inverse at the point {x:g} {y:g} (Newton's method did not converge)")


def _solve(u: Floats, v: Floats, target: Floats) -> Floats:
    """For each row, the (s, t) for which s·u + t·v is the target."""
    determinant = u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]
    s = target[:, 0] * v[..., 1] - target[:, 1] * v[..., 0]
    t = u[..., 0] * target[:, 1] - u[..., 1] * target[:, 0]
    return np.stack([s / determinant, t / determinant], axis=1)
