"""YAML with a place for every value, for messages that give the line.

Scalars stay text, as on the command line, so a name such as `010` or `no` means what it says.
"""

import difflib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import yaml

from neuropipe.errors import InputError
from neuropipe.formats.text import read_text

_PLAIN_TAGS = {"str", "int", "float", "bool", "null", "timestamp", "seq", "map", "value", "merge"}
_QUOTE_HINT = "put patterns such as 'a[0-9]*' and Windows paths in single quotes"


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


def read_document(path: Path) -> Node:
    root = read_optional_document(path)
    if root is None:
        raise InputError(f"{path}: is empty")
    return root


def read_optional_document(path: Path) -> Node | None:
    """None if the file holds nothing but comments."""
    try:
        text = read_text(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return _compose(text, str(path), has_lines=True)


def typed_value(text: str, source: str) -> Node:
    """A value from the command line: YAML if it is in brackets or braces, or else the text itself."""
    if text[:1] + text[-1:] in ("[]", "{}") and (node := _compose(text, source, has_lines=False)):
        return node
    tag = "null" if text in ("", "null") else "str"
    return Node(yaml.ScalarNode(f"tag:yaml.org,2002:{tag}", text), source, has_lines=False)


def _compose(text: str, source: str, has_lines: bool) -> Node | None:
    try:
        raw = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        place = f"{source}:{line + 1}" if has_lines else source
        raise InputError(f"{place}: is not valid YAML: {error.problem}{_hint(text, line)}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{source}: is not valid YAML: {str(error).splitlines()[0]}") from None
    return None if raw is None else Node(raw, source, has_lines)


def _hint(text: str, line: int) -> str:
    lines = text.split("\n")[: line + 1]
    if "\t" in lines[-1]:
        return "; use spaces, not tabs"
    # Text pasted from a web page has these, and the parser stumbles only further on.
    if pasted := [number for number, content in enumerate(lines, 1) if "\xa0" in content.partition("#")[0]]:
        return f"; retype the no-break space on line {pasted[0]}"
    return f"; {_QUOTE_HINT}" if any(mark in lines[-1] for mark in ("*", "\\", "][", "?")) else ""
