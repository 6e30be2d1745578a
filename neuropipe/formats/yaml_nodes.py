"""YAML with a place for every value, for messages that give the line.

Scalars stay text, as on the command line, so a name such as `010` or `no` means what it says.
"""

import difflib
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import yaml

from neuropipe.core.errors import InputError
from neuropipe.formats.text import read_text

_PLAIN_TAGS = {"str", "int", "float", "bool", "null", "timestamp", "seq", "map", "value", "merge"}
_QUOTE_HINT = "put patterns such as 'a[0-9]*' and Windows paths in single quotes"
_MOST_BYTES = 10_000_000
_DEEPEST = 32
_TAB_STOPS = 4, 8


@dataclass(frozen=True)
class Node:
    """One part of a document."""

    raw: yaml.Node
    source: str
    has_lines: bool = True

    def __post_init__(self) -> None:
        if self.raw.tag.removeprefix("tag:yaml.org,2002:") not in _PLAIN_TAGS:
            raise self.error(f"YAML tags such as {self.raw.tag} are not allowed")

    @property
    def line(self) -> int:
        return self.raw.start_mark.line + 1

    @property
    def place(self) -> str:
        return f"{self.source}:{self.line}" if self.has_lines else self.source

    @property
    def is_empty(self) -> bool:
        return self.raw.tag.endswith(":null")

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.raw, yaml.MappingNode)

    @property
    def is_list(self) -> bool:
        return isinstance(self.raw, yaml.SequenceNode)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def check_known(self, name: str, valid: Collection[str], what: str, where: str = "") -> None:
        """Refuse a `name` that was written here and is not valid, and offer the nearest that is."""
        if name in valid:
            return
        nearest = difflib.get_close_matches(name.lower(), valid, n=1, cutoff=0)
        advice = f"did you mean {nearest[0]!r}? Valid: {', '.join(valid)}" if nearest else "it takes none"
        raise self.error(f"unknown {what} {name!r}{where}; {advice}")

    def text(self, what: str) -> str:
        if not isinstance(self.raw, yaml.ScalarNode):
            raise self.error(f"{what} must be a single value")
        return self.raw.value

    def items(self) -> list["Node"]:
        return [self._child(item) for item in self.raw.value]

    def members(self) -> dict[str, tuple["Node", "Node"]]:
        """The key and the value of each member of a mapping, by name."""
        members: dict[str, tuple[Node, Node]] = {}
        for key, value in ((self._child(key), self._child(value)) for key, value in self.raw.value):
            name = key.text("a key")
            if name in members:
                raise key.error(f"{name!r} is repeated; it is also on line {members[name][0].line}")
            members[name] = key, value
        return members

    def _child(self, raw: yaml.Node) -> "Node":
        return Node(raw, self.source, self.has_lines)


def read_document(path: Path) -> Node | None:
    """None if the file holds nothing but comments."""
    text = read_text(path, most_bytes=_MOST_BYTES)
    return _compose_tabbed(text, str(path)) if "\t" in text else _compose(text, str(path), has_lines=True)


def typed_value(text: str, source: str) -> Node:
    """A value from the command line: YAML if it is in brackets or braces, or else the text itself."""
    if text[:1] + text[-1:] in ("[]", "{}") and (node := _compose(text, source, has_lines=False)):
        return node
    tag = "null" if text in ("", "null") else "str"
    return Node(yaml.ScalarNode(f"tag:yaml.org,2002:{tag}", text), source, has_lines=False)


class _ShallowLoader(yaml.SafeLoader):
    def fetch_more_tokens(self) -> None:
        if self.flow_level + len(self.indents) > _DEEPEST:
            problem = f"it is nested more than the limit of {_DEEPEST} levels"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=self.get_mark())
        super().fetch_more_tokens()


def _compose_tabbed(text: str, source: str) -> Node | None:
    """YAML forbids tabs. They are taken as spaces if the usual tab stops agree on what is inside what."""
    lines = [re.fullmatch(r"([ \t]*)(.*)", line, re.S) for line in text.split("\n")]
    texts = [
        "\n".join(line[1].expandtabs(stop) + line[2].replace("\t", " ") for line in lines if line)
        for stop in _TAB_STOPS
    ]
    indented = [number for number, line in enumerate(lines, 1) if line and "\t" in line[1] and line[2]]
    if indented and len({_outline(some) for some in texts}) > 1:
        raise InputError(
            f"{source}:{indented[0]}: is indented with both tabs and spaces; use spaces, not tabs"
        )
    try:
        return _compose(texts[0], source, has_lines=True)
    except InputError as error:
        if not indented:
            raise
        raise InputError(f"{error}; line {indented[0]} is indented with a tab, so try spaces") from None


def _outline(text: str) -> tuple[str, ...] | None:
    try:
        return tuple(map(repr, yaml.parse(text, Loader=_ShallowLoader)))
    except (yaml.YAMLError, ValueError, OverflowError):
        return None


def _compose(text: str, source: str, has_lines: bool) -> Node | None:
    try:
        raw = yaml.compose(text, Loader=_ShallowLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        place = f"{source}:{line + 1}" if has_lines else source
        raise InputError(f"{place}: is not valid YAML: {error.problem}{_hint(text, line)}") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise InputError(f"{source}: is not valid YAML: {str(error).splitlines()[0]}") from None
    return None if raw is None else Node(raw, source, has_lines)


def _hint(text: str, line: int) -> str:
    lines = text.split("\n")[: line + 1]
    # Text pasted from a web page has these, and the parser stumbles only further on.
    if pasted := [number for number, content in enumerate(lines, 1) if "\xa0" in content.partition("#")[0]]:
        return f"; retype the no-break space on line {pasted[0]}"
    return f"; {_QUOTE_HINT}" if any(mark in lines[-1] for mark in ("*", "\\", "][", "?")) else ""
