"""Exact signs of the orientation determinants, after Shewchuk (1997).

Each is first computed in floating point, with a bound on its rounding error. Only when that leaves the sign
in doubt is it summed again as an expansion: doubles whose bits do not overlap, smallest first, that add up to
the true value. Nothing underflows or overflows, here or in the tests built on these, while each coordinate is
zero or from 1e-50 to 1e50 in size.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from neuropipe.geometry.jit import helper, inlined
from neuropipe.geometry.vectors import Vector, cross, dot, subtract

Point = tuple[float, float]
Expansion = tuple[float, float]
"""A rounded result and its rounding error, which add up to the exact result."""

ROUNDING = 2.0**-53
"""The largest relative error of one operation on doubles."""

# A term of the two determinants passes through 4 and 8 roundings. One more covers the bound's own error.
_ERROR_2D = 5 * ROUNDING
_ERROR_3D = 9 * ROUNDING
# Six terms, each with eight choices of a rounded difference or its error, each product four doubles long.
_LONGEST_EXPANSION = 6 * 8 * 4


@inlined
def orient2d(a: Point, b: Point, c: Point) -> int:
    """1 if `c` lies to the left of the line from `a` to `b`, -1 if to the right, and 0 if on it."""
    left = (b[0] - a[0]) * (c[1] - a[1])
    right = (b[1] - a[1]) * (c[0] - a[0])
    error = _ERROR_2D * (abs(left) + abs(right))
    if abs(left - right) >= error:
        return _sign(left - right)
    return _exact_orientation((a[0], a[1], 0.0), (b[0], b[1], 0.0), (c[0], c[1], 0.0), (a[0], a[1], 1.0))


@helper
def orient3d(a: Vector, b: Vector, c: Vector, d: Vector) -> int:
    """1 if `d` lies on the side from which `a`, `b`, `c` turn anticlockwise, -1 if behind, 0 if coplanar."""
    u, v, w = subtract(b, a), subtract(c, a), subtract(d, a)
    determinant = dot(cross(u, v), w)
    error = _ERROR_3D * (
        (abs(u[1] * v[2]) + abs(u[2] * v[1])) * abs(w[0])
        + (abs(u[2] * v[0]) + abs(u[0] * v[2])) * abs(w[1])
        + (abs(u[0] * v[1]) + abs(u[1] * v[0])) * abs(w[2])
    )
    # In a plane across an axis every term is zero, and so is the error: flat caps are settled here.
    if abs(determinant) >= error:
        return _sign(determinant)
    return _exact_orientation(a, b, c, d)


@inlined
def _sign(value: float) -> int:
    return int(value > 0.0) - int(value < 0.0)


@helper
def _exact_orientation(a: Vector, b: Vector, c: Vector, d: Vector) -> int:
    expansion, size = _new_expansion()
    for term in range(6):
        i = term % 3
        j = (i + 1 + term // 3) % 3
        k = 3 - i - j
        parity = 1.0 if term < 3 else -1.0
        # Differences of nearby points are mostly exact, so seven of these eight products are skipped.
        for x in _two_sum(b[i], -a[i]):
            if x == 0.0:
                continue
            for y in _two_sum(c[j], -a[j]):
                if y == 0.0:
                    continue
                for z in _two_sum(d[k], -a[k]):
                    if z != 0.0:
                        size = _add_product(expansion, size, parity * x, y, z)
    return _sign(expansion[size - 1]) if size else 0


@helper
def _add_product(expansion: Any, size: int, x: float, y: float, z: float) -> int:
    """Add x·y·z to an expansion, and return its new size."""
    rounded, error = _two_product(x, y)
    for part in _two_product(rounded, z) + _two_product(error, z):
        if part == 0.0:
            continue
        kept = 0
        for index in range(size):
            part, remainder = _two_sum(part, expansion[index])
            expansion[kept] = remainder
            kept += remainder != 0.0
        expansion[kept] = part
        size = kept + (part != 0.0)
    return size


@inlined
def _two_sum(a: float, b: float) -> Expansion:
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


@inlined
def _two_product(a: float, b: float) -> Expansion:
    product = a * b
    return product, _multiply_add(a, b, -product)


@intrinsic
def _multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


@intrinsic
def _new_expansion(typing_context: Any) -> Any:
    """Room for an expansion on the caller's stack, and its size, which is zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        room = cgutils.alloca_once(builder, context.get_value_type(types.float64), size=_LONGEST_EXPANSION)
        return context.make_tuple(
            builder, signature.return_type, (room, context.get_constant(types.int64, 0))
        )

    return types.Tuple((types.CPointer(types.float64), types.int64))(), generate
