"""The results of the sample's run, and small parts of it that are tiled again with other options."""

from collections.abc import Container
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import neuropipe
from neuropipe import Contours, Measurement, Mesh, Model, TileOptions, Trace


class Sample:
    """Reads each result of a run, given its record, when it is first needed."""

    def __init__(self, record: dict[str, Any]) -> None:
        self.paths = {stage["stage"]: Path(stage["path"]) for stage in record["stages"]}

    @cached_property
    def traced(self) -> Contours:
        return neuropipe.read_contours(self.paths["parse"])

    @cached_property
    def smoothed(self) -> Contours:
        return neuropipe.read_contours(self.paths["resample"])

    @cached_property
    def tiled(self) -> Model:
        return neuropipe.read_model(self.paths["tile"])

    @cached_property
    def remeshed(self) -> Model:
        return neuropipe.read_model(self.paths["remesh"])

    @cached_property
    def restored(self) -> Model:
        return neuropipe.read_model(self.paths["meshmorph"])

    @cached_property
    def measured(self) -> Measurement:
        return neuropipe.measure(self.restored)

    def z(self, section: int) -> float:
        return next(each.z for each in self.traced.sections if each.number == section)

    def outlines(self, name: str, sections: Container[int]) -> list[np.ndarray]:
        """The smoothed contours of an object, each of shape (n, 3)."""
        return [
            np.column_stack([trace.points, np.full(len(trace.points), self.z(trace.section))])
            for trace in traces_of(self.smoothed, name, sections)
        ]

    def tile_alone(self, name: str, sections: Container[int], **options: Any) -> Mesh:
        """One object on a few sections, tiled without its neighbours."""
        part = replace(
            self.smoothed,
            sections=tuple(each for each in self.smoothed.sections if each.number in sections),
            traces=tuple(traces_of(self.smoothed, name, sections)),
            markers=(),
        )
        return neuropipe.tile(part, TileOptions(**options)).objects[name]


def traces_of(contours: Contours, name: str, sections: Container[int]) -> list[Trace]:
    return [trace for trace in contours.traces if trace.name == name and trace.section in sections]
