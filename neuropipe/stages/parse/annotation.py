"""From the keys and directives written on traces to directives that name contours by a point inside.

- Every object has its own keys. A key is sought under the trace's own name first, and then under the names
  gathered with it. One that is repeated in an object, that no contour has, or that only another object has is
  refused.
- What is written on a duplicate trace passes to the one that is kept.
- A directive whose other contour is outside the chosen sections, names or crop box is left out, with a
  warning. So is one on an open or dropped trace, unless it is a `merge`, which is refused.
- Where the crop box splits a trace, a `merge` joins the nearest pieces, and the others apply to every piece.
"""

import difflib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import shapely

from neuropipe.core.contours import Trace
from neuropipe.core.directives import Directive, Place
from neuropipe.core.errors import InputError
from neuropipe.formats.series.source import Drawn, Series
from neuropipe.stages.parse.anchors import Anchor, AnchorFinder
from neuropipe.stages.parse.cropping import Box
from neuropipe.stages.parse.notes import Note, Notes, keys_of, read_notes, subject_of


class Annotated(NamedTuple):
    """A trace that has something written on it."""

    drawn: Drawn
    notes: Notes
    outline: tuple[int, int] | None
    """Its section and index there, which its duplicates share. None if it is open or was dropped."""
    anchors: list[Anchor]


def annotated_traces(
    drawn: Sequence[Drawn], kept: Sequence[Trace], fates: Sequence[int | None], crop: Box | None
) -> list[Annotated]:
    """Read one section's notes. `fates` has, for each drawn trace, the index of what is kept of it."""
    finder = cache(partial(AnchorFinder, kept, crop))
    found = []
    for one, fate in zip(drawn, fates, strict=True):
        notes = read_notes(one)
        if notes == Notes():
            continue
        if fate is None or not kept[fate].closed:
            found.append(Annotated(one, notes, None, []))
        else:
            found.append(Annotated(one, notes, (one.trace.section, fate), finder().anchors(fate)))
    return found


class _LeftOut(Exception):
    """A directive cannot apply to what was selected, for the reason given."""


class Resolver:
    """Follows keys. A key belongs to its object, so that every object can have its own `a` and `b`."""

    def __init__(
        self,
        annotated: Sequence[Annotated],
        series: Series,
        object_of: Callable[[str], str],
        crop: Box | None,
    ) -> None:
        self._annotated, self._series, self._object_of, self._crop = annotated, series, object_of, crop
        self._keys_on = cache(self._read_keys)
        self._objects = {object_of(one.drawn.trace.name) for one in annotated}
        self._holders: dict[str, dict[str, Annotated]] = defaultdict(dict)
        for one in annotated:
            for key in one.notes.keys:
                self._register(key, one)

    def resolve(self) -> tuple[tuple[Directive, ...], list[str]]:
        """The directives, and warnings. Raises InputError for a key that leads nowhere, or astray."""
        directives: list[Directive] = []
        warnings: list[str] = []
        for one in self._annotated:
            warnings += self._doubts(one)
            for note in one.notes.directives:
                try:
                    directives += self._directives(one, note)
                except _LeftOut as reason:
                    warnings.append(f"{subject_of(one.drawn)}: {note} is left out: {reason}")
        return tuple(dict.fromkeys(directives)), warnings

    def _register(self, key: str, one: Annotated) -> None:
        holders, name = self._holders[key], one.drawn.trace.name
        first = holders.setdefault(name, one)
        if first.outline is None:
            holders[name] = one
        elif one.outline not in (None, first.outline):
            raise InputError(
                f"{subject_of(one.drawn)}: the key {key!r} is also that of its trace on section "
                f"{first.drawn.trace.section} ({first.drawn.source}); an object can use each key once"
            )

    def _doubts(self, one: Annotated) -> Iterator[str]:
        subject = subject_of(one.drawn)
        for text in one.notes.unread:
            yield f"{subject}: {text!r} is taken for free text; a directive looks like nomerge=4a,4b"
        for note in one.notes.stragglers:
            if self._in_same_object(one, note.value):
                yield f"{subject}: {note.value!r} is no part of the {note.kind} list, which ends at a space"

    def _directives(self, one: Annotated, note: Note) -> list[Directive]:
        make = partial(Directive, note.kind, source=one.drawn.source)
        if note.kind in ("capping", "region"):
            anchors = self._anchors(one, note, one)
            return [make(self._place(one, anchor), value=note.value) for anchor in anchors]
        if one.outline and not one.anchors:
            if any(other.anchors for other in self._in_same_object(one, note.value)):
                raise _LeftOut("this trace is cropped away")
            return []
        other = self._target(one, note)
        if other.drawn.trace.section == one.drawn.trace.section:
            raise _refusal(one, note, "the contour with that key is on the same section")
        pairs = list(product(self._anchors(one, note, one), self._anchors(one, note, other)))
        if note.patch:
            patch = shapely.Point(note.patch)
            if self._crop and not shapely.box(*self._crop).covers(patch):
                raise _LeftOut("its patch is outside the crop box")
            pairs = [min(pairs, key=lambda pair: sum(anchor.piece.distance(patch) for anchor in pair))]
        elif note.kind == "merge":
            pairs = [min(pairs, key=lambda pair: pair[0].piece.distance(pair[1].piece))]
        return [make(self._place(one, a), self._place(other, b), note.patch) for a, b in pairs]

    def _anchors(self, one: Annotated, note: Note, named: Annotated) -> list[Anchor]:
        which = "this trace" if named is one else f"the trace with that key ({named.drawn.source})"
        if named.outline is None:
            cause = f"{which} is open or was dropped, so it is not tiled"
            raise _refusal(one, note, cause) if note.kind == "merge" else _LeftOut(cause)
        if not named.anchors and (named is not one or _reaches_into(named.drawn.trace, self._crop)):
            raise _LeftOut(f"{which} is cropped away")
        return named.anchors

    def _place(self, one: Annotated, anchor: Anchor) -> Place:
        return Place(self._object_of(one.drawn.trace.name), one.drawn.trace.section, anchor.point)

    def _in_same_object(self, one: Annotated, key: str) -> list[Annotated]:
        own = self._object_of(one.drawn.trace.name)
        return [other for name, other in self._holders.get(key, {}).items() if self._object_of(name) == own]

    def _target(self, one: Annotated, note: Note) -> Annotated:
        """A key is sought under the trace's own name, and then under those that are gathered with it."""
        name, key = one.drawn.trace.name, note.value
        holders = self._holders.get(key, {})
        if name in holders:
            return holders[name]
        # Looking at the whole series means that the selection cannot change what a key stands for.
        sections = self._search(one, key, all_names=False)
        if name in sections:
            raise _LeftOut(f"the contour with that key is on section {sections[name]}, which is not selected")
        related = [other for other in sections if self._object_of(other) == self._object_of(name)]
        if len(related) > 1:
            raise _refusal(one, note, f"both {related[0]} and {related[1]} have a contour with that key")
        if related and related[0] in holders:
            return holders[related[0]]
        if holders and not related:
            other = next(iter(holders))
            raise _refusal(one, note, f"that key is in {other}, a different object, and not in {name}")
        sections = sections if related else self._search(one, key, all_names=True)
        for other in related or sections:
            raise _LeftOut(f"that key is in {other} on section {sections[other]}, which is not selected")
        own_keys = [known for known in self._holders if self._in_same_object(one, known)]
        hint = "".join(f"; the nearest is {k!r}" for k in difflib.get_close_matches(key, own_keys, 1, 0.4))
        raise _refusal(one, note, f"no contour has the key {key!r}{hint}")

    def _search(self, one: Annotated, key: str, all_names: bool) -> dict[str, int]:
        """The section on which each name has a key, looking outwards until the trace's own name has."""
        sections: dict[str, int] = {}
        for number in sorted(self._series.numbers, key=lambda n: abs(n - one.drawn.trace.section)):
            sections |= dict.fromkeys(self._keys_on(number, all_names).get(key, ()), number)
            if one.drawn.trace.name in sections:
                break
        return sections

    def _read_keys(self, number: int, all_names: bool) -> dict[str, list[str]]:
        """The names that use each key on a section, selected or not.

        Other objects are read only as a last resort, since one may have been excluded for being unreadable.
        """
        names = defaultdict(list)
        traces, _ = self._series.traces(number, lambda n: all_names or self._object_of(n) in self._objects)
        for drawn in traces:
            for key in keys_of(drawn):
                names[key].append(drawn.trace.name)
        return names


def _reaches_into(trace: Trace, crop: Box | None) -> bool:
    return crop is None or shapely.box(*crop).intersects(shapely.linestrings(trace.points))


def _refusal(one: Annotated, note: Note, cause: str) -> InputError:
    return InputError(f"{subject_of(one.drawn)}: {note}: {cause}")
