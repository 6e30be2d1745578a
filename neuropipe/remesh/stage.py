"""The remesh stage."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from neuropipe.arrays import Floats, Ints
from neuropipe.errors import InputError
from neuropipe.execution import map_ranges, report_progress
from neuropipe.geometry.assembly import assemble
from neuropipe.geometry.fans import build_fans, component_volumes, measure_shape
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.geometry.jit import kernel
from neuropipe.geometry.vectors import area_normal, corners_of, length, subtract
from neuropipe.model import Mesh, Model, split_mesh
from neuropipe.promise import require_promise
from neuropipe.records import record_step
from neuropipe.remesh.blocks import Limits, Surface, edit_edges
from neuropipe.remesh.options import RemeshOptions
from neuropipe.remesh.relaxation import relax
from neuropipe.remesh.sizing import LARGEST, SMALLEST, wanted_lengths

_PASSES = 5
_LIMITS = Limits(0.75, 1.4)
_ANY_SIZE = Limits(_LIMITS.shortest * SMALLEST, _LIMITS.longest * LARGEST)
"""Curvature cannot be judged among slivers, so the first pass mends only what is wrong at every size."""
_BLOCK_SIDE = 32
"""In edge lengths. The mesh of a block then fits in a processor's cache."""
_MOST_FACES = 200_000_000
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


def remesh(model: Model, options: RemeshOptions | None = None) -> Model:
    """Cover the same surfaces with near-equilateral triangles, smaller where they curve.

    Every component keeps its genus and its volume. The creases that tiling leaves at each section are
    smoothed, and membranes within a tenth of an edge length of each other are eased apart.
    Raises ModelError if `model` is not valid, and InputError if the result would be too large.
    Follows Botsch and Kobbelt (2004), with an exact collision test on every change.
    """
    options = options or RemeshOptions()
    require_promise(model, "the input of remesh")
    edge_length = options.edge_length
    vertices, faces, component, owner, _ = assemble(list(model.objects.values()))
    faces_before = len(faces)
    shape = measure_shape(vertices, build_fans(faces, len(vertices)))
    volumes = component_volumes(vertices, shape, component)
    _require_room(vertices, faces, edge_length)

    report_progress("Remeshing", 0, _PASSES + 1)
    surface = _mend_extremes(
        Surface(vertices, faces, np.full(len(vertices), edge_length), component), edge_length
    )
    del vertices, faces, shape
    for done in range(1, _PASSES + 1):
        report_progress("Remeshing", done, _PASSES + 1)
        if done > 1:
            surface = edit_edges(surface, _LIMITS, _BLOCK_SIDE * edge_length, done * _GOLDEN_RATIO % 1)
        guarded = GuardedSurface(surface.vertices, surface.faces, surface.component)
        relax(guarded, surface.sizes, edge_length, volumes)
        sizes = wanted_lengths(guarded.fans, guarded.shape, edge_length)
        surface = surface._replace(vertices=guarded.vertices, sizes=sizes)
    report_progress("Remeshing", _PASSES + 1, _PASSES + 1)

    change = component_volumes(surface.vertices, guarded.shape, surface.component).sum() / volumes.sum() - 1
    figures = {"faces_before": faces_before, **_describe(surface), "volume_change": round(float(change), 6)}
    meshes = split_mesh(Mesh(surface.vertices, surface.faces), owner[surface.component], len(model.objects))
    result = replace(
        model,
        objects=dict(zip(model.objects, meshes, strict=True)),
        history=(*model.history, record_step("remesh", options, figures)),
    )
    require_promise(result, "the result of remesh")
    return result


def _require_room(vertices: Floats, faces: Ints, edge_length: float) -> None:
    expected = _measure_faces(vertices, faces)[1].sum() / (math.sqrt(3) / 4 * edge_length**2)
    if expected > _MOST_FACES:
        raise InputError(
            f"an edge length of {edge_length:g} nm would give about {expected:,.0f} faces, "
            f"and the limit is {_MOST_FACES:,}: choose a longer one"
        )


def _mend_extremes(surface: Surface, edge_length: float) -> Surface:
    """Collapse specks of edges and split very long ones, in blocks large enough to hold the longest."""
    longest = math.inf
    for done in range(64):
        before, longest = longest, _measure_faces(surface.vertices, surface.faces)[0].max()
        if done >= 2 and (longest < 4 * edge_length or longest == before):
            break
        side = max(_BLOCK_SIDE * edge_length, 8 * longest)
        surface = edit_edges(surface, _ANY_SIZE, side, (0.25 + done / 2 + done // 2 * _GOLDEN_RATIO) % 1)
    return surface


def _describe(surface: Surface) -> dict[str, Any]:
    edges, areas = _measure_faces(surface.vertices, surface.faces)
    lengths = np.percentile(edges, [1, 50, 99]).round(2).tolist()
    aspects = np.percentile(edges.max(axis=1) ** 2 / (2 * areas), [50, 99, 100]).round(2).tolist()
    return {
        "faces": len(surface.faces),
        "edge_nm": dict(zip(("p1", "median", "p99"), lengths, strict=True)),
        "aspect_ratio": dict(zip(("median", "p99", "max"), aspects, strict=True)),
    }


def _measure_faces(vertices: Floats, faces: Ints) -> tuple[Floats, Floats]:
    """The three edge lengths and the area of each face."""
    edges, areas = np.empty((len(faces), 3)), np.empty(len(faces))
    map_ranges(_fill_measures, len(faces), vertices, faces, edges, areas, size=65536)
    return edges, areas


@kernel
def _fill_measures(
    start: int, stop: int, vertices: Floats, faces: Ints, edges: Floats, areas: Floats
) -> None:
    for face in range(start, stop):
        a, b, c = corners_of(vertices, faces, face)
        edges[face, 0], edges[face, 1] = length(subtract(b, a)), length(subtract(c, b))
        edges[face, 2], areas[face] = length(subtract(a, c)), length(area_normal(a, b, c)) / 2
