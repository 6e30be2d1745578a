"""The extracellular space as a solid: the tissue's envelope, or a box, without the cells.

Manifold subtracts the cells, and remembers which of them each face came from. Its result is manifold by index
but may touch itself, so it gets the same exact check as a model.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from manifold3d import CrossSection, Manifold, Mesh64, OpType

from neuropipe.core.arrays import Bools
from neuropipe.core.errors import InputError
from neuropipe.core.model import EnvelopeLayer, Mesh, Model, join_meshes
from neuropipe.geometry.groups import members_of
from neuropipe.geometry.rings import signed_area
from neuropipe.geometry.winding import nesting_depths, solids_in_front, winding_numbers
from neuropipe.stages.export.region_points import index_components
from neuropipe.tissue.model_check import check_meshes
from neuropipe.tissue.validity import invalid_model_error, require_caps, require_valid

NAME = "ecs"

_INSETS = (0.0, 0.0013, 0.017, 0.11)
"""Nanometres. A cell that only touches a wall pinches the solid, and stops doing so once the wall moves."""
_SMALLEST_POCKET = 1e-3
"""Of the whole volume."""


class Solid(NamedTuple):
    mesh: Mesh
    """Its regions are the faces that each cell gives it, by the cell's name."""
    figures: dict[str, Any]
    warnings: list[str]


def extracellular_solid(model: Model, box: Sequence[float] | None) -> Solid:
    """Raises ModelError unless the model is valid, with no overlaps, and so is the result."""
    if not box and not model.envelope:
        raise InputError("these meshes have no tissue envelope to bound the extracellular space; give a box")
    require_caps(model, "ecs")
    require_valid(replace(model, independent=False), "ecs needs cells that never meet, and the input")
    cells, first_id = _cells(model)
    whole = _prisms([_box_layer(box)] if box else model.envelope)
    for inset in _INSETS:
        space = (_shrunk(whole, inset) - cells).to_mesh64()
        if not len(space.tri_verts):
            raise InputError("there is no extracellular space within these bounds")
        mesh = Mesh(np.array(space.vert_properties), np.array(space.tri_verts))
        kept, pockets, lost = _without_pockets(mesh)
        mesh = _faces_of(mesh, kept)
        checks, faults = check_meshes({NAME: mesh})
        if not faults:
            break
    else:
        raise invalid_model_error("the extracellular solid is not valid", list(faults), Model({NAME: mesh}))

    volume = checks[NAME].volume or 0.0
    figures = {
        "within": "box" if box else "envelope",
        "volume_um3": volume / 1e9,
        "volume_fraction": volume / whole.volume(),
        "pockets_dropped": pockets,
        "pockets_dropped_um3": lost / 1e9,
        "inset_nm": inset,
    }
    warnings = [f"a cell touches the bounds, so they were moved in by {inset:g} nm"] if inset else []
    if pockets:
        share = lost / (volume + lost)
        warnings.append(f"small sealed pockets were left out: {pockets:,}, with {share:.2%} of the space")
    # Label 0 is for the faces of the bounds, and the cells follow.
    labels = np.array(space.run_original_id, np.int64) - first_id + 1
    labels[(labels < 0) | (labels > len(model.objects))] = 0
    given = members_of(np.repeat(labels, np.diff(space.run_index).astype(int) // 3)[kept])[1:]
    regions = {name: faces for name, faces in zip(model.objects, given, strict=False) if len(faces)}
    return Solid(replace(mesh, regions=regions), figures, warnings)


def _cells(model: Model) -> tuple[Manifold, int]:
    """All but the organelles as one solid, and the first of the IDs that its objects have in turn."""
    whole, owner = join_meshes(list(model.objects.values()))
    surface, (_, volumes, anchors) = index_components(whole)
    outermost = (solids_in_front(nesting_depths(surface, anchors), volumes) == 0)[surface.labels]
    present, starts = np.unique(owner[whole.faces[outermost, 0]], return_index=True)
    mesh, first_id = _faces_of(whole, outermost), Manifold.reserve_ids(len(model.objects))
    runs = {
        "run_index": 3 * np.append(starts, len(mesh.faces)).astype(np.uint64),
        "run_original_id": (first_id + present).astype(np.uint32),
    }
    return Manifold(Mesh64(mesh.vertices, mesh.faces.astype(np.uint64), **runs)), first_id


def _box_layer(box: Sequence[float]) -> EnvelopeLayer:
    x0, y0, z0, x1, y1, z1 = box
    return EnvelopeLayer(0, z0, z1, (np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)]),))


def _prisms(layers: Sequence[EnvelopeLayer]) -> Manifold:
    def prism(layer: EnvelopeLayer) -> Manifold:
        rings = [ring if signed_area(ring) > 0 else ring[::-1] for ring in layer.outlines]
        unit = CrossSection([np.ascontiguousarray(ring, float) for ring in rings]).extrude(1)
        # Scaling would round the heights, and leave a crack between one layer and the next.
        return unit.warp_batch(
            lambda p: np.column_stack([p[:, :2], np.where(p[:, 2] > 0.5, layer.z_high, layer.z_low)])
        )

    return Manifold.batch_boolean([prism(layer) for layer in layers], OpType.Add)


def _shrunk(solid: Manifold, inset: float) -> Manifold:
    if not inset:
        return solid
    low, high = np.reshape(solid.bounding_box(), (2, 3))
    middle, factors = (low + high) / 2, 1 - 2 * inset / (high - low)
    return solid.translate(tuple(-middle)).scale(tuple(factors)).translate(tuple(middle))


def _without_pockets(mesh: Mesh) -> tuple[Bools, int, float]:
    """Which faces to keep, and the count and volume of the small pockets that go, with any cells in them.

    Cells cut hundreds off against the bounds. Nothing diffuses to them, and a mesher chokes on them.
    """
    surface, (_, volumes, anchors) = index_components(mesh)
    small = (volumes >= 0) & (volumes < min(_SMALLEST_POCKET * volumes.sum(), volumes.max()))
    within = np.zeros(len(volumes), bool)
    if small.any():
        pockets = surface._replace(labels=small[surface.labels].astype(np.int32))
        within[volumes < 0] = winding_numbers(pockets, anchors[volumes < 0], 1) > 0
    return ~(small | within)[surface.labels], int(small.sum()), float(volumes[small | within].sum())


def _faces_of(mesh: Mesh, kept: Bools) -> Mesh:
    """Unlike `take_faces` this needs no sort, which is quicker for most of a large mesh."""
    used = np.zeros(len(mesh.vertices), bool)
    used[mesh.faces[kept]] = True
    return Mesh(mesh.vertices[used], (np.cumsum(used) - 1)[mesh.faces[kept]])
