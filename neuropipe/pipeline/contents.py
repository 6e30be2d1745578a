"""What a series, contours or a model holds, as the JSON data of `info`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from neuropipe.core.contours import Contours
from neuropipe.core.model import Model
from neuropipe.core.stage import MODEL, SERIES, Kind
from neuropipe.formats.series.table import open_series
from neuropipe.geometry.rings import signed_area
from neuropipe.pipeline.overview import by_kind, topology_of
from neuropipe.stages.parse.options import ParseOptions
from neuropipe.stages.parse.stage import read_series


def contents(data: Any, kind: Kind) -> dict[str, Any]:
    """What `info` says about a series, contours or a model, object by object."""
    if kind is MODEL:
        facts = _model_contents(data)
    else:
        facts = _series_contents(data) if kind is SERIES else _contour_contents(data)
    if kind is not SERIES:
        facts |= {"repairs": by_kind(data.repairs), "history": [asdict(step) for step in data.history]}
    return {"kind": kind.label.lower(), **facts}


def _model_contents(model: Model) -> dict[str, Any]:
    objects = {
        name: {"vertices": len(m.vertices), "faces": len(m.faces)} for name, m in model.objects.items()
    }
    lows = [mesh.vertices.min(axis=0).tolist() for mesh in model.objects.values()]
    highs = [mesh.vertices.max(axis=0).tolist() for mesh in model.objects.values()]
    return {
        "vertices": sum(counts["vertices"] for counts in objects.values()),
        "faces": sum(counts["faces"] for counts in objects.values()),
        "bounds_nm": [*map(min, zip(*lows, strict=True)), *map(max, zip(*highs, strict=True))] or None,
        "objects": objects,
        "hosts": model.hosts,
        "regions": {
            name: {region: len(faces) for region, faces in mesh.regions.items()}
            for name, mesh in model.objects.items()
            if mesh.regions
        },
        **topology_of(model),
    }


def _series_contents(series: Path) -> dict[str, Any]:
    """Summarise what `parse` reads when given no options, and name the series' units."""
    opened = open_series(Path(series))
    return {"units": opened.units, **_contour_contents(read_series(opened, ParseOptions(), Path(series)))}


def _contour_contents(contours: Contours) -> dict[str, Any]:
    """Counts and bounds, and for each object its extent and its volume as area times thickness."""
    numbers = [section.number for section in contours.sections]
    thicknesses = [section.thickness for section in contours.sections] or [0.0]
    return {
        "sections": {
            "count": len(numbers),
            "first": min(numbers, default=None),
            "last": max(numbers, default=None),
        },
        "thickness_nm": {
            "min": min(thicknesses),
            "median": float(np.median(thicknesses)),
            "max": max(thicknesses),
        },
        "traces": len(contours.traces),
        "open_traces": sum(not trace.closed for trace in contours.traces),
        "holes": sum(trace.hole for trace in contours.traces),
        "points": sum(len(trace.points) for trace in contours.traces),
        "directives": len(contours.directives),
        "markers": len({marker.name for marker in contours.markers}),
        "bounds_nm": _bounds(contours),
        "objects": _objects(contours),
    }


def _bounds(contours: Contours) -> list[float] | None:
    if not any(len(trace.points) for trace in contours.traces):
        return None
    points = np.concatenate([trace.points for trace in contours.traces])
    traced = {trace.section for trace in contours.traces}
    heights = [section.z for section in contours.sections if section.number in traced]
    return [*points.min(axis=0).tolist(), min(heights), *points.max(axis=0).tolist(), max(heights)]


def _objects(contours: Contours) -> dict[str, dict[str, Any]]:
    thickness = {section.number: section.thickness for section in contours.sections}
    objects: dict[str, dict[str, Any]] = {}
    for trace in sorted(contours.traces, key=lambda trace: (trace.name, trace.section)):
        entry = objects.setdefault(
            trace.name,
            {
                "traces": 0,
                "open_traces": 0,
                "first_section": trace.section,
                "last_section": 0,
                "volume_um3": 0.0,
            },
        )
        entry["traces"] += 1
        entry["last_section"] = trace.section
        if trace.closed:
            volume = abs(signed_area(trace.points)) * thickness[trace.section] / 1e9
            entry["volume_um3"] += -volume if trace.hole else volume
        else:
            entry["open_traces"] += 1
    return objects
