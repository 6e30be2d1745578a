"""Finds the profiles that directives speak of, and refuses directives that dangle or contradict."""

import difflib
from collections.abc import Sequence
from typing import NamedTuple

import shapely

from neuropipe.core.directives import Directive, Place
from neuropipe.core.errors import InputError
from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph, Key, Pair

_SLACK = 6.0
"""Nanometres, on top of the gap, by which resampling and trimming may have moved an outline off a point."""


class Order(NamedTuple):
    """A directive, and the profiles that it names, the lower first."""

    directive: Directive
    keys: tuple[Key, ...]

    @property
    def pair(self) -> Pair:
        return self.keys[0], self.keys[1]


def refusal(directive: Directive, cause: str) -> InputError:
    source = f"{directive.source}: " if directive.source else ""
    other = f" and {directive.other}" if directive.other else ""
    return InputError(f"{source}{directive.kind} of {directive.contour}{other}: {cause}")


def resolve_orders(tissue: CorrespondenceGraph, directives: Sequence[Directive]) -> dict[str, list[Order]]:
    """The directives of each kind, in the order given."""
    orders: dict[str, list[Order]] = {"merge": [], "nomerge": [], "capping": [], "region": []}
    for directive in directives:
        places = [directive.contour, *([directive.other] if directive.other else [])]
        order = Order(directive, tuple(sorted(_locate(tissue, place, directive) for place in places)))
        if directive.other:
            _check_pair(order)
        orders[directive.kind].append(order)
    return orders


def keep_apart(tissue: CorrespondenceGraph, nomerges: list[Order], merges: list[Order]) -> None:
    """Carry out the `nomerge` orders, unless one leaves a `merge` nothing to join."""
    for order in nomerges:
        patches = tissue.patches.get(order.pair, ())
        chosen = list(range(len(patches)))
        if order.directive.patch:
            point = shapely.Point(order.directive.patch)
            chosen = sorted(chosen, key=lambda index: patches[index].polygon.distance(point))[:1]
            if not chosen or patches[chosen[0]].polygon.distance(point) > tissue.gap + _SLACK:
                x, y = order.directive.patch
                raise refusal(order.directive, f"the two do not overlap at ({x:g}, {y:g})")
        for index in chosen:
            if patches[index].joined:
                tissue.update_patch(order.pair, index, joined=False)
                tissue.parted[order.pair] = (*tissue.parted.get(order.pair, ()), patches[index].polygon)
                tissue.record("overlap parted by a directive", order.keys[0], patches[index].polygon)
        if not any(patch.joined for patch in tissue.patches.get(order.pair, ())):
            tissue.forbidden.add(order.pair)
            for merge in merges:
                if merge.pair == order.pair:
                    where = f" at {merge.directive.source}" if merge.directive.source else ""
                    raise refusal(order.directive, f"this contradicts the merge of the same two{where}")


def _check_pair(order: Order) -> None:
    directive = order.directive
    apart = order.keys[1][0] - order.keys[0][0]
    if directive.other and directive.other.object != directive.contour.object:
        raise refusal(directive, "they belong to different objects")
    if apart == 0:
        raise refusal(directive, "they are on the same section")
    if apart > 1 and directive.kind == "nomerge":
        raise refusal(directive, "their sections are not neighbours")


def _locate(tissue: CorrespondenceGraph, place: Place, directive: Directive) -> Key:
    levels = [level for level, section in enumerate(tissue.sections) if section.number == place.section]
    if not levels:
        raise refusal(directive, f"section {place.section} is not among those being tiled")
    point = shapely.Point(place.point)
    own = [
        ((levels[0], index), profile.polygon)
        for index, profile in enumerate(tissue.profiles[levels[0]])
        if profile.name == place.object
    ]
    if not own:
        raise refusal(directive, _why_absent(tissue, place))
    key, polygon = min(own, key=lambda entry: entry[1].distance(point))
    # A point in a hole, drawn or carved, names the contour around it: that is the nearest one.
    if shapely.Polygon(polygon.exterior).distance(point) > tissue.gap + _SLACK:
        raise refusal(directive, f"no contour holds the point of {place}; the nearest is {tissue.place(key)}")
    return key


def _why_absent(tissue: CorrespondenceGraph, place: Place) -> str:
    names = sorted({profile.name for some in tissue.profiles for profile in some})
    if place.object in names:
        return f"{place.object} has no contour on section {place.section}"
    nearest = difflib.get_close_matches(place.object, names, n=1)
    return f"there is no object {place.object!r}" + (
        f"; the nearest name is {nearest[0]!r}" if nearest else ""
    )
