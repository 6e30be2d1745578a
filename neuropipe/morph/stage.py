"""The meshmorph stage."""

from dataclasses import replace

import numpy as np

from neuropipe.errors import InputError
from neuropipe.execution import report_progress
from neuropipe.geometry.assembly import assemble
from neuropipe.geometry.guard import GuardedSurface
from neuropipe.model import Model, join_meshes, split_mesh
from neuropipe.morph.boundary import find_boundary
from neuropipe.morph.options import MeshmorphOptions
from neuropipe.morph.relaxation import Springs, relax
from neuropipe.morph.surroundings import look_around, width_percentiles
from neuropipe.promise import require_caps, require_promise
from neuropipe.records import record_step

_LABEL = "Relaxing membranes"
_MOST_ROUNDS = 30
_LEAST_THICKNESS = 15.0
"""Nanometres: two lipid bilayers and a little cytoplasm."""
_SETTLED = 0.01
"""Relaxation has converged when a round at full gain would move the membranes this share of the width."""


def meshmorph(model: Model, options: MeshmorphOptions) -> Model:
    """Move facing membranes until they are `options.width` apart. Only vertex positions change.

    The outer face of the tissue stays where it is, thin sheets and necks are not squeezed shut, and
    organelles stay inside their hosts. Needs near-equilateral triangles, as `remesh` makes them.
    Raises ModelError if `model` is not valid. Follows the spring model of Kinney (2009), section II.1.F.
    """
    require_caps(model, "meshmorph")
    if model.independent:
        raise InputError(
            "meshmorph needs objects that keep apart, and this model was tiled with --independent"
        )
    require_promise(model, "the input of meshmorph")
    meshes = list(model.objects.values())
    whole = assemble(meshes)
    surface = GuardedSurface(whole.vertices, whole.faces, whole.component)
    extracellular = surface.in_open_space()[whole.component]
    depth = 1.5 * _LEAST_THICKNESS

    report_progress(_LABEL, 0, _MOST_ROUNDS)
    around = look_around(surface, extracellular, options.width, depth)
    width_before = width_percentiles(surface, around)
    springs = Springs(
        options.width,
        _LEAST_THICKNESS,
        surface.vertices,
        surface.shape.normal,
        np.sqrt(surface.shape.spacing),
        find_boundary(surface, around.gap < options.width),
        np.stack([surface.vertices.min(axis=0), surface.vertices.max(axis=0)]),
    )
    rounds, converged = 0, False
    while rounds < _MOST_ROUNDS and not converged:
        before = surface.vertices
        surface.advance(relax(surface, springs, around, 1.0))
        around = look_around(surface, extracellular, options.width, depth)
        moves = np.abs(np.einsum("ij,ij->i", surface.vertices - before, surface.shape.normal))
        converged = bool(
            moves[~springs.boundary.outer].sum()
            <= _SETTLED * options.width * np.count_nonzero(~springs.boundary.outer)
        )
        rounds += 1
        report_progress(_LABEL, _MOST_ROUNDS if converged else rounds, _MOST_ROUNDS)

    figures = {
        "iterations": rounds,
        "converged": converged,
        "width_before_nm": width_before,
        "width_after_nm": width_percentiles(surface, around),
    }
    joined, owner = join_meshes(meshes)
    joined.vertices[whole.source] = surface.vertices
    result = replace(
        model,
        objects={
            name: replace(old, vertices=new.vertices)
            for (name, old), new in zip(
                model.objects.items(), split_mesh(joined, owner, len(meshes)), strict=True
            )
        },
        history=(*model.history, record_step("meshmorph", options, figures)),
    )
    require_promise(result, "the result of meshmorph")
    return result
