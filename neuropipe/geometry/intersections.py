"""Whether two faces of a mesh meet, decided exactly.

Nearly every pair is dismissed by a quick test in floating point, which has no branch to mispredict and is
trusted only beyond its rounding error. The rest are decided by the signs of exact predicates alone.
"""

from neuropipe.core.arrays import Ints
from neuropipe.geometry.jit import helper, inlined
from neuropipe.geometry.predicates import ROUNDING, Point, orient2d, orient3d
from neuropipe.geometry.vectors import (
    Corners,
    Vector,
    add,
    add_scaled,
    area_normal,
    cross,
    dot,
    scale,
    subtract,
)

Ids = tuple[int, int, int]
Signs = tuple[int, int, int]

# No term of the sums in the quick tests passes through more than 11 roundings.
_ERROR = 16 * ROUNDING


@inlined
def ids_of(faces: Ints, face: int) -> Ids:
    """The vertex indices of a face, in the type that `faces_collide` takes."""
    # Adding zero widens an int32 to an int64.
    return faces[face, 0] + 0, faces[face, 1] + 0, faces[face, 2] + 0


@helper
def faces_collide(p: Corners, p_ids: Ids, q: Corners, q_ids: Ids) -> bool:
    """Whether two closed triangles have a point in common, besides a vertex or edge that they share by id.

    Touching counts, and so do overlap within one plane and having the same three ids. Equal ids must have
    equal coordinates. A degenerate face collides with nothing: reject those with `is_degenerate`.
    """
    p0, p1, p2 = _is_among(p_ids[0], q_ids), _is_among(p_ids[1], q_ids), _is_among(p_ids[2], q_ids)
    q0, q1, q2 = _is_among(q_ids[0], p_ids), _is_among(q_ids[1], p_ids), _is_among(q_ids[2], p_ids)
    shared = p0 + p1 + p2
    if shared == 0:
        return not _clearly_apart(p, q) and _strangers_collide(p, q)
    if shared == 3:
        return not is_degenerate(p) and not is_degenerate(q)
    # The odd corner comes first: the one that is shared, or the one that is not.
    p, q = _rotated(p, p0 == p2, p0 == p1), _rotated(q, q0 == q2, q0 == q1)
    if shared == 1:
        return not _clearly_apart_at_vertex(p, q) and _collide_at_vertex(p, q)
    return not _clearly_apart_at_edge(p, q[0]) and _collide_at_edge(p, q[0])


@helper
def is_degenerate(corners: Corners) -> bool:
    """Whether the three corners lie exactly on one line."""
    return _view_of(corners)[1] == 0


@inlined
def _is_among(index: int, ids: Ids) -> int:
    return int((index == ids[0]) | (index == ids[1]) | (index == ids[2]))


@inlined
def _rotated(corners: Corners, second: bool, third: bool) -> Corners:
    """The same triangle, starting from its second or third corner if asked to."""
    a, b, c = corners
    # Weights of 0 and 1 choose exactly, and without a branch.
    weights = 1.0 - second - third, 1.0 * second, 1.0 * third
    return _blend(a, b, c, weights), _blend(b, c, a, weights), _blend(c, a, b, weights)


@inlined
def _blend(a: Vector, b: Vector, c: Vector, weights: Vector) -> Vector:
    return add_scaled(add_scaled(scale(a, weights[0]), b, weights[1]), c, weights[2])


@inlined
def _extent(a: Vector) -> float:
    return abs(a[0]) + abs(a[1]) + abs(a[2])


@inlined
def _clearly_apart(p: Corners, q: Corners) -> bool:
    a, b = subtract(p[1], p[0]), subtract(p[2], p[0])
    c, d, e = subtract(q[0], p[0]), subtract(q[1], p[0]), subtract(q[2], p[0])
    error = _ERROR * (_extent(a) + _extent(b) + _extent(c) + _extent(d) + _extent(e))
    # A normal parts facing membranes. The line between the centres parts faces of one membrane.
    return _parted_along(cross(a, b), a, b, (c, d, e), error) | _parted_along(
        subtract(add(add(c, d), e), add(a, b)), a, b, (c, d, e), error
    )


@inlined
def _parted_along(direction: Vector, a: Vector, b: Vector, q: Corners, error: float) -> bool:
    """Whether the triangle of the origin, `a` and `b` is wholly above or below `q`."""
    ha, hb = dot(direction, a), dot(direction, b)
    hc, hd, he = dot(direction, q[0]), dot(direction, q[1]), dot(direction, q[2])
    gap = max(min(hc, hd, he) - max(0.0, ha, hb), min(0.0, ha, hb) - max(hc, hd, he))
    return gap > error * _extent(direction)


@inlined
def _clearly_apart_at_vertex(p: Corners, q: Corners) -> bool:
    """Whether the wedges at the shared first corner have no ray in common, seen along the normal of `p`."""
    a, b = subtract(p[1], p[0]), subtract(p[2], p[0])
    c, d = subtract(q[1], p[0]), subtract(q[2], p[0])
    normal = cross(a, b)
    size = _extent(a) + _extent(b) + _extent(c) + _extent(d)
    error = _ERROR * _extent(normal) * size * size
    left_of_a, left_of_b = cross(normal, a), cross(normal, b)
    ac, ad, bc, bd = dot(left_of_a, c), dot(left_of_a, d), dot(left_of_b, c), dot(left_of_b, d)
    cd = dot(cross(normal, c), d)
    edges_outside = min(dot(left_of_a, b), max(-ac, bc), max(-ad, bd))
    # With both its edges outside p, q could still surround it. These five would then have one sign.
    not_around = min(max(cd, ad, bd, -ac, -bc), max(-cd, -ad, -bd, ac, bc))
    return min(edges_outside, not_around) > error


@inlined
def _clearly_apart_at_edge(p: Corners, apex: Vector) -> bool:
    """Whether the faces on the edge from `p[1]` to `p[2]` open by more than a right angle."""
    edge, a, b = subtract(p[2], p[1]), subtract(p[0], p[1]), subtract(apex, p[1])
    error = _ERROR * _extent(edge) * _extent(edge) * _extent(a) * _extent(b)
    return dot(cross(edge, a), cross(edge, b)) < -error


@inlined
def _flattened(point: Vector, axis: int) -> Point:
    x, y, z = point
    return (y, z) if axis == 0 else (z, x) if axis == 1 else (x, y)


@helper
def _turn(a: Vector, b: Vector, c: Vector, axis: int) -> int:
    """The orientation of three points, seen along an axis."""
    return orient2d(_flattened(a, axis), _flattened(b, axis), _flattened(c, axis))


@helper
def _view_of(corners: Corners) -> tuple[int, int]:
    """An axis along which a triangle is seen to have area, and its turn there: 0 if there is no such axis."""
    a, b, c = corners
    x, y, z = area_normal(a, b, c)
    best = int(abs(y) > abs(x)) if max(abs(x), abs(y)) > abs(z) else 2
    for attempt in range(3):
        axis = (best + attempt) % 3
        turn = _turn(a, b, c, axis)
        if turn != 0:
            break
    return axis, turn


@helper
def _collide_at_edge(p: Corners, apex: Vector) -> bool:
    """Faces on the edge from `p[1]` to `p[2]` collide only when one is folded flat onto the other."""
    axis, turn = _view_of(p)
    return turn * _turn(p[1], p[2], apex, axis) > 0 and orient3d(p[0], p[1], p[2], apex) == 0


@helper
def _collide_at_vertex(p: Corners, q: Corners) -> bool:
    """Faces that share their first corner collide when their two wedges have a ray in common."""
    origin, a, b = p
    _, c, d = q
    axis, turn = _view_of(p)
    ac, ad = turn * _turn(origin, a, c, axis), turn * _turn(origin, a, d, axis)
    bc, bd = turn * _turn(origin, b, c, axis), turn * _turn(origin, b, d, axis)
    overlap_in_view = (
        (ac >= 0 and bc <= 0)
        or (ad >= 0 and bd <= 0)
        or (ac * ad < 0 and turn * _turn(origin, c, d, axis) == ad)
    )
    if not overlap_in_view or turn == 0 or is_degenerate(q):
        return False
    c_side, d_side = orient3d(origin, a, b, c), orient3d(origin, a, b, d)
    if c_side == d_side:
        return c_side == 0
    # The edge from c to d meets the plane of p at one point, which has to lie between the rays to a and b.
    rise = d_side - c_side
    return rise * orient3d(origin, a, c, d) >= 0 and rise * orient3d(origin, b, c, d) <= 0


@helper
def _strangers_collide(p: Corners, q: Corners) -> bool:
    """Whether faces with no vertex in common collide."""
    q_sides = _sides(p, q)
    if q_sides[0] == q_sides[1] == q_sides[2]:
        return q_sides[0] == 0 and not _has_parting_edge(p, q) and not _has_parting_edge(q, p)
    p_sides = _sides(q, p)
    if p_sides[0] == p_sides[1] == p_sides[2]:
        return False
    # Each face cuts an interval from the line where the planes meet, between the edges at its lone corner.
    (a, b, c), p_above = _lone_corner_first(p, p_sides)
    (d, e, f), q_above = _lone_corner_first(q, q_sides)
    if not p_above:
        e, f = f, e
    if not q_above:
        b, c = c, b
    return orient3d(a, b, d, e) <= 0 and orient3d(a, c, f, d) <= 0


@helper
def _sides(plane: Corners, points: Corners) -> Signs:
    a, b, c = plane
    return orient3d(a, b, c, points[0]), orient3d(a, b, c, points[1]), orient3d(a, b, c, points[2])


@helper
def _lone_corner_first(corners: Corners, sides: Signs) -> tuple[Corners, bool]:
    """Start from the corner that a plane parts from the other two, and say whether it is the highest."""
    top = max(sides[0], sides[1], sides[2])
    above = int(sides[0] == top) + int(sides[1] == top) + int(sides[2] == top) == 1
    return _rotated(corners, (sides[1] == top) == above, (sides[2] == top) == above), above


@helper
def _has_parting_edge(p: Corners, q: Corners) -> bool:
    """Whether `q`, in the plane of `p`, lies wholly outside one of its edges. True if `p` is degenerate."""
    axis, turn = _view_of(p)
    a = p[2]
    for b in p:
        if _turn(a, b, q[0], axis) == _turn(a, b, q[1], axis) == _turn(a, b, q[2], axis) == -turn:
            return True
        a = b
    return turn == 0
