"""The tile stage."""

from collections import defaultdict

import numpy as np
import shapely

from neuropipe.arrays import Floats, Ints
from neuropipe.contours import Contours
from neuropipe.errors import InputError
from neuropipe.execution import parallel_map
from neuropipe.model import Mesh, Model, split_mesh
from neuropipe.promise import require_promise
from neuropipe.records import Repair, record_step
from neuropipe.tiling.envelope import tissue_envelope
from neuropipe.tiling.options import TileOptions
from neuropipe.tiling.organelles import find_organelles
from neuropipe.tiling.planar import CARVED, Profile, clean_section
from neuropipe.tiling.stack import tile_stack


def tile(contours: Contours, options: TileOptions | None = None) -> Model:
    """Join the outlines of each name into closed surfaces that meet neither themselves nor one another.

    Outlines of one name on neighbouring sections are joined where they overlap, and capped where they do
    not. A cell that pokes into another gets a pocket; one that stays wholly inside is an organelle.
    The triangles include slivers: `remesh` comes next. Raises InputError if no trace encloses any area.
    """
    options = options or TileOptions()
    profiles, repairs = _clean_sections(contours, options.gap)
    names = sorted({profile.name for some in profiles for profile in some})
    if not names:
        raise InputError("there is nothing to tile: no closed trace encloses any area")
    mesh, owner = tile_stack(contours.sections, profiles, names, options.gap)

    nesting = find_organelles(mesh, owner, *_drawn_holes(contours, names))
    hosts: dict[str, tuple[str, ...]] = {
        names[guest]: (names[host],) for guest, host in nesting.hosts.items()
    }
    repairs = [
        repair for repair in repairs if repair.kind != CARVED or hosts.get(repair.detail) != (repair.object,)
    ]
    objects = dict(zip(names, split_mesh(*_keep_faces(mesh, owner, nesting.kept), len(names)), strict=True))

    checks = require_promise(Model(objects), "the result of tile")
    figures = {
        "objects": len(objects),
        "faces": sum(check.faces for check in checks.values()),
        "volume_um3": round(sum(checks[name].volume or 0 for name in names if name not in hosts) / 1e9, 6),
        "area_um2": round(sum(check.area or 0 for check in checks.values()) / 1e6, 6),
    }
    return Model(
        objects,
        hosts,
        tissue_envelope(contours.sections, profiles),
        (*contours.repairs, *repairs),
        (*contours.history, record_step("tile", options, figures)),
    )


def _clean_sections(contours: Contours, gap: float) -> tuple[list[list[Profile]], list[Repair]]:
    _require_stack(contours)
    traces = defaultdict(list)
    for trace in contours.traces:
        traces[trace.section].append(trace)
    cleaned = parallel_map(
        lambda section: clean_section(section.number, traces[section.number], gap),
        contours.sections,
        "Cleaning sections",
    )
    return [profiles for profiles, _ in cleaned], [repair for _, repairs in cleaned for repair in repairs]


def _require_stack(contours: Contours) -> None:
    """Contours that were put together in Python have been through no reader's checks."""
    numbers, z = set(), -np.inf
    for section in contours.sections:
        if not (z < section.z < np.inf and 0 < section.thickness < np.inf) or section.number in numbers:
            raise InputError(
                f"section {section.number} needs a number of its own, a positive thickness "
                "and a z above that of the section before"
            )
        numbers.add(section.number)
        z = section.z
    for trace in contours.traces:
        if trace.section not in numbers:
            raise InputError(f"a trace of {trace.name} is on section {trace.section}, which does not exist")
        if not len(trace.points) or not np.isfinite(trace.points).all():
            raise InputError(f"a trace of {trace.name} on section {trace.section} needs finite points")


def _drawn_holes(contours: Contours, names: list[str]) -> tuple[Floats, Ints]:
    """A point in each hole that the user drew, and the index of its object."""
    z = {section.number: section.z for section in contours.sections}
    holes = [
        trace for trace in contours.traces if trace.hole and len(trace.points) >= 3 and trace.name in names
    ]
    points = [
        (*shapely.Polygon(hole.points).representative_point().coords[0], z[hole.section]) for hole in holes
    ]
    return np.reshape(points, (-1, 3)), np.array([names.index(hole.name) for hole in holes], np.int32)


def _keep_faces(mesh: Mesh, owner: Ints, kept: np.ndarray) -> tuple[Mesh, Ints]:
    faces = mesh.faces[kept]
    used = np.zeros(len(mesh.vertices), bool)
    used[faces] = True
    return Mesh(mesh.vertices[used], (np.cumsum(used, dtype=np.int32) - 1)[faces]), owner[used]
