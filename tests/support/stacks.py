"""Stacks of outlines to tile, and ways to look at the result."""

import numpy as np
import shapely
import trimesh

from neuropipe import Contours, Section, TileOptions, Trace, tile, validate
from neuropipe.core.directives import Directive, Place
from tests.support.shapes import as_trimesh

THICKNESS = 50.0
TILE_OPTIONS = [
    {},
    {"handles": "cut"},
    {"capping": "bubble"},
    {"independent": True, "capping": "bubble"},
    {"join_within": 120, "bridge": 2, "handles": "cut"},
    {"gap": 0.2},
    {"gap": 12},
]
"""What random stacks are tiled with, in turn."""


def disc(radius, x=0.0, y=0.0, points=64):
    angles = np.linspace(0, 2 * np.pi, points, endpoint=False)
    return shapely.Polygon(np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)]))


def ring(outer, inner, x=0.0, y=0.0):
    return disc(outer, x, y) - disc(inner, x, y)


def stack(*sections, thickness=THICKNESS):
    """Section n lies at z = n · thickness, from 1. Each maps a name to a shape or a list of them."""
    traces = []
    for number, shapes in enumerate(sections, 1):
        for name, some in shapes.items():
            for polygon in shapely.get_parts(some):
                for outline in (polygon.exterior, *polygon.interiors):
                    points = np.array(outline.coords)[:-1]
                    traces.append(Trace(name, number, points, hole=outline in polygon.interiors))
    return Contours(
        tuple(Section(n, n * thickness, thickness) for n in range(1, len(sections) + 1)), tuple(traces)
    )


def between(kind, name, first, second, patch=None):
    """A merge or nomerge of two contours, each given as (section, x, y)."""
    return Directive(kind, Place(name, first[0], first[1:]), Place(name, second[0], second[1:]), patch)


def on(kind, name, contour, value):
    return Directive(kind, Place(name, contour[0], contour[1:]), value=value)


def tiled(contours, *directives, **options):
    return tile(contours, TileOptions(directives=directives, **options))


def repair_kinds(result):
    """Of contours or of a model, in order."""
    return [repair.kind for repair in result.repairs]


def checked(model):
    """The figures of each object of a model, which must be valid."""
    verdict = validate(model)
    assert verdict.valid, verdict.faults
    return verdict.objects


def form(model, name):
    """Components and genus."""
    check = checked(model)[name]
    return check.components, check.genus


def holds(mesh, *point):
    """Whether a point is inside, by the solid angle of the faces: it shares no code with neuropipe."""
    a, b, c = (mesh.vertices[mesh.faces] - point).transpose(1, 0, 2)
    la, lb, lc = (np.linalg.norm(v, axis=1) for v in (a, b, c))
    below = la * lb * lc + (a * b).sum(1) * lc + (b * c).sum(1) * la + (c * a).sum(1) * lb
    return round(np.arctan2((a * np.cross(b, c)).sum(1), below).sum() / (2 * np.pi)) == 1


def slice_at(mesh, z):
    """The cross-section in the plane at z."""
    segments = trimesh.intersections.mesh_plane(as_trimesh(mesh), (0, 0, 1), (0, 0, z))[..., :2].round(6)
    return shapely.build_area(shapely.union_all(shapely.linestrings(segments)))


def sharpest_fold(mesh):
    """The largest turn in degrees between two faces that are not mere hairlines. A fin has nearly 180."""
    solid = as_trimesh(mesh)
    longest = np.linalg.norm(solid.triangles - np.roll(solid.triangles, 1, axis=1), axis=2).max(axis=1)
    visible = 2 * solid.area_faces / longest > 0.5
    return np.degrees(solid.face_adjacency_angles[visible[solid.face_adjacency].all(axis=1)].max())


def random_stack(seed):
    """Blobs and boxes that overlap, with identical, touching, nested and copied outlines among them."""
    rng = np.random.default_rng(seed)

    def blob():
        angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(3, 30)))
        radii = rng.uniform(10, 160) * rng.uniform(0.5, 1.2, len(angles))
        return rng.uniform(0, 400, 2) + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])

    def tile_of_grid():
        return 100.0 * (rng.integers(0, 4, 2) + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]))

    traces, sections, z = [], [], 0.0
    for number in range(1, rng.integers(2, 7)):
        thickness = float(rng.choice([50, 50, 50, 20, 90]))
        z += thickness
        sections.append(Section(number, z, thickness))
        before = [trace for trace in traces if trace.section == number - 1]
        for trace in before:
            if rng.random() < 0.6:
                shift = rng.normal(0, 25, 2) * rng.integers(2)
                traces.append(Trace(trace.name, number, trace.points + shift, hole=trace.hole))
        for _ in range(rng.integers(1, 5)):
            name, points = str(rng.choice(list("abcd"))), blob() if rng.random() < 0.6 else tile_of_grid()
            traces.append(Trace(name, number, points))
            other, smaller = str(rng.choice(list("abcde"))), (points + points.mean(axis=0)) / 2
            extra = [
                Trace(other, number, points[::-1]),
                Trace(other, number, smaller),
                Trace(name, number, smaller, hole=True),
                Trace(other, number, 2 * points[0] - points),
            ]
            traces += extra[rng.integers(8) :][:1]
    return Contours(tuple(sections), tuple(traces))
