"""The geometry behind the page's two viewers.

Outlines are rounded to 0.5 nm or finer, and surfaces to twice that, unless `budget` makes them coarser.
Every figure comes from the exact model.

After `meshmorph` with a scale, earlier outlines are drawn enlarged like the model. The figures before
correction, and the listed positions of repairs and findings, stay at the scale of the traces, as directives
need them.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from neuropipe.core.colours import colours_of
from neuropipe.core.contours import Contours
from neuropipe.core.model import Model
from neuropipe.core.stage import Found
from neuropipe.stages.measure.result import Measurement
from neuropipe.stages.report.budget import SOLIDS_SHARE, fitted, spare_after
from neuropipe.stages.report.earlier import enlargement
from neuropipe.stages.report.packing import grid_over
from neuropipe.stages.report.quality import Quality, measure_quality
from neuropipe.stages.report.section_plot import REACH, Panel
from neuropipe.stages.report.sections import (
    Plane,
    choose_planes,
    cut_layer,
    envelope_layer,
    fault_heights,
    pack_layers,
    trace_layer,
)
from neuropipe.stages.report.solids import COARSER, pack_solids
from neuropipe.stages.report.surfaces import MARKS, bounds_of, mark_of, surfaces_of

_UNLISTED = "an object that is not listed"


class Version(NamedTuple):
    """The model at one point in its making."""

    model: Model
    measurement: Measurement | None


class Views(NamedTuple):
    data: dict[str, Any]
    """For the page, with the numbers of blobs in place of geometry."""
    blobs: list[bytes]
    planes: list[Plane]
    """Those that are shown."""
    sections: list[Plane]
    """All of them."""
    qualities: dict[str, Quality]
    """By layer."""
    panels: dict[str, Panel]
    """By layer, the plane that the page opens with."""


def make_views(
    versions: dict[str, Version],
    traces: Contours | None,
    faults: Sequence[Found],
    listed: list[str],
    thinned: list[str],
) -> Views:
    """`versions` has the layer `model`, and perhaps `before` and `tiled`. All get the model's scale.

    The 3D view has the `listed` objects. `thinned` gets a phrase for whatever had to be left out.
    """
    model = versions["model"].model
    surfaces = surfaces_of(model, measurement=versions["model"].measurement)
    bounds = bounds_of(surfaces)
    grid, planes = grid_over(bounds), choose_planes(model, traces, bounds, faults)
    names = [name for version in versions.values() for name in version.model.objects]
    names += [trace.name for trace in traces.traces] if traces else []
    others = [name for name in dict.fromkeys(names) if name not in model.objects]
    named = [*listed, *fitted(others, "names", thinned)]
    colours = colours_of(set(named), (traces.colours if traces else {}) | model.colours)
    numbers = dict.fromkeys(names, len(named)) | {name: number for number, name in enumerate(named)}
    if len(numbers) > len(named):
        named.append(_UNLISTED)

    blobs = pack_solids([surfaces[name] for name in listed], grid, SOLIDS_SHARE * spare_after([]), thinned)
    envelope = envelope_layer(model, planes)
    layers = {"envelope": envelope} if model.envelope else {}
    if traces:
        layers["traces"] = trace_layer(traces, enlargement(model, traces), planes)
    qualities = {}
    for key, (version, measurement) in versions.items():
        scale = enlargement(model, version)
        scaled = surfaces if key == "model" else surfaces_of(version, scale, measurement)
        layers[key] = cut_layer(scaled, planes)
        if key != "before" or "tiled" not in versions:
            qualities[key] = measure_quality(scaled if (scale == 1).all() else surfaces_of(version))

    filled = [index for index, outlines in enumerate(layers["model"]) if outlines] or [0]
    middle, heights = filled[len(filled) // 2], fault_heights(faults)
    wanted = [middle, *(index for index, plane in enumerate(planes) if plane.z in heights)]
    by_plane = pack_layers(layers, numbers, grid, wanted, spare_after(blobs) or 1, thinned)
    shown, packed = [planes[index] for index in by_plane], {}
    for place, key in enumerate(layers):
        packed[key] = list(range(len(blobs), len(blobs) + len(shown)))
        blobs += [some[place] for some in by_plane.values()]

    marks_used = {mark_of(region) for mesh in model.objects.values() for region in mesh.regions}
    data = {
        "names": named,
        "colours": [colours.get(name) for name in named],
        "origin": grid.origin.tolist(),
        "size": np.ptp(bounds, axis=0).tolist(),
        "step": grid.step,
        "solidStep": grid.step * COARSER,
        "marks": MARKS,
        "marksUsed": [mark for mark in MARKS[::-1] if mark in marks_used],
        "reach": REACH,
        "planes": [plane._asdict() for plane in shown],
        "firstPlane": list(by_plane).index(middle),
        "solids": list(range(len(listed))),
        "measured": [key for key, version in versions.items() if version.measurement],
        "layers": packed,
    }
    panels = {
        key: Panel("", layers[key][middle], envelope[middle]) for key in versions if layers[key][middle]
    }
    return Views(
        data, blobs, shown, [plane for plane in planes if plane.section is not None], qualities, panels
    )
