"""A quick proof, for eight pairs at once, that two well-shaped faces do not collide.

It works in single precision, and is trusted only beyond its rounding error. The few pairs that it leaves in
doubt go to `intersections`.
"""

from neuropipe.core.arrays import Floats
from neuropipe.geometry.jit import inlined
from neuropipe.geometry.lanes import Lanes
from neuropipe.geometry.memory import gather_triples
from neuropipe.geometry.vectors import Vector, add, corner_offsets, cross, dot, offsets_to, subtract

_ROUNDING = 2.0**-24
# With coordinates up to M, a difference of two heights is off by at most 10 roundings of M times the extent
# of their direction, and the product of two normals by 624 roundings of M⁴.
_HEIGHT_ERROR, _NORMAL_ERROR = 16 * _ROUNDING, 1024 * _ROUNDING
_UNDERFLOW, _LARGEST = 1e-30, 1e8
"""Between these, single precision neither loses digits nor overflows."""


@inlined
def plainly_apart(vertices: Floats, p: tuple[Lanes, ...], q: tuple[Lanes, ...]) -> Lanes:
    """True only for faces that have no point in common, besides a vertex or edge that they share by id.

    `p` and `q` have the three vertices of each.
    """
    (p0, p1, p2), (q0, q1, q2) = p, q
    origin = gather_triples(vertices, p0)
    a, b = offsets_to(vertices, p1, origin), offsets_to(vertices, p2, origin)
    c, d, e = corner_offsets(vertices, q, origin)
    size = max(max(_largest(a), _largest(b)), max(_largest(c), _largest(d), _largest(e)))

    # The line between the centres parts faces of one membrane, by a plane through any corner that they share.
    way = subtract(add(add(c, d), e), add(a, b))
    margin, ha, hb = _margin(way, size), dot(way, a), dot(way, b)
    hc, hd, he = dot(way, c) - margin, dot(way, d) - margin, dot(way, e) - margin
    parted = ((hc > 0.0) | (p0 == q0)) & ((hd > 0.0) | (p0 == q1)) & ((he > 0.0) | (p0 == q2))
    parted &= ((hc > ha) | (p1 == q0)) & ((hd > ha) | (p1 == q1)) & ((he > ha) | (p1 == q2))
    parted &= ((hc > hb) | (p2 == q0)) & ((hd > hb) | (p2 == q1)) & ((he > hb) | (p2 == q2))

    # A normal parts facing membranes.
    normal = cross(a, b)
    ha, hb, hc, hd, he = dot(normal, a), dot(normal, b), dot(normal, c), dot(normal, d), dot(normal, e)
    gap = max(min(hc, hd, he) - max(ha, hb, 0.0), min(ha, hb, 0.0) - max(hc, hd, he))
    parted |= gap > _margin(normal, size)

    # Faces on one edge collide only when they are folded flat, and then their normals are opposed.
    on_edge = ((p0 == q0) & ((p1 == q2) | (p2 == q1))) | ((p0 == q1) & ((p1 == q0) | (p2 == q2)))
    on_edge |= ((p0 == q2) & ((p1 == q1) | (p2 == q0))) | ((p1 == q0) & (p2 == q2))
    on_edge |= ((p1 == q1) & (p2 == q0)) | ((p1 == q2) & (p2 == q1))
    alike = dot(normal, cross(subtract(d, c), subtract(e, c)))
    return (parted | (on_edge & (alike > _NORMAL_ERROR * (size * size * size * size) + _UNDERFLOW))) & (
        size < _LARGEST
    )


@inlined
def _largest(a: Vector) -> Lanes:
    return max(abs(a[0]), abs(a[1]), abs(a[2]))


@inlined
def _margin(direction: Vector, size: Lanes) -> Lanes:
    return _HEIGHT_ERROR * ((abs(direction[0]) + abs(direction[1]) + abs(direction[2])) * size) + _UNDERFLOW
