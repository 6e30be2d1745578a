"""Run the checks on a model, and decide which findings are faults."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from neuropipe.core.execution import parallel_map
from neuropipe.core.model import Model
from neuropipe.formats.meshes.hoppe import DUPLICATE_FACE, Numbering, Slip
from neuropipe.stages.validate.elements import ElementMeasures, beyond_limits, measure_elements
from neuropipe.stages.validate.features import Features, describe
from neuropipe.stages.validate.meetings import classify_pairs
from neuropipe.stages.validate.nesting import find_nested
from neuropipe.stages.validate.options import ValidateOptions
from neuropipe.stages.validate.result import Validation
from neuropipe.stages.validate.statistics import component_figures, summarise
from neuropipe.tissue.faults import Fault, ObjectCheck, Position
from neuropipe.tissue.model_check import NO_OBJECTS, ModelCheck
from neuropipe.tissue.offenders import Offenders, position_of
from neuropipe.tissue.sections import SectionFinder
from neuropipe.tissue.surface_check import SurfaceCheck

_HARMLESS = {"orphan vertex", "coincident vertex", "collapsed edge", DUPLICATE_FACE}
"""None of these leaks. If coincident vertices make faces touch or lose their area, that is the fault."""


@dataclass(frozen=True, eq=False)
class Inspection:
    """A verdict, and the elements behind its faults and remarks."""

    model: Model
    numberings: Mapping[str, Numbering]
    validation: Validation
    faulty: list[Offenders]
    remarkable: list[Offenders]


def inspect_model(
    model: Model,
    options: ValidateOptions,
    numberings: Mapping[str, Numbering] | None = None,
    *,
    within: bool = True,
    between: bool = True,
) -> Inspection:
    """`within` and `between` say whether faces that meet are reported within an object, and between two."""
    numberings = numberings or {}
    if not model.objects:
        empty = Validation({}, (NO_OBJECTS,), 0, model.independent, model.capped)
        return Inspection(model, {}, empty, [], [])
    model_check = ModelCheck(model.objects)
    surfaces, features = model_check.surfaces, parallel_map(describe, model_check.surfaces)
    checks, intersections, found = _search(model_check, model, features, within, between)
    del model_check  # The statistics need as much memory again.
    found += [some for described in features for some in described.remarks]
    figures = {surface.name: described.figures for surface, described in zip(surfaces, features, strict=True)}
    for name in numberings.keys() & figures.keys():
        figures[name]["contiguous_vertices"] = numberings[name].contiguous_vertices
        figures[name]["contiguous_faces"] = numberings[name].contiguous_faces
    statistics = None
    # Every option but `nested` asks for statistics or sets a limit.
    if options != ValidateOptions(nested=options.nested):
        measured = parallel_map(lambda s: _measure(model, s, options), surfaces, "Measuring faces")
        for surface, (_, beyond, more) in zip(surfaces, measured, strict=True):
            found += beyond
            figures[surface.name] |= more
        statistics = summarise([values for values, _, _ in measured]) if options.statistics else None

    findings = [fault for item in numberings.items() for fault in _index_faults(*item)]
    findings += [fault for surface in surfaces for fault in surface.faults] + [some.fault for some in found]
    findings = list(map(SectionFinder(model.envelope).place, findings))
    harmless = _HARMLESS | ({"nested component"} if _allows_nesting(model, options) else set())
    remarks = tuple(fault for fault in findings if fault.kind in harmless)
    validation = Validation(
        checks,
        tuple(fault for fault in findings if fault.kind not in harmless),
        intersections,
        model.independent,
        model.capped,
        remarks,
        () if options.nested else _nesting_warnings(remarks),
        figures,
        statistics,
        tuple(key for key, done in (("self_intersections", within), ("intersections", between)) if not done),
    )
    found = [some for surface in surfaces for some in surface.offenders] + found
    faulty = [some for some in found if some.fault.kind not in harmless]
    return Inspection(model, numberings, validation, faulty, [s for s in found if s.fault.kind in harmless])


def _search(
    model_check: ModelCheck, model: Model, features: list[Features], within: bool, between: bool
) -> tuple[dict[str, ObjectCheck], int, list[Offenders]]:
    """Each object's check, the intersections between objects, and all that takes the BVH to find."""
    # Which way a component should face depends on whether it crosses another of the same object.
    pairs = model_check.collisions(None if within or between else np.diff(model_check.component_starts) > 1)
    checks, found = model_check.orient(pairs)
    owners = model_check.owners(pairs)
    meetings = classify_pairs(model_check, pairs[np.where(owners[:, 0] == owners[:, 1], within, between)])
    found += [some for some in meetings if len(some.fault.objects) == 1 or not model.independent]
    if between and not model.independent:
        found += find_nested(model_check, pairs, [some.bounds for some in features], model.hosts)

    faults = [some.fault for some in meetings]
    tangles = {fault.objects[0]: fault.count for fault in faults if fault.kind == "self-intersection"}
    checks = {name: replace(check, self_intersections=tangles.get(name, 0)) for name, check in checks.items()}
    return checks, sum(fault.count for fault in faults if fault.kind == "intersection"), found


def _nesting_warnings(remarks: tuple[Fault, ...]) -> tuple[str, ...]:
    nested = [remark.objects for remark in remarks if remark.kind == "nested component"]
    if not nested:
        return ()
    (inner, outer), others = nested[0], len({names[0] for names in nested}) - 1
    more = f", and {others:,} more inside others" if others else ""
    return (f"{inner} lies inside {outer}{more}. That is right for an organelle; see --nested.",)


def _allows_nesting(model: Model, options: ValidateOptions) -> bool:
    """Only `tile` records organelles. In any other model, an object inside another may well be one."""
    if options.nested is None:
        return not any(step.stage == "tile" for step in model.history)
    return options.nested == "allow"


def _measure(
    model: Model, surface: SurfaceCheck, options: ValidateOptions
) -> tuple[ElementMeasures, list[Offenders], dict[str, Any]]:
    values, edges = measure_elements(surface.mesh)
    beyond = beyond_limits(model.objects[surface.name], surface, values, edges, options)
    if not options.statistics:
        return values, beyond, {}
    return values, beyond, {"statistics": summarise([values]), "by_component": component_figures(surface)}


def slip_position(slip: Slip) -> Position | None:
    return position_of(np.array(slip.near)) if slip.near else None


def _index_faults(name: str, numbering: Numbering) -> list[Fault]:
    """The faults in the indices of a `.mesh` file."""
    by_kind = defaultdict(list)
    for slip in numbering.slips:
        by_kind[slip.kind].append(slip)
    return [Fault(kind, (name,), len(slips), slip_position(slips[0])) for kind, slips in by_kind.items()]
