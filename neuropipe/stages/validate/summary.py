"""A verdict as a few lines for a person."""

import textwrap
from collections import Counter

from neuropipe.core.stage import Found
from neuropipe.core.text import Row, counted, labelled, under
from neuropipe.stages.summaries import caveat_rows
from neuropipe.stages.validate import summary_tables as tables
from neuropipe.tissue.faults import Fault, counted_kind

_FAULTS_SHOWN = 8
_OBJECTS_SHOWN = 6
_TEXT_WIDTH = 68


def headline(results: list[Found]) -> list[Row]:
    return [("Verdict", _verdict(results[-1]))]


def _verdict(validation: Found) -> str:
    objects = validation["objects"]
    if not validation["valid"]:
        faulty = {name for fault in validation["faults"] for name in fault["objects"]}
        return f"NOT VALID: faults in {len(faulty):,} of {counted(len(objects), 'object')}"
    if validation["intersections"] is None:
        return "closed, manifold and outward; intersections were not checked"
    if any(check["self_intersections"] is None for check in objects.values()):
        return "closed, manifold and outward; self-intersections were not checked"
    if validation["intersections"]:
        pairs = counted(validation["intersections"], "intersection")
        return f"valid, object by object; the {pairs} between them count as no fault"
    return "valid: closed, manifold, outward, and no intersections"


def fault_lines(validation: Found) -> list[str]:
    """Totals by kind, and then the largest faults with their places, every kind's largest first."""
    faults = sorted(validation["faults"], key=lambda fault: -fault["count"])
    text = []
    if len(faults) > _FAULTS_SHOWN:
        # One hole leaks as surely as a thousand intersections, and must not be crowded out by them.
        largest = {fault["kind"]: id(fault) for fault in reversed(faults)}
        faults.sort(key=lambda fault: largest[fault["kind"]] != id(fault))
        text += labelled(_wrapped("Faults", _totals_by_kind(faults)))
        text.append(f"The largest {_FAULTS_SHOWN} of {len(faults):,} (validate -p or --json lists all):")
    return text + [f"  {Fault(**fault)}" for fault in faults[:_FAULTS_SHOWN]]


def lines(validation: Found, every_object: bool = False) -> list[str]:
    """The verdict comes last, where it stays on the screen."""
    objects, totals = validation["objects"], validation["totals"]
    text = []
    if "statistics" in totals:
        if every_object and len(objects) > 1:
            for name, check in objects.items():
                text += [*tables.statistics_table(check["statistics"], name), ""]
        text += [
            *tables.histograms(totals["statistics"]),
            *tables.statistics_table(totals["statistics"]),
            "",
        ]
    if len(objects) == 1:
        text += tables.component_table(next(iter(objects.values())))
    elif every_object or 0 < len(objects) <= _OBJECTS_SHOWN:
        text += [*tables.object_table(objects), ""]
    rows = [*tables.total_rows(validation), *_wrapped("Remarks", _remarks(validation))]
    return (
        text + labelled([*rows, *headline([validation]), *caveat_rows(validation)]) + fault_lines(validation)
    )


def _remarks(validation: Found) -> str:
    remarks = [_totals_by_kind(validation["remarks"])]
    for key, noun in (("contiguous_vertices", "vertex"), ("contiguous_faces", "face")):
        if count := sum(check.get(key) is False for check in validation["objects"].values()):
            remarks.append(f"{noun} indices not contiguous from 1 in {counted(count, 'file')}")
    return ", ".join(filter(None, remarks)) or "none"


def _totals_by_kind(faults: list[Found]) -> str:
    totals = Counter[str]()
    for fault in faults:
        totals[fault["kind"]] += fault["count"]
    return ", ".join(counted_kind(count, kind) for kind, count in totals.most_common())


def _wrapped(label: str, text: str) -> list[Row]:
    return under(label, textwrap.wrap(text, _TEXT_WIDTH, break_on_hyphens=False))
