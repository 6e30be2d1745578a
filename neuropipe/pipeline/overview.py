"""What a summary says about a stage's result, as plain JSON data that outlives the result in memory."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from neuropipe.pipeline.stages import Kind

if TYPE_CHECKING:
    from neuropipe.model import Model
    from neuropipe.records import Repair


def overview(result: Any, kind: Kind) -> dict[str, Any]:
    if kind is Kind.VALIDATION:
        return result.to_json()
    if kind is Kind.CONTOURS:
        counts = {
            "objects": len({trace.name for trace in result.traces}),
            "sections": len(result.sections),
            "traces": len(result.traces),
        }
    else:
        counts = {
            "objects": len(result.objects),
            "faces": sum(len(mesh.faces) for mesh in result.objects.values()),
        }
    return counts | {"repairs": count_repairs(result.repairs), "figures": result.history[-1].figures}


def count_repairs(repairs: Iterable["Repair"]) -> dict[str, int]:
    """Count by kind, the most frequent first."""
    return dict(Counter(repair.kind for repair in repairs).most_common())


def contents(data: Any, kind: Kind) -> dict[str, Any]:
    """What `info` says about a series, contours or a model, object by object."""
    if kind is Kind.MODEL:
        facts = _model_contents(data)
    else:
        from neuropipe.parse.summary import summarise_contours, summarise_series

        facts = summarise_series(data) if kind is Kind.SERIES else summarise_contours(data)
    if kind is not Kind.SERIES:
        facts |= {"repairs": count_repairs(data.repairs), "history": [asdict(step) for step in data.history]}
    return {"kind": kind.name.lower(), **facts}


def _model_contents(model: "Model") -> dict[str, Any]:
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
    }
