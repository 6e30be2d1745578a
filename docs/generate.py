"""Write the pages and type stubs that follow from the declarations in the source: `make docs`."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, get_origin

import click

import neuropipe
from neuropipe.api import PUBLIC
from neuropipe.cli.main import program
from neuropipe.core.options import Options, Setting
from neuropipe.mesh.verbs import VERBS
from neuropipe.stages.table import STAGES

ROOT = Path(__file__).parents[1]
_NOTICE = "`make docs` writes this from the source."
_SHARED_FLAGS = ("unit", "jobs", "as_json")

_COMMANDS = """\
# Commands

<!-- {notice} -->

`neuropipe COMMAND --help` says the same in the terminal, and `python -m neuropipe` is the same program.
Lengths are in nanometres, and may name their unit, as in `--width 0.02um`. The key of a flag is its name in a
pipeline file, for a stage, and in [Python](python.md). A GLOB is a name, or a pattern in which `*` stands for
any text, `?` for any character and `[0-9]` for any digit; put it in quotes. Each switch that has a key can be
turned off with `--no-` before its name.
"""
_PYTHON = """\
# Python

<!-- {notice} -->

The names on this page, and `__version__`, are the public interface. Import them from `neuropipe` itself,
since its submodules other than `mesh` may change. A stage neither prints nor writes files, and leaves its
input as it is. Lengths are in nanometres, and the classes that hold data are frozen dataclasses.
"""


def generated_files() -> dict[Path, str]:
    verbs = {name: f"neuropipe.mesh.verbs:{name}" for name in VERBS}
    return {
        ROOT / "docs" / "reference" / "commands.md": _page(_COMMANDS, _commands()),
        ROOT / "docs" / "reference" / "python.md": _page(_PYTHON, _python()),
        ROOT / "neuropipe" / "__init__.pyi": _stub(PUBLIC),
        ROOT / "neuropipe" / "mesh" / "__init__.pyi": _stub(verbs),
    }


def _page(head: str, lines: Iterator[str]) -> str:
    return "\n".join([head.format(notice=_NOTICE), *lines]).rstrip() + "\n"


def _stub(places: dict[str, str]) -> str:
    """Type checkers and editors cannot follow names that are imported on first use."""
    homes = {name: place.partition(":")[0] if ":" in place else "neuropipe" for name, place in places.items()}
    names = sorted(homes, key=lambda name: (homes[name], name))
    return f"# {_NOTICE}\n" + "".join(f"from {homes[name]} import {name} as {name}\n" for name in names)


def _table(heading: tuple[str, ...], rows: list[tuple[str, ...]]) -> Iterator[str]:
    """Columns that are empty in every row are left out."""
    kept = [column for column in range(len(heading)) if any(row[column] for row in rows)]
    for row in [heading, ("---",) * len(heading), *rows] if rows else []:
        yield "| " + " | ".join(row[column].replace("|", "\\|") for column in kept) + " |"
    yield from [""] * bool(rows)


def _commands() -> Iterator[str]:
    yield from _table(
        ("Command", "What it does"),
        [(f"[`{name}`](#{name})", c.get_short_help_str(200)) for name, c in program.commands.items()],
    )
    yield from (f"{program.epilog} 130 means that it was stopped with Ctrl-C.", "", "## Shared flags", "")
    yield from _flag_table([p for p in program.commands["remesh"].params if p.name in _SHARED_FLAGS], {})
    for name, command in program.commands.items():
        yield from command_section(command, name)
        for verb, subcommand in getattr(command, "commands", {}).items():
            yield from command_section(subcommand, f"{name} {verb}")


def command_section(command: click.Command, name: str) -> Iterator[str]:
    stage, verb = STAGES.get(name), VERBS.get(name.removeprefix("mesh "))
    settings = stage.settings if stage else verb.settings if verb else {}
    words = [p.metavar or str(p.name).upper() for p in command.params if isinstance(p, click.Argument)]
    words += ["VERB", "..."] if isinstance(command, click.Group) else []
    options = [p for p in command.params if isinstance(p, click.Option)]
    words += [f"{p.opts[0]} {p.metavar}" for p in options if p.required]
    yield from (f"{'###' if verb else '##'} {name}", "", f"`{' '.join(['neuropipe', name, *words])}`", "")
    yield from (inspect.cleandoc(command.help or ""), "")
    notes = (
        [f"As a stage of a pipeline, it takes {stage.takes.noun} and gives {stage.gives.noun}."]
        if stage
        else []
    )
    if shared := [f"`{p.opts[-1]}`" for p in options if p.name in _SHARED_FLAGS]:
        notes.append(f"[Shared flags](#shared-flags): {', '.join(shared)}.")
    yield from [" ".join(notes), ""] if notes else []
    yield from _flag_table([p for p in options if p.name not in _SHARED_FLAGS], settings)


def _flag_table(options: list[Any], settings: dict[str, Setting]) -> Iterator[str]:
    rows = []
    for option in options:
        value = "" if option.is_flag else option.metavar or "|".join(option.type.choices)
        negation = option.secondary_opts if option.name in settings and settings[option.name].default else []
        flag = f"`{', '.join([*option.opts, *negation])} {value}".rstrip() + "`"
        several = " Repeat it, or give a list, for several." if option.multiple else ""
        if setting := settings.get(option.name):
            meaning = setting.declaration.help + several
            rows.append((flag, f"`{setting.key}`", setting.default_text, setting.range_text, meaning))
        else:
            rows.append((flag, "", str(option.default) if option.show_default else "", "", option.help))
    return _table(("Flag", "Key", "Default", "Range", "Meaning"), rows)


def _python() -> Iterator[str]:
    things = {name: getattr(neuropipe, name) for name in PUBLIC if name not in ("mesh", "__version__")}
    errors = [name for name in things if name.endswith("Error")]
    options = {stage.options.__name__: stage.name for stage in STAGES.values()}
    classes = [name for name, thing in things.items() if inspect.isclass(thing)]
    groups = {
        "Stages": list(STAGES),
        "Other functions": [name for name in things if name not in (*classes, *STAGES)],
        "Data": [name for name in classes if name not in (*options, *errors)],
        "Errors": errors,
    }
    for title, names in groups.items():
        yield from (f"## {title}", "")
        for name in names:
            yield from _entry(name, things[name])
            if name in STAGES:
                link = f"[keys of `{name}`](commands.md#{name})"
                yield from (f"`{STAGES[name].options.__name__}` takes the {link} as keyword arguments.", "")
    yield from ("## mesh", "", inspect.getdoc(neuropipe.mesh) or "", "")
    for name, verb in VERBS.items():
        yield from _entry(f"mesh.{name}", verb.function)


def _entry(name: str, thing: Any) -> Iterator[str]:
    yield from (f"### {name}", "")
    if not inspect.isclass(thing):
        yield from (f"`{name}{_signature(thing)}`", "")
    yield from (inspect.getdoc(thing) or "", "")
    if inspect.isclass(thing) and not issubclass(thing, Options):
        yield from _table(("Member", "Type", "Meaning"), list(_members(thing)))


def _signature(function: Any) -> str:
    signature = inspect.signature(function)
    parameters = [
        p.replace(annotation=p.annotation.__origin__) if get_origin(p.annotation) is Annotated else p
        for p in signature.parameters.values()
    ]
    text = str(signature.replace(parameters=parameters))
    return re.sub(r"\b(?:[a-z_]+\.)+(?=[A-Z])|'(Model|Contours)'", r"\1", text)


def _members(cls: type) -> Iterator[tuple[str, str, str]]:
    """The docstring of a field is in the source alone."""
    (tree,) = ast.parse(textwrap.dedent(inspect.getsource(cls))).body
    assert isinstance(tree, ast.ClassDef)
    for node, after in pairwise([*tree.body, None]):
        if isinstance(node, ast.AnnAssign):
            name, kind = ast.unparse(node.target), f"`{ast.unparse(node.annotation)}`"
            text = ast.literal_eval(after.value) if isinstance(after, ast.Expr) else ""
        elif isinstance(node, ast.FunctionDef) and node.returns:
            name = node.name + ("" if node.decorator_list else "()")
            kind, text = f"`{ast.unparse(node.returns)}`", ast.get_docstring(node) or ""
        else:
            continue
        if not name.startswith("_"):
            yield f"`{name}`", kind, " ".join(text.split())


if __name__ == "__main__":
    for path, content in generated_files().items():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode())
