"""The directive file: YAML with one line for each directive."""

import json
import math
import re
from pathlib import Path

from neuropipe.core.directives import CAPPINGS, Directive, Place, Point
from neuropipe.core.options import nanometres
from neuropipe.formats.yaml_nodes import Node, read_document

VERSION = 1
OPENING = f"version: {VERSION}\ndirectives:"

_REQUIRED = {
    "merge": ("object", "from", "to"),
    "nomerge": ("object", "from", "to"),
    "capping": ("object", "at", "as"),
    "region": ("object", "at", "name"),
}
_EXAMPLE = "- merge: {object: d001, from: [93, 1520, 880], to: [94, 1610, 905]}"
_PLAIN_NAME = re.compile(r"(?!(null|true|false|yes|no|on|off|y|n)$)[a-z][a-z0-9_]*", re.IGNORECASE | re.ASCII)


def read_directives(path: Path) -> tuple[Directive, ...]:
    """Raises InputError with the line and the cause. A file of nothing but comments has no directives."""
    entries = read_document(path)
    if entries and entries.is_mapping:
        entries = _listed_in(entries)
    if entries is None or entries.is_empty:
        return ()
    if not entries.is_list:
        raise entries.error(f"expected a list of directives, with lines such as {_EXAMPLE}")
    return tuple(_directive(entry, f"{path.name} line {entry.line}") for entry in entries.items())


def directive_line(directive: Directive) -> str:
    """The entry that reads back as this directive, whose contours must be of one object."""
    values = {"object": _quoted(directive.contour.object)}
    if directive.other:
        values |= {"from": _place_text(directive.contour), "to": _place_text(directive.other)}
    else:
        values |= {"at": _place_text(directive.contour)}
        values |= {_REQUIRED[directive.kind][-1]: _quoted(directive.value)}
    if directive.patch:
        values |= {"patch": f"[{_point_text(directive.patch)}]"}
    return f"- {directive.kind}: {{{', '.join(f'{key}: {value}' for key, value in values.items())}}}"


def _listed_in(root: Node) -> Node | None:
    members = root.members()
    # A newer format may have other keys, so its version is the thing to report.
    if "version" in members:
        node = members["version"][1]
        version = node.text("version")
        if re.fullmatch(r"[0-9]{1,9}", version) and int(version) > VERSION:
            raise node.error(
                f"has format version {version}, and this neuropipe reads up to {VERSION}; upgrade neuropipe"
            )
        if version != str(VERSION):
            raise node.error(f"version must be {VERSION}, not {version!r}")
    for name, (key, _) in members.items():
        if name in _REQUIRED:
            raise key.error(f"start each directive with '- ', as in {_EXAMPLE}")
        key.check_known(name, ("version", "directives"), "key")
    return members["directives"][1] if "directives" in members else None


def _directive(entry: Node, source: str) -> Directive:
    if not entry.is_mapping or not entry.members():
        raise entry.error(f"expected a directive, such as {_EXAMPLE}")
    (kind, (key, body)), *others = entry.members().items()
    key.check_known(kind, _REQUIRED, "directive")
    if others:
        name, (key, _) = others[0]
        raise key.error(f"{name!r} is level with {kind!r}; indent it further, or start a directive with '- '")
    values = _values(kind, body)
    name = _name(values["object"], "object")
    if kind in ("merge", "nomerge"):
        patch = _patch(values["patch"]) if "patch" in values else None
        contour, other = (_place(name, values[end], end) for end in ("from", "to"))
        return Directive(kind, contour, other, patch, source=source)
    last = _REQUIRED[kind][-1]
    value = _name(values[last], last)
    if kind == "capping":
        values[last].check_known(value, CAPPINGS, "capping")
    return Directive(kind, _place(name, values["at"], "at"), value=value, source=source)


def _values(kind: str, body: Node) -> dict[str, Node]:
    required = _REQUIRED[kind]
    if not body.is_mapping:
        raise body.error(f"{kind} must be followed by {{{', '.join(f'{key}: ...' for key in required)}}}")
    values = {}
    for name, (key, value) in body.members().items():
        if ":" in name:
            raise key.error(f"put a space after the colon in {name!r}")
        key.check_known(name, (*required, "patch") if kind == "nomerge" else required, "key", f" of {kind}")
        values[name] = value
    for name in required:
        if name not in values:
            raise body.error(f"{kind} needs the key {name!r}")
    return values


def _name(node: Node, key: str) -> str:
    if not node.text(key):
        raise node.error(f"{key} has no value")
    return node.text(key)


def _place(name: str, node: Node, key: str) -> Place:
    if not node.is_list or len(node.items()) != 3:
        raise node.error(f"{key} must be three numbers, [SECTION, X, Y], with X and Y in nanometres")
    section, x, y = node.items()
    number = section.text("a section")
    if not re.fullmatch(r"[0-9]{1,9}", number):
        raise section.error(f"{key} must start with a section number, not {number!r}")
    return Place(name, int(number), (_coordinate(x), _coordinate(y)))


def _patch(node: Node) -> Point:
    if not node.is_list or len(node.items()) != 2:
        raise node.error("patch must be two numbers, [X, Y], in nanometres")
    x, y = map(_coordinate, node.items())
    return x, y


def _coordinate(node: Node) -> float:
    text = node.text("a coordinate")
    number = nanometres(text)
    if not math.isfinite(number):
        raise node.error(f"a coordinate must be a number of nanometres, such as 1520.5, not {text!r}")
    return number


def _place_text(place: Place) -> str:
    return f"[{place.section}, {_point_text(place.point)}]"


def _point_text(point: Point) -> str:
    return ", ".join(repr(float(number)).removesuffix(".0") for number in point)


def _quoted(name: str) -> str:
    if _PLAIN_NAME.fullmatch(name):
        return name
    quoted = json.dumps(name, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)
