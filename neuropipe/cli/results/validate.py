"""A verdict as a few lines for a person."""

import textwrap
from collections import Counter
from typing import Any

from neuropipe.cli.summary import Row, caveat_rows, under
from neuropipe.cli.terminal import counted, labelled, table
from neuropipe.geometry.findings import Fault

_FAULTS_SHOWN = 10
_OBJECTS_SHOWN = 6
_TEXT_WIDTH = 68


def headline_rows(validation: dict[str, Any]) -> list[Row]:
    return [("Verdict", verdict(validation))]


def verdict(validation: dict[str, Any]) -> str:
    if validation["valid"] and validation["intersections"]:
        pairs = counted(validation["intersections"], "intersection")
        return f"valid, object by object; the {pairs} between them count as no fault"
    if validation["valid"]:
        return "valid: closed, manifold, outward, and no intersections"
    faulty = {name for fault in validation["faults"] for name in fault["objects"]}
    return f"NOT VALID: faults in {len(faulty):,} of {counted(len(validation['objects']), 'object')}"


def fault_lines(validation: dict[str, Any]) -> list[str]:
    """Totals by kind, and then the worst faults with their places."""
    faults = sorted(validation["faults"], key=lambda fault: -fault["count"])
    text = []
    if len(faults) > _FAULTS_SHOWN:
        kinds = Counter(fault["kind"] for fault in faults)
        totals = ", ".join(f"{kind} ({count:,})" for kind, count in kinds.most_common())
        text += labelled(under("Faults", textwrap.wrap(totals, _TEXT_WIDTH, break_on_hyphens=False)))
        text.append(f"The largest {_FAULTS_SHOWN} of {len(faults):,} (--json lists all):")
    return text + [f"  {Fault(**fault)}" for fault in faults[:_FAULTS_SHOWN]]


def lines(validation: dict[str, Any]) -> list[str]:
    objects = validation["objects"]
    faces = sum(check["faces"] for check in objects.values())
    text = labelled(
        [("Objects", f"{len(objects):,}"), ("Faces", f"{faces:,}"), ("Verdict", verdict(validation))]
    )
    text += [*labelled(caveat_rows(validation)), *fault_lines(validation)]
    if 0 < len(objects) <= _OBJECTS_SHOWN:
        heading = ("Object", "Faces", "Components", "Genus", "Area µm²", "Volume µm³")
        text += ["", *table([heading, *(_object_row(name, check) for name, check in objects.items())])]
    return text


def _object_row(name: str, check: dict[str, Any]) -> tuple[str, ...]:
    counts = ("-" if check[key] is None else f"{check[key]:,}" for key in ("faces", "components", "genus"))
    sizes = (
        "-" if check[key] is None else f"{check[key] / unit:.4g}"
        for key, unit in (("area", 1e6), ("volume", 1e9))
    )
    return name, *counts, *sizes
