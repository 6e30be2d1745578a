"""Plain text and JSON on the two output streams."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

import click

from neuropipe.formats.text import printable


def note(*lines: str) -> None:
    """Say something that is not the command's result."""
    for line in lines:
        # Progress bars stand in for sys.stderr to keep lines above them, and click.echo would bypass that.
        print(printable(line), file=sys.stderr, flush=True)


def report(lines: Iterable[str], data: dict[str, Any], as_json: bool) -> None:
    """Give a command's result. With `as_json`, stdout gets `data` alone."""
    for line in lines:
        click.echo(printable(line), err=as_json)
    if as_json:
        click.echo(json.dumps(data, indent=1))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def labelled(rows: Iterable[tuple[str, str]]) -> list[str]:
    return [f"{label:<11} {text}" for label, text in rows]


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Align the first column left, and the others right."""
    first_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([row[0].ljust(first_width), *map(str.rjust, row[1:], widths)]) for row in rows]
