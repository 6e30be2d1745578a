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


class ViewMaker:
    """Takes the layers `model`, and perhaps `before` and `tiled`, as their measurements come in.

    All get the model's scale. The 3D view has the `listed` objects. `thinned` gets a phrase for whatever had
    to be left out.
    """

    def __init__(
        self,
        versions: dict[str, Model],
        traces: Contours | None,
        faults: Sequence[Found],
        listed: list[str],
        thinned: list[str],
    ) -> None:
        self._versions, self._faults, self._thinned = versions, faults, thinned
        model = versions["model"]
        surfaces = surfaces_of(model)
        self._bounds = bounds_of(surfaces)
        self._grid, self._planes = grid_over(self._bounds), choose_planes(model, traces, self._bounds, faults)
        names = [name for version in versions.values() for name in version.objects]
        names += [trace.name for trace in traces.traces] if traces else []
        others = [name for name in dict.fromkeys(names) if name not in model.objects]
        self._named = named = [*listed, *fitted(others, "names", thinned)]
        self._colours = colours_of(set(named), (traces.colours if traces else {}) | model.colours)
        self._numbers = dict.fromkeys(names, len(named)) | {name: number for number, name in enumerate(named)}
        if len(self._numbers) > len(named):
            named.append(_UNLISTED)

        room = SOLIDS_SHARE * spare_after([])
        self._solids = pack_solids([surfaces[name] for name in listed], self._grid, room, thinned)
        self._envelope = envelope_layer(model, self._planes)
        self._layers = {"envelope": self._envelope} if model.envelope else {}
        if traces:
            self._layers["traces"] = trace_layer(traces, enlargement(model, traces), self._planes)
        self._layers |= {key: [] for key in versions}
        self._qualities: dict[str, Quality] = {}
        self._measured: set[str] = set()

    def cut(self, key: str, measurement: Measurement | None) -> None:
        """Add the layer of one of the versions, if there is that one."""
        if version := self._versions.get(key):
            surfaces = surfaces_of(version, measurement)
            if key != "before" or "tiled" not in self._versions:
                self._qualities[key] = measure_quality(surfaces)
            if ((scale := enlargement(self._versions["model"], version)) != 1).any():
                surfaces = {
                    name: one._replace(vertices=one.vertices * scale) for name, one in surfaces.items()
                }
            self._layers[key] = cut_layer(surfaces, self._planes)
            self._measured |= {key} if measurement else set()

    def views(self) -> Views:
        """Once all have been `cut`."""
        layers, planes, grid, blobs = self._layers, self._planes, self._grid, list(self._solids)
        filled = [index for index, outlines in enumerate(layers["model"]) if outlines] or [0]
        middle, heights = filled[len(filled) // 2], fault_heights(self._faults)
        wanted = [middle, *(index for index, plane in enumerate(planes) if plane.z in heights)]
        by_plane = pack_layers(layers, self._numbers, grid, wanted, spare_after(blobs) or 1, self._thinned)
        shown, packed = [planes[index] for index in by_plane], {}
        for place, key in enumerate(layers):
            packed[key] = list(range(len(blobs), len(blobs) + len(shown)))
            blobs += [some[place] for some in by_plane.values()]

        meshes = self._versions["model"].objects.values()
        marks_used = {mark_of(region) for mesh in meshes for region in mesh.regions}
        data = {
            "names": self._named,
            "colours": [self._colours.get(name) for name in self._named],
            "origin": grid.origin.tolist(),
            "size": np.ptp(self._bounds, axis=0).tolist(),
            "step": grid.step,
            "solidStep": grid.step * COARSER,
            "marks": MARKS,
            "marksUsed": [mark for mark in MARKS[::-1] if mark in marks_used],
            "reach": REACH,
            "planes": [plane._asdict() for plane in shown],
            "firstPlane": list(by_plane).index(middle),
            "solids": list(range(len(self._solids))),
            "measured": [key for key in self._versions if key in self._measured],
            "layers": packed,
        }
        panels = {
            key: Panel("", layers[key][middle], self._envelope[middle])
            for key in self._versions
            if layers[key][middle]
        }
        sections = [plane for plane in planes if plane.section is not None]
        return Views(data, blobs, shown, sections, self._qualities, panels)
