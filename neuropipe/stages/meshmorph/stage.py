"""The meshmorph stage."""

import math
from dataclasses import replace

import numpy as np

from neuropipe.core.errors import InputError
from neuropipe.core.model import Model
from neuropipe.core.records import record_step
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.stages.meshmorph.assignments import Assignments, assign
from neuropipe.stages.meshmorph.options import MeshmorphOptions
from neuropipe.stages.meshmorph.outcome import Ending, ending_of, outcome_figures, widths_given, widths_of
from neuropipe.stages.meshmorph.solver import Solver
from neuropipe.stages.meshmorph.targets import Reading
from neuropipe.tissue.assembly import assemble, with_vertices
from neuropipe.tissue.changes import change_warnings, large_changes, total_change
from neuropipe.tissue.faces import volumes_of
from neuropipe.tissue.membranes import find_membranes
from neuropipe.tissue.model_check import ModelCheck
from neuropipe.tissue.proofs import proof_of
from neuropipe.tissue.scraps import without_scraps
from neuropipe.tissue.sections import moved_envelope
from neuropipe.tissue.surface_check import SurfaceCheck
from neuropipe.tissue.untangling.separation import untangle, untangling_warnings
from neuropipe.tissue.validity import faults_of, require_caps, require_valid

_OF_THE_HULL = (
    "these meshes have no envelope, so the volume fraction is of their convex hull; "
    "if that takes in hollows around the tissue, the width comes out too narrow"
)
_FINEST = 20.0
"""Nanometres. Untangling divides no edge that is shorter than the width, or without one, than this."""
_LARGE_CHANGE = 1 / 3
"""Cells are meant to give up volume, so only one that changes by more than this share is named."""


def meshmorph(model: Model, options: MeshmorphOptions) -> Model:
    """Move facing membranes until the extracellular space meets the target.

    The outer face of the tissue stays where it is, thin sheets and necks are not squeezed shut, and
    organelles stay inside their hosts. A valid model keeps its faces. Objects that start out intersecting are
    parted first, which may add some. Needs near-equilateral triangles, as `remesh` makes them. A target out
    of reach gives the nearest model and a warning in the figures. Raises ModelError if `model` is not closed
    or cannot be untangled.
    Follows the spring model of Kinney (2009), section II.1.F.
    """
    require_caps(model, "meshmorph")
    if model.independent:
        raise InputError(
            "meshmorph needs objects that keep apart, and this model was tiled with --independent"
        )
    model, scraps = without_scraps(model)
    given, assigned = model, assign(model.objects, options)
    model, untangling = untangle(
        _scaled(model, options.scale), "the input of meshmorph", options.width or _FINEST
    )
    if untangling:
        # It may have new vertices. The first call refused an idle pattern before that work.
        assigned = assign(model.objects, options)
    is_as_given = not untangling and set(options.scale) == {1.0}
    widths = None if is_as_given else widths_given(given, apart=not untangling)
    result, surfaces, widths, ending = _solve(model, options, assigned, widths)
    figures = outcome_figures(ending, widths, find_membranes(surfaces, result.hosts, apart=True))
    after = {surface.name: surface.check.volume or 0.0 for surface in surfaces}
    if options.volume_fraction and not model.envelope:
        figures["warnings"].append(_OF_THE_HULL)
    before = volumes_of(given.objects)
    figures |= {"volume_change": total_change(before, after), "proof": proof_of(result)}
    scaled = {name: volume * math.prod(options.scale) for name, volume in before.items()}
    if untangling:
        figures["untangling"] = untangling
        parted = large_changes(scaled, volumes_of(model.objects))
        figures["warnings"] += change_warnings(parted, "it was parted from what it overlapped")
    resized = change_warnings(
        large_changes(scaled, after, _LARGE_CHANGE), "it is thin beside the space around it"
    )
    figures["warnings"] += [*untangling_warnings(untangling), *resized, *scraps]
    return replace(result, history=(*model.history, record_step("meshmorph", options, figures)))


def _solve(
    model: Model, options: MeshmorphOptions, assigned: Assignments, widths: Reading | None
) -> tuple[Model, list[SurfaceCheck], Reading, Ending]:
    """The valid result, its objects as checked, the `widths` or else those of `model`, and how it ended."""
    meshes = list(model.objects.values())
    whole = assemble(meshes)
    surface = GuardedSurface(whole.vertices, whole.faces, whole.component)
    assigned = Assignments(assigned.frozen[whole.source], assigned.own_width[whole.source])
    widths = widths or widths_of(surface)
    solver = Solver(surface, options, model.envelope, assigned)
    solver.run()

    def moved() -> Model:
        return replace(
            model,
            objects=dict(zip(model.objects, with_vertices(meshes, whole, surface.vertices), strict=True)),
        )

    check = ModelCheck((result := moved()).objects)
    if faults_of(result, check)[1]:
        solver.guard_thoroughly()
        check = ModelCheck((result := moved()).objects)
        require_valid(result, "the result of meshmorph", check)
    return result, check.surfaces, widths, ending_of(solver)


def _scaled(model: Model, factors: tuple[float, ...]) -> Model:
    """Enlarge about the origin. Repairs and findings keep their positions, which refer to the traces."""
    if set(factors) == {1.0}:
        return model
    objects = {name: replace(mesh, vertices=mesh.vertices * factors) for name, mesh in model.objects.items()}
    envelope = moved_envelope(model.envelope, np.array(factors), np.zeros(3))
    return replace(model, objects=objects, envelope=envelope)
