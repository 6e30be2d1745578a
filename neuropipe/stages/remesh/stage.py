"""The remesh stage: isotropic remeshing (Botsch and Kobbelt 2004) that never lets faces meet.

Passes of edge splits, collapses and flips (`blocks`) alternate with moves of the vertices (`relaxation`),
toward edge lengths that follow the curvature (`sizing`). Each edit is tested against the faces that it is
likely to meet, and each pass ends with an exact test of all. Should that fail, the work starts again with
every edit tested against every face. A collapse is placed to keep the volume, and what is lost still is put
back along the normals.
"""

import math
from dataclasses import replace

import numpy as np

from neuropipe.core.errors import InputError
from neuropipe.core.execution import parallel_map, report_progress
from neuropipe.core.limits import face_limit_text, faces_that_fit
from neuropipe.core.model import Mesh, Model, join_meshes, map_objects
from neuropipe.core.records import record_step
from neuropipe.geometry.boxes import bounding_box
from neuropipe.geometry.groups import independent_sets
from neuropipe.stages.remesh.options import RemeshOptions
from neuropipe.stages.remesh.passes import remesh_together
from neuropipe.stages.remesh.quality import describe_faces
from neuropipe.stages.remesh.regions import carry_regions
from neuropipe.stages.remesh.sizing import SMALLEST
from neuropipe.stages.remesh.walls import walls_of
from neuropipe.tissue.changes import change_warnings, large_changes, total_change
from neuropipe.tissue.faces import face_areas, volumes_of
from neuropipe.tissue.proofs import proof_of
from neuropipe.tissue.scraps import without_scraps
from neuropipe.tissue.untangling.separation import untangle, untangling_warnings
from neuropipe.tissue.validity import require_caps, require_valid

_LABEL = "Remeshing"
_BYTES_A_FACE = 400
_MOST_REGAINED = 1.04


def remesh(model: Model, options: RemeshOptions | None = None) -> Model:
    """Cover the same surfaces with near-equilateral triangles, smaller where they curve.

    Every component keeps its genus and its volume, and regions are carried over. The creases that tiling
    leaves at each section are softened, and membranes within a tenth of an edge length are eased apart. An
    object too thin for such triangles is thickened. Objects that start out intersecting are parted first.
    Cells stay flat against the walls of a label volume.
    Warnings in the figures name each object whose volume ends up over 3% from what it was in `model`.
    Raises ModelError if `model` is not closed or cannot be untangled, and InputError if the result would be
    too large.
    Follows Botsch and Kobbelt (2004), with an exact collision test after every pass.
    """
    options = options or RemeshOptions()
    require_caps(model, "remesh")
    model, scraps = without_scraps(model)
    given = model.objects
    model, untangling = untangle(model, "the input of remesh", SMALLEST * options.edge_length)
    _require_room(
        sum(parallel_map(lambda mesh: face_areas(mesh).sum(), list(model.objects.values()))),
        options.edge_length,
    )
    before = volumes_of(given)
    parted = volumes_of(model.objects) if untangling else before
    # Simplified neighbours have as many gaps as overlaps, so what those took is put back. A rebuilt object
    # had counted some of its space twice.
    regained = {name: min(before[name] / parted[name], _MOST_REGAINED) for name in given}
    regained |= {entry["object"]: 1.0 for entry in untangling.get("rebuilt", ())}

    if model.independent:
        remeshed = _remesh_independently(model.objects, regained, options.edge_length)
    else:
        walls = walls_of(model, SMALLEST * options.edge_length)
        remeshed = remesh_together(model.objects, regained, options.edge_length, _LABEL, walls)
    carried = map_objects(lambda name, mesh: carry_regions(mesh, remeshed[name]), model.objects)
    result = replace(model, objects=dict(zip(model.objects, carried, strict=True)))
    checks = require_valid(result, "the result of remesh")
    after = {name: check.volume or 0.0 for name, check in checks.items()}
    resized = _resized(before, parted, after, options.edge_length)
    figures = {
        "faces_before": sum(len(mesh.faces) for mesh in given.values()),
        **describe_faces(join_meshes(list(result.objects.values()))[0]),
        "volume_change": total_change(before, after),
        "proof": proof_of(result),
        "warnings": [*untangling_warnings(untangling), *resized, *scraps],
        **({"untangling": untangling} if untangling else {}),
    }
    return replace(result, history=(*model.history, record_step("remesh", options, figures)))


def _resized(
    before: dict[str, float], parted: dict[str, float], after: dict[str, float], edge_length: float
) -> list[str]:
    warnings, overlapping = [], large_changes(before, parted)
    for name, change in large_changes(before, after).items():
        cause = f"it is too thin for edges of {edge_length:g} nm"
        if change * overlapping.get(name, 0) > 0:
            cause = "it overlapped itself or its neighbours"
        warnings += change_warnings({name: change}, cause)
    return warnings


def _require_room(area: float, edge_length: float) -> None:
    expected, limit = area / (math.sqrt(3) / 4 * edge_length**2), faces_that_fit(_BYTES_A_FACE)
    if expected > limit:
        raise InputError(
            f"an edge length of {edge_length:g} nm would give about {expected:,.0f} faces, "
            f"and the limit is {face_limit_text(limit)}: choose a longer one"
        )


def _remesh_independently(
    objects: dict[str, Mesh], regained: dict[str, float], edge_length: float
) -> dict[str, Mesh]:
    """Objects whose boxes are apart are remeshed in one go, since they never get in each other's way."""
    boxes = np.array([bounding_box(mesh.vertices) for mesh in objects.values()])
    lows, highs, conflicts = boxes[:, 0] - edge_length, boxes[:, 1] + edge_length, []
    for index in range(len(objects)):
        near = ((lows[:index] <= highs[index]) & (lows[index] <= highs[:index])).all(axis=1)
        conflicts += [(index, other) for other in np.flatnonzero(near).tolist()]
    items, remeshed = list(objects.items()), dict[str, Mesh]()
    for group in independent_sets(len(objects), conflicts):
        report_progress(_LABEL, len(remeshed), len(objects))
        remeshed |= remesh_together(dict(items[index] for index in group), regained, edge_length, label="")
    report_progress(_LABEL, len(remeshed), len(objects))
    return remeshed
