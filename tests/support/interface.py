"""All that programs can rely on, as lines of text, found as a program would find it.

At a release, `python -m tests.support.interface > tests/stored/interface-COMMIT.txt` freezes the list.
"""

import contextlib
import inspect
import re
import tempfile
from dataclasses import is_dataclass
from pathlib import Path

import click

import neuropipe
from neuropipe.cli.main import program
from tests.support.commands import cli, cli_json
from tests.support.paths import SAMPLE_SERIES
from tests.support.shapes import box, sphere

PIPELINE = """input: remeshed
output: run
stages: [meshmorph: {width: 20}, validate, measure, contacts, export, report]
"""
COMMANDS = [
    "info series",
    "parse series -o traces.npz --sections 8-14 --exclude grid --synapses syn*",
    "info traces.npz",
    "export traces.npz -o traces",
    "resample traces.npz -o smooth.npz",
    "tile smooth.npz -o tiled",
    "info tiled",
    "remesh tiled -o remeshed",
    "meshmorph remeshed -o wide --width 20",
    "meshmorph remeshed -o sheets --sheet-width 15 --volume-fraction 0.2 --max-iterations 3",
    "meshmorph remeshed -o tunnels --sheet-width 15 --tunnel-width 30 --max-iterations 3",
    "remesh tangled -o parted",
    "validate wide --statistics",
    "validate tangled --list-offenders",
    "measure wide --group axons=a*",
    "contacts wide",
    "tortuosity wide --particles 500 --distance 200",
    "export wide -o mdl",
    "export tangled -o tangled.stl",
    "export parted -o ecs --ecs --format smesh --box -300,-300,-300,600,300,300",
    "report parted -o page.html",
    "run p.yaml --dry-run",
    "run p.yaml",
    "mesh slice tangled -o slices",
    "mesh convert tangled -o cube --format mesh",
    "validate cube/b.mesh",
    *(f"mesh {verb} tangled -o out" for verb in ("flip", "orient", "merge", "separate", "renumber", "union")),
    *(f"mesh {verb} tangled -o out" for verb in ("refine", "scale --by 2", "translate --by 1,2,3")),
    *(f"mesh {verb} parted -o out" for verb in ("offset --by 3", "simplify --min-edge-length 45")),
    *(f"mesh {verb} tangled/a.ply tangled/b.ply -o out" for verb in ("subtract", "intersect")),
    "mesh clip parted -o out --box 0,0,0,500,500,500",
    "mesh heal holed -o out",
    "mesh stitch halves -o out",
]
"""Commands whose JSON has, between them, every key."""
_BY_NAME = {"objects", "hosts", "regions", "repairs", "review", "files", "groups", "gathered"}
"""Their keys are the user's names, or kinds of finding."""


def _prepare_inputs():
    """Put the inputs of `COMMANDS` in the current folder."""
    Path("series").symlink_to(SAMPLE_SERIES)
    Path("p.yaml").write_text(PIPELINE)
    ball, cube = sphere(150), box((140, -100, -100), (340, 100, 100), spacing=40)
    neuropipe.write_model(neuropipe.Model({"a": ball, "b": cube}), "tangled")
    neuropipe.write_model(neuropipe.Model({"a": neuropipe.Mesh(ball.vertices, ball.faces[1:])}), "holed")
    halves = {f"from {x}": box((x, 0, 0), (x + 100, 100, 100)) for x in (0, 100)}
    neuropipe.write_model(neuropipe.Model(halves), "halves")


def _status_of(command):
    return int(command.startswith("validate tangled"))


def interface():
    """Runs commands in the current folder, which must be empty."""
    return {*_commands(program, "neuropipe"), *_pipeline_keys(), *_python_names(), *_json_keys()}


def _commands(command, name):
    yield f"command {name}"
    arguments = [p for p in command.params if isinstance(p, click.Argument)]
    yield f"command {name}: takes {sum(p.required for p in arguments)} paths"
    yield from (f"command {name}: takes more paths" for p in arguments if p.nargs == -1)
    options = [p for p in command.params if isinstance(p, click.Option)]
    yield f"command {name}: requires {[p.opts[-1] for p in options if p.required]}"
    for option in options:
        kind = "a switch" if option.is_flag else "repeatable" if option.multiple else "a value"
        for flag in (*option.opts, *option.secondary_opts):
            yield f"command {name}: {flag} is {kind}"
        for choice in getattr(option.type, "choices", ()):
            yield f"command {name}: {option.opts[-1]} {choice}"
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(subcommand, f"{name} {word}")


def _pipeline_keys():
    def valid_in(text):
        Path("keys.yaml").write_text(text)
        return re.findall(r"\w+", cli("run keys.yaml", status=2).stderr.partition("Valid:")[2])

    yield from (f"pipeline key {key}" for key in valid_in("unknown: 1"))
    start = "input: a\noutput: b\nstages: "
    for stage in valid_in(start + "[unknown]"):
        yield f"pipeline stage {stage}"
        yield from (f"pipeline stage {stage}: {key}" for key in valid_in(f"{start}[{stage}: {{unknown: 1}}]"))
    refusal = cli("export a -o b --format unknown", status=2).stderr
    yield from (f"export format {name}" for name in re.search("must be (.*), not", refusal)[1].split(" or "))


def _python_names():
    for name in neuropipe.__all__:
        thing = getattr(neuropipe, name)
        yield f"python {name}"
        if inspect.isfunction(thing) or is_dataclass(thing):
            yield from _arguments(name, thing)
        if inspect.isclass(thing):
            yield from (f"python {name}.{member}" for member in vars(thing) if not member.startswith("_"))
            yield from (
                f"python {name} is a {c.__name__}" for c in thing.__mro__[1:] if issubclass(c, Exception)
            )
        if inspect.ismodule(thing):
            yield from (line for f in thing.__all__ for line in _arguments(f"{name}.{f}", getattr(thing, f)))


def _arguments(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if not p.name.startswith("_")]
    yield f"python {name}: requires {[p.name for p in parameters if p.default is p.empty]}"
    for place, p in enumerate(parameters, 1):
        default = "" if p.default is p.empty else f" = {p.default!r}"
        where = "keyword" if p.kind is p.KEYWORD_ONLY else f"argument {place}"
        yield f"python {name}: {where} {p.name}{default}"


def _json_keys():
    _prepare_inputs()
    for command in COMMANDS:
        name = re.match(r"(mesh )?\w+", command)[0]
        yield from (f"json {name}: {key}" for key in _keys(cli_json(command, _status_of(command))))


def _keys(data, path=""):
    if isinstance(data, list):
        for item in data:
            yield from _keys(item, f"{path}[]")
    elif isinstance(data, dict):
        by_name = path.rpartition(".")[2] in _BY_NAME or path.endswith("regions.*")
        for key, value in data.items():
            inner = f"{path}.{'*' if by_name else key}"
            yield inner
            yield from _keys(value, inner)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print(*sorted(interface()), sep="\n")
