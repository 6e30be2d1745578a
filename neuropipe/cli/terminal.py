"""Plain text and JSON on the two output streams."""

import json
import sys
from collections.abc import Iterable

import click

from neuropipe.cli.flags import shared_flag
from neuropipe.core.stage import Found
from neuropipe.core.text import BAR, printable

_WARNINGS_SHOWN = 5


class OrderedGroup(click.Group):
    """Its help lists the commands in the order of their use, not of the alphabet."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


def note(*lines: str) -> None:
    """Say something that is not the command's result."""
    for line in lines:
        # Progress bars stand in for sys.stderr to keep lines above them, and click.echo would bypass that.
        print(printable(line), file=sys.stderr, flush=True)


def show_warnings(stage: str, found: Found) -> None:
    warnings = found.get("figures", found).get("warnings", [])
    note(*(f"Warning: {warning}" for warning in warnings[:_WARNINGS_SHOWN]))
    if len(warnings) > _WARNINGS_SHOWN:
        note(f"... and {len(warnings) - _WARNINGS_SHOWN:,} more from {stage}; --json lists all")


def report(lines: Iterable[str], data: Found) -> None:
    """Give a command's result. With --json, stdout gets `data` alone."""
    as_json = shared_flag("as_json")
    bar = BAR if (sys.stdout.encoding or "").lower().startswith("utf") else "#"
    for line in lines:
        click.echo(printable(line).replace(BAR, bar), err=as_json)
    if as_json:
        click.echo(json.dumps(data, indent=1))
