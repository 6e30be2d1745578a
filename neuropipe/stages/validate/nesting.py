"""Components that lie wholly inside another object."""

from collections import defaultdict

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.tissue.model_check import ModelCheck
from neuropipe.tissue.offenders import Offenders, offenders_in


def find_nested(
    scene: ModelCheck, pairs: Ints, boxes: list[Floats | None], hosts: dict[str, tuple[str, ...]]
) -> list[Offenders]:
    """The components inside each other closed object, but for organelles inside their recorded `hosts`.

    `pairs` are all the faces that meet. A component that meets none of an object's faces is wholly on one
    side of them, so one of its vertices decides. A cavity is outside.
    """
    shells, around = _candidates(scene, boxes)
    if len(pairs):
        count = len(scene.surfaces)
        met = scene.face_shells()[pairs].astype(np.int64) * count + scene.owners(pairs)[:, ::-1]
        apart = ~np.isin(shells * count + around, met)
        shells, around = shells[apart], around[apart]
    inside = scene.windings(shells, around) != 0
    guests = np.searchsorted(scene.shell_starts, shells, "right") - 1

    found = defaultdict(list)
    for guest, host, shell in zip(guests[inside], around[inside], shells[inside], strict=True):
        found[guest, host].append(shell - scene.shell_starts[guest])
    offenders = []
    for (guest, host), components in sorted(found.items()):
        surface = scene.surfaces[guest]
        names = surface.name, scene.surfaces[host].name
        if names[1] not in _all_hosts(surface.name, hosts):
            faces = surface.first_faces(np.array(components))
            offenders += offenders_in(
                scene.meshes[surface.name], "nested component", names, "component", faces
            )
    return offenders


def _candidates(scene: ModelCheck, boxes: list[Floats | None]) -> tuple[Ints, Ints]:
    """Each shell whose anchor is in the box of another object that encloses a volume, and that object."""
    measurable = np.repeat([s.check.area is not None for s in scene.surfaces], np.diff(scene.shell_starts))
    by_x = np.flatnonzero(measurable)
    by_x = by_x[np.argsort(scene.anchors[by_x, 0], kind="stable")]
    anchors = scene.anchors[by_x]
    x = anchors[:, 0].copy()
    rows = [np.empty((0, 2), np.int64)]
    for k, (surface, box) in enumerate(zip(scene.surfaces, boxes, strict=True)):
        if surface.check.volume is not None and box is not None:
            span = slice(*np.searchsorted(x, box[:, 0]))
            shells = np.sort(by_x[span][((box[0] < anchors[span]) & (anchors[span] < box[1])).all(axis=1)])
            shells = shells[(shells < scene.shell_starts[k]) | (shells >= scene.shell_starts[k + 1])]
            rows.append(np.column_stack([shells, np.full(len(shells), k)]))
    shells, objects = np.concatenate(rows).T
    return shells, objects


def _all_hosts(name: str, hosts: dict[str, tuple[str, ...]]) -> set[str]:
    """An organelle's hosts, their hosts, and so on."""
    found: set[str] = set()
    new = set(hosts.get(name, ()))
    while new:
        found |= new
        new = {outer for host in new for outer in hosts.get(host, ())} - found
    return found
