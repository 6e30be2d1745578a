"""The measure stage."""

from collections.abc import Callable, Collection
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.execution import all_of, meanwhile, parallel_map, report_progress
from neuropipe.core.model import Mesh, Model
from neuropipe.core.names import matches
from neuropipe.geometry.groups import group_by, take_rows
from neuropipe.geometry.sampling import in_box, spread_samples
from neuropipe.geometry.triangles import angle_weighted_normals
from neuropipe.stages.measure.figures import SampleTable, ecs_figures, vertex_figures, width_histogram
from neuropipe.stages.measure.options import Groups, MeasureOptions
from neuropipe.stages.measure.result import Measurement
from neuropipe.stages.measure.shell_elements import shell_volumes
from neuropipe.stages.measure.synaptic import synapse_figures, synaptic_places
from neuropipe.stages.measure.verdict import area_on_walls, find_sparseness, find_warnings
from neuropipe.tissue.envelope import Domain, box_domain, domain_of
from neuropipe.tissue.gaps import LARGEST_BALL, measure_gaps
from neuropipe.tissue.membranes import Membranes, closed_surfaces, find_membranes
from neuropipe.tissue.proofs import is_proved_apart
from neuropipe.tissue.space import classify_samples, order_of, tidy, whole_widths
from neuropipe.tissue.surface_check import SurfaceCheck
from neuropipe.tissue.volume_fraction import volume_fraction

_LABEL = "Measuring"
_STEPS = 4


def measure(model: Model, options: MeasureOptions | None = None) -> Measurement:
    """Find the volume fraction and width of the extracellular space, and part it into sheets and tunnels.

    Objects must be closed and face outward, or ModelError is raised. They may overlap, where the width is
    negative. Organelles and the outer face of the tissue have no width. Follows Kinney and others (2013).
    """
    options = options or MeasureOptions()
    report_progress(_LABEL, 0, _STEPS)
    proved = is_proved_apart(model)
    surfaces = closed_surfaces(model, "measure", proved)
    membranes = find_membranes(surfaces, model.hosts, proved)
    vertices, faces = membranes.surface[:2]
    report_progress(_LABEL, 1, _STEPS)
    with meanwhile(lambda: _find_space(model, membranes, options)) as space:
        table, sampled_faces, points = _measure_samples(membranes, space, options)
        domain, fraction, _ = space()
    box = domain.bounds if options.box else None
    places = synaptic_places(model, membranes, sampled_faces, points)
    on_walls = area_on_walls(model, points, table.areas)
    del points
    order, widths, (vertex_width, vertex_class) = all_of(
        lambda: order_of(table.widths),
        # In a box, most samples may lie outside and have no area.
        lambda: {} if options.box else {"width_nm": whole_widths(table.widths, table.areas)},
        lambda: vertex_figures(table, sampled_faces, faces, len(vertices)),
    )
    table = SampleTable._make(take_rows(column, order) for column in table)
    owners = take_rows(membranes.owner[faces[:, 0]][sampled_faces], order)
    whole, histogram, synapses, groups, objects = all_of(
        lambda: ecs_figures(table, float(table.volumes.sum())) | widths,
        lambda: width_histogram(table),
        lambda: places and synapse_figures(places, table, order, box),
        lambda: _group_figures(options.group, surfaces, table, owners),
        lambda: _object_figures(
            surfaces, table, owners, set(np.flatnonzero(np.bincount(membranes.owner)).tolist())
        ),
    )
    del whole["ecs_share"]
    figures = {
        "volume_fraction": tidy(fraction),
        "within": "box" if options.box else "envelope" if model.envelope else "convex hull",
        "bounds_nm": domain.bounds.ravel().tolist(),
        "cone_degrees": options.cone,
        "tissue_um3": tidy(domain.volume / 1e9),
        "shells_um3": whole["ecs_um3"],
        **whole,
        "ecs_um3": tidy(fraction * domain.volume / 1e9),
        "overlap_area_um2": tidy(table.areas[table.widths < 0].sum() / 1e6),
        "width_histogram": histogram,
        "synapses": synapses,
        "groups": groups,
        "objects": objects,
    }
    sparseness = find_sparseness(figures, on_walls)
    warnings = [sparseness] if sparseness else []
    warnings += find_warnings(figures, model, vertices, sparse=bool(sparseness))
    report_progress(_LABEL, _STEPS, _STEPS)
    figures = {"sparse": bool(sparseness), "warnings": warnings, **figures}
    return Measurement(figures, Mesh(vertices, faces), vertex_width, vertex_class, membranes.owner)


class _Space(NamedTuple):
    domain: Domain
    fraction: float
    normals: Floats
    """Of the vertices."""


def _find_space(model: Model, membranes: Membranes, options: MeasureOptions) -> _Space:
    vertices, faces = membranes.surface[:2]
    domain = box_domain(options.box) if options.box else domain_of(model.envelope, vertices)
    return _Space(domain, volume_fraction(vertices, faces, domain), angle_weighted_normals(vertices, faces))


def _measure_samples(
    membranes: Membranes, space: Callable[[], _Space], options: MeasureOptions
) -> tuple[SampleTable, Ints, Floats]:
    """Also gives the face and the place of each sample."""
    vertices, faces = membranes.surface[:2]
    # A membrane outside a box still owns the space that reaches from it into the box.
    margin = np.array([[-LARGEST_BALL], [LARGEST_BALL]])
    near = box_domain(options.box).bounds + margin if options.box else None
    samples = spread_samples(vertices, faces, near)
    gaps = measure_gaps(membranes.surface, samples, membranes.overlapping, options.cone)
    report_progress(_LABEL, 2, _STEPS)
    domain, _, normals = space()
    volumes = shell_volumes(vertices, faces, normals, samples, gaps.heights, domain)
    areas = samples.areas * in_box(samples.points, domain.bounds) if options.box else samples.areas
    kinds = classify_samples(membranes.surface, samples, gaps)
    report_progress(_LABEL, 3, _STEPS)
    return SampleTable(gaps.widths, areas, volumes, kinds), samples.faces, samples.points


def _sizes(surfaces: list[SurfaceCheck]) -> dict[str, float]:
    """Of whole objects, whatever part of them is measured."""
    return {
        "volume_um3": tidy(sum(surface.components.volumes.sum() for surface in surfaces) / 1e9),
        "surface_um2": tidy(sum(surface.components.areas.sum() for surface in surfaces) / 1e6),
    }


def _object_figures(
    surfaces: list[SurfaceCheck], table: SampleTable, owners: Ints, cells: Collection[int]
) -> dict[str, Any]:
    whole_volume = float(table.volumes.sum())
    start, rows = group_by(owners, len(surfaces))
    found = parallel_map(lambda own: ecs_figures(table.at(own), whole_volume), np.split(rows, start[1:-1]))
    return {
        surface.name: {"organelle": index not in cells, **_sizes([surface]), **found[index]}
        for index, surface in enumerate(surfaces)
    }


def _group_figures(
    groups: Groups, surfaces: list[SurfaceCheck], table: SampleTable, owners: Ints
) -> dict[str, Any]:
    figures, whole_volume = {}, float(table.volumes.sum())
    for name, patterns in groups:
        chosen = [matches(surface.name, patterns) for surface in surfaces]
        members, own = list(compress(surfaces, chosen)), table.at(np.flatnonzero(np.array(chosen)[owners]))
        figures[name] = {"objects": len(members), **_sizes(members), **ecs_figures(own, whole_volume)}
    return figures
