"""What a summary says about a stage's result, as plain JSON data that outlives the result in memory."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from neuropipe.pipeline.stages import Kind

if TYPE_CHECKING:
    from neuropipe.core.directives import Finding
    from neuropipe.core.model import Model
    from neuropipe.core.records import Repair

_TABLES = {Kind.MEASUREMENT: ("objects",), Kind.CONTACTS: ("contacts", "synapses")}


def overview(result: Any, kind: Kind) -> dict[str, Any]:
    if not kind.flows_on:
        # Long tables stay in the stage's own files.
        return {key: value for key, value in result.to_json().items() if key not in _TABLES.get(kind, ())}
    counts: dict[str, Any]
    if kind is Kind.CONTOURS:
        counts = {
            "objects": len({trace.name for trace in result.traces}),
            "sections": len(result.sections),
            "traces": len(result.traces),
            "directives": len(result.directives),
        }
    else:
        counts = {
            "objects": len(result.objects),
            "faces": sum(len(mesh.faces) for mesh in result.objects.values()),
            "organelles": len(result.hosts),
            **_topology(result),
        }
    return counts | {"repairs": _by_kind(result.repairs), "figures": result.history[-1].figures}


def _by_kind(items: Iterable["Repair | Finding"]) -> dict[str, int]:
    """Count by kind, the most frequent first."""
    return dict(Counter(item.kind for item in items).most_common())


def _topology(model: "Model") -> dict[str, Any]:
    return {"independent": model.independent, "capped": model.capped, "review": _by_kind(model.review)}


def contents(data: Any, kind: Kind) -> dict[str, Any]:
    """What `info` says about a series, contours or a model, object by object."""
    if kind is Kind.MODEL:
        facts = _model_contents(data)
    else:
        from neuropipe.stages.parse.summary import summarise_contours, summarise_series

        facts = summarise_series(data) if kind is Kind.SERIES else summarise_contours(data)
    if kind is not Kind.SERIES:
        facts |= {"repairs": _by_kind(data.repairs), "history": [asdict(step) for step in data.history]}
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
        "regions": {
            name: {region: len(faces) for region, faces in mesh.regions.items()}
            for name, mesh in model.objects.items()
            if mesh.regions
        },
        **_topology(model),
    }
