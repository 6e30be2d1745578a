"""What a summary says about a stage's result, as plain JSON data that outlives the result in memory."""

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from neuropipe.core.stage import CONTOURS, Found, Kind

if TYPE_CHECKING:
    from neuropipe.core.directives import Finding
    from neuropipe.core.model import Model
    from neuropipe.core.records import Repair


def overview(result: Any, kind: Kind) -> Found:
    if not kind.flows_on:
        # Long tables stay in the stage's own files.
        return {key: value for key, value in result.to_json().items() if key not in kind.long_tables}
    counts: Found
    if kind is CONTOURS:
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
            **topology_of(result),
        }
    return counts | {"repairs": by_kind(result.repairs), "figures": result.history[-1].figures}


def by_kind(items: Iterable["Repair | Finding"]) -> dict[str, int]:
    """Count by kind, the most frequent first."""
    return dict(Counter(item.kind for item in items).most_common())


def topology_of(model: "Model") -> Found:
    return {"independent": model.independent, "capped": model.capped, "review": by_kind(model.review)}
