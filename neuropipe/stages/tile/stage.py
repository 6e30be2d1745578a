"""The tile stage: closed surfaces from contours, for all objects at once.

1. `planar` makes each section a clean planar map of profiles, with a gap between them.
2. `correspondence` decides which profiles are joined from section to section.
3. `surface` fills each slab, the space between two neighbouring sections, so that no faces can meet.

Kinney (2009, section II.1.D) tiled each object on its own, after Bajaj, Coyle and Lin (1996), and had to
remove the intersections afterwards. Contours from a label volume go another way: see `labels`.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from neuropipe.core.contours import Contours, Section
from neuropipe.core.errors import InputError
from neuropipe.core.execution import meanwhile, parallel_map, report_progress
from neuropipe.core.model import Model
from neuropipe.core.records import Repair, record_step
from neuropipe.stages.tile.correspondence.decisions import decide_joins
from neuropipe.stages.tile.correspondence.directives import resolve_directives, without_lost_regions
from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph
from neuropipe.stages.tile.correspondence.review import review_topology, with_workable_remedies
from neuropipe.stages.tile.envelope import tissue_envelope
from neuropipe.stages.tile.marking.regions import mark_synapses
from neuropipe.stages.tile.options import TileOptions
from neuropipe.stages.tile.planar.drawing import read_drawing
from neuropipe.stages.tile.planar.nesting import find_organelles, overlap_warnings
from neuropipe.stages.tile.planar.parting import part_profiles, thin_objects, trimming_warnings
from neuropipe.stages.tile.regions import mark_regions
from neuropipe.stages.tile.sections import usable_directives, usable_sections
from neuropipe.stages.tile.surface.stack import require_room, tile_objects
from neuropipe.tissue.constants import CLEFT_WIDTH, Precision
from neuropipe.tissue.faults import ObjectCheck
from neuropipe.tissue.model_check import ModelCheck
from neuropipe.tissue.proofs import proof_of
from neuropipe.tissue.validity import require_valid


def tile(contours: Contours, options: TileOptions | None = None) -> Model:
    """Join the outlines of each name into closed surfaces that meet neither themselves nor one another.

    Outlines of one name on neighbouring sections are joined where they overlap and capped where they do
    not, unless a directive says otherwise. A cell that pokes into another gets a pocket; one that stays
    wholly inside is an organelle. Markers become cleft and perisynaptic regions. The triangles include
    slivers: `remesh` comes next. Contours with a `grid` are meshed from its voxels: a boundary that two cells
    share is smoothed once, each gives way by half the gap, and the walls close them flat.
    Raises InputError if no trace encloses any area, a directive cannot be followed, or the model would be
    too large.
    """
    options = options or TileOptions()
    sections, ignored = usable_sections(contours, options)
    if contours.grid:
        # It loads parts of scipy that traces can do without.
        from neuropipe.stages.tile.labels import tile_labels

        model, own = tile_labels(contours, contours.grid, sections, options)
        check = ModelCheck(model.objects)
    else:
        model, own, check = _tile_traces(contours, sections, options)
    scale = options.cleft_width / CLEFT_WIDTH
    checks = require_valid(model, "the result of tile", check)
    surface = check.whole._replace(labels=check.component_owner.astype(np.int32)[check.whole.labels])
    del check
    marking = mark_synapses(
        model.objects, surface, contours.markers, sections, options.perisynaptic_width, scale
    )
    model = replace(
        model,
        objects=marking.objects,
        repairs=(*contours.repairs, *ignored, *model.repairs),
        colours={name: colour for name, colour in contours.colours.items() if name in marking.objects},
    )
    warnings = own.pop("warnings") + marking.warnings
    figures = {
        **_describe(checks, model),
        **own,
        **marking.figures,
        "proof": proof_of(model),
        "warnings": warnings,
    }
    return replace(model, history=(*contours.history, record_step("tile", options, figures)))


def _tile_traces(
    contours: Contours, sections: Sequence[Section], options: TileOptions
) -> tuple[Model, dict[str, Any], ModelCheck]:
    """The model, its own figures, and the start of its check."""
    if options.lattice_spacing:
        raise InputError("lattice_spacing is for labels, and these contours are traces")
    graph, cleaning, warnings = _clean_sections(contours, sections, options)
    require_room(graph)
    given, left_out = usable_directives(contours, options)
    given, lost = without_lost_regions(graph, given, set(contours.directives))
    directives = resolve_directives(graph, given)
    report_progress("Deciding the topology", 0, 1)
    undecided = graph.copy()
    warnings += left_out + lost + decide_joins(graph, directives, options)
    report_progress("Deciding the topology", 1, 1)

    with meanwhile(lambda: with_workable_remedies(review_topology(graph), undecided, given)) as review:
        objects = mark_regions(tile_objects(graph, options.caps), graph, directives["region"])
        findings = review()
    with meanwhile(
        lambda: tissue_envelope(sections, graph.profiles, options.cleft_width / CLEFT_WIDTH)
    ) as envelope:
        check = ModelCheck(objects)
        repairs = (*cleaning, *graph.repairs)
        model = Model(
            objects,
            _hosts(graph),
            envelope(),
            repairs,
            review=findings,
            independent=options.independent,
            capped=options.caps,
        )
    dropped = {repair.object for repair in cleaning if repair.kind == "trace dropped"}
    for name in sorted(dropped - set(model.objects)):
        warnings.append(f"{name} is not in the model: its traces are too thin, or covered by others")
    return model, {"warnings": warnings}, check


def _clean_sections(
    contours: Contours, sections: Sequence[Section], options: TileOptions
) -> tuple[CorrespondenceGraph, list[Repair], list[str]]:
    precision, traces = Precision(options.tracing_error), defaultdict(list)
    for trace in contours.traces:
        traces[trace.section].append(trace)
    drawings = parallel_map(
        lambda number: read_drawing(number, traces[number], options.gap, options.independent, precision),
        [section.number for section in sections],
        "Comparing traces",
    )
    hosts, thin = find_organelles(drawings), thin_objects(drawings, options.gap)
    profiles = parallel_map(
        lambda level: part_profiles(drawings[level], hosts[level], options.gap, thin),
        range(len(sections)),
        "Parting traces",
    )
    if not any(profiles):
        raise InputError("there is nothing to tile: no closed trace encloses any area")
    repairs = [repair for drawing in drawings for repair in drawing.log.repairs]
    warnings = overlap_warnings(drawings, hosts)
    warnings += trimming_warnings(drawings, profiles)
    if thin:
        subject = min(thin) + (f" and {len(thin) - 1:,} more are" if len(thin) > 1 else " is")
        advice = "exclude marks that are not cells, or check the units"
        warnings.append(f"{subject} nowhere as wide as a membrane; {advice}")
    graph = CorrespondenceGraph(sections, profiles, options.gap, precision, options.independent, thin)
    return graph, repairs, warnings


def _hosts(graph: CorrespondenceGraph) -> dict[str, tuple[str, ...]]:
    hosts = defaultdict(set)
    for key in graph.all_keys():
        host = graph.host_of(key)
        if host and not graph[key].inward and not graph[host].inward:
            hosts[graph[key].name].add(graph[host].name)
    return {name: tuple(sorted(some)) for name, some in sorted(hosts.items())}


def _describe(checks: dict[str, ObjectCheck], model: Model) -> dict[str, Any]:
    figures: dict[str, Any] = {
        "objects": len(checks),
        "faces": sum(check.faces for check in checks.values()),
        "area_um2": round(sum(check.area or 0 for check in checks.values()) / 1e6, 6),
    }
    if model.capped:
        cells = [check.volume or 0 for name, check in checks.items() if name not in model.hosts]
        figures["volume_um3"] = round(sum(cells) / 1e9, 6)
    return figures
