"""Components that lie wholly inside another object."""

from collections import defaultdict

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.geometry.winding import enclosed_components
from neuropipe.tissue.model_check import ModelCheck
from neuropipe.tissue.offenders import Offenders, offenders_in


def find_nested(
    check: ModelCheck, pairs: Ints, boxes: list[Floats | None], hosts: dict[str, tuple[str, ...]]
) -> list[Offenders]:
    """The components inside each other closed object, but for organelles inside their recorded `hosts`.

    `pairs` are all the faces that meet, and `boxes` the bounds of each object.
    """
    surfaces, owner = check.surfaces, check.component_owner
    finite = np.array([surface.check.area is not None for surface in surfaces])
    anchors = np.where(finite[owner, None], check.anchors, np.nan)
    closed = [None if s.check.volume is None else box for s, box in zip(surfaces, boxes, strict=True)]
    found = defaultdict(list)
    enclosed = enclosed_components(check.whole, anchors, owner, closed, pairs)
    for component, outer in zip(*enclosed, strict=True):
        found[owner[component], outer].append(component - check.component_starts[owner[component]])
    offenders = []
    for (inner, outer), components in sorted(found.items()):
        names = surfaces[inner].name, surfaces[outer].name
        if names[1] not in _all_hosts(names[0], hosts):
            faces = surfaces[inner].first_faces(np.array(components))
            offenders += offenders_in(check.meshes[names[0]], "nested component", names, "component", faces)
    return offenders


def _all_hosts(name: str, hosts: dict[str, tuple[str, ...]]) -> set[str]:
    """An organelle's hosts, their hosts, and so on."""
    found: set[str] = set()
    new = set(hosts.get(name, ()))
    while new:
        found |= new
        new = {outer for host in new for outer in hosts.get(host, ())} - found
    return found
