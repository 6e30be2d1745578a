"""Keys and directives as they are written on a trace: in XML attributes, in its comment, or in tags.

In a comment, a directive has no space around `=` or within a list, and all else is free text. Near misses,
such as `merge = 4b`, `no merge=4b` or `merge=4b?`, are not read and get a warning.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from neuropipe.core.directives import CAPPINGS, KINDS, Point, point_from
from neuropipe.core.errors import InputError
from neuropipe.formats.series.source import Drawn

_WORD = f"(?:key|{'|'.join(KINDS)})"
_START = r"(?<![^\s,;:(\[{])"
"""So that neither `monkey=3` nor the `?key=3` of a web address is read."""
_BARE_VALUE = rf"(?:(?!,{_WORD}\s*=)[^\s;)\]}}])+"
_STATEMENT = re.compile(
    rf"""{_START}(?P<denial>(?:no|not|never|don['\u2019]?t)[\s_-]+(?=merge))?(?P<word>{_WORD})"""
    rf"""(?:=(?:"(?P<double>[^"]*)"|'(?P<single>[^']*)'|(?P<bare>{_BARE_VALUE}))|\s*=)""",
    re.IGNORECASE,
)
_WHOLE_TAG = re.compile(rf"\s*({_WORD})\s*=([^=]*)", re.IGNORECASE)
_KEY = r"""[^\s,;@="']+"""
_TARGET = re.compile(rf"\s*({_KEY})(?:\s*@([^,@]+),([^,@]+))?\s*(?:,|\Z)")


class Note(NamedTuple):
    """One directive, before its contours are found."""

    kind: str
    value: str
    """For `merge` and `nomerge`, the key of the other contour."""
    patch: Point | None = None

    def __str__(self) -> str:
        return f"{self.kind}={self.value}" + ("@{:g},{:g}".format(*self.patch) if self.patch else "")


@dataclass
class Notes:
    """All that is written on one trace."""

    keys: list[str] = field(default_factory=list)
    directives: list[Note] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    """Free text that looks as if it was meant to be a directive."""
    stragglers: list[Note] = field(default_factory=list)
    """The `4b` of `merge=4a, 4b` in a comment, which may as well be the start of a sentence."""


def subject_of(drawn: Drawn) -> str:
    """The start of a message about a trace."""
    return f"{drawn.source}: {drawn.trace.name} on section {drawn.trace.section}"


def read_notes(drawn: Drawn) -> Notes:
    """Raises InputError for a directive whose value cannot be used."""
    notes = Notes()
    for word, value in _statements(drawn, notes):
        try:
            if word == "key":
                notes.keys.append(_key(value))
            else:
                notes.directives += _directives(word, value)
        except ValueError as error:
            raise InputError(f"{subject_of(drawn)}: {word}={value}: {error}") from None
    return notes


def keys_of(drawn: Drawn) -> set[str]:
    """The keys alone, of a trace that is not being read and whose mistakes therefore do not matter."""
    return {value for word, value in _statements(drawn, Notes()) if word == "key"}


def _statements(drawn: Drawn, doubts: Notes) -> list[tuple[str, str]]:
    found = list(drawn.attributes)
    for text in drawn.tags or (drawn.trace.comment,):
        if drawn.tags and (whole := _WHOLE_TAG.fullmatch(text)):
            found.append((whole[1], whole[2]))
        elif "=" in text:
            found += _among_free_text(text, doubts)
    # Tools that write every attribute on every trace leave the unused ones empty.
    return [(word.lower(), value.strip()) for word, value in found if value.strip()]


def _among_free_text(text: str, doubts: Notes) -> list[tuple[str, str]]:
    found = []
    for match in _STATEMENT.finditer(text):
        word, bare, rest = match["word"].lower(), match["bare"] or "", text[match.end() :]
        value = match["double"] or match["single"] or bare.rstrip(".,:!")
        # A question mark makes it a question, and `no merge=4a` would be read as its opposite.
        if match["denial"] or not value or "?" in bare:
            doubts.unread.append(match[0] + ("" if value else "".join(re.findall(r"^\s*\S+", rest))))
            continue
        found.append((word, value))
        if word.endswith("merge") and (after := re.match(r",\s+([^\s,;@]+)", bare[-1:] + rest)):
            doubts.stragglers.append(Note(word, after[1].rstrip(".:!)")))
    return found


def _key(value: str) -> str:
    if not re.fullmatch(_KEY, value):
        raise ValueError("a key must be one word, without quotes or any of , ; @ =")
    return value


def _directives(kind: str, value: str) -> list[Note]:
    if kind == "capping":
        if value.lower() not in CAPPINGS:
            raise ValueError(f"capping must be {' or '.join(CAPPINGS)}")
        return [Note(kind, value.lower())]
    if kind == "region":
        return [Note(kind, name.strip()) for name in value.split(",") if name.strip()]
    notes, position = [], 0
    while position < len(value):
        target = _TARGET.match(value, position)
        if not target:
            patches = ", and a patch as 4a@X,Y in nanometres" if kind == "nomerge" else ""
            raise ValueError(f"write keys with commas between them, such as {kind}=4a,4b{patches}")
        if target[2] and kind != "nomerge":
            raise ValueError("only nomerge can name a patch")
        notes.append(Note(kind, target[1], _patch(target[2], target[3]) if target[2] else None))
        position = target.end()
    return notes


def _patch(*texts: str) -> Point:
    try:
        return point_from(texts)
    except ValueError:
        raise ValueError("a patch must be two numbers in nanometres, as in 4a@1520,880") from None
