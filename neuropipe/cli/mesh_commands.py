"""`neuropipe mesh`, the toolbox: its verbs and their flags."""

import math
from collections.abc import Callable
from typing import Any

import click

from neuropipe.cli.flags import PATH, jobs_flag, json_flag, unit_flag
from neuropipe.core.options import Converter, Length, box_corners, nanometres

_FORMATS = ("mesh", "obj", "off", "ply", "stl", "vtk")
_OUTPUT = f"The model folder to write, or for one object a file that ends in .{', .'.join(_FORMATS)}."
_LENGTH = Length(1e-3, 1e6)

Decorator = Callable[[Any], Any]


class _Verbs(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(cls=_Verbs)
def mesh() -> None:
    """Convert, mend, cut and combine meshes.

    MODEL is a model folder, a mesh file, or a folder of mesh files. Each verb says what it changed, and
    whether the result is a valid model. Lengths in flags and in the output are nanometres.
    """


def _flag(name: str, convert: Converter, metavar: str, help: str, **settings: Any) -> Decorator:
    def check(context: click.Context, parameter: click.Parameter, value: str | None) -> Any:
        try:
            return None if value is None else convert(value)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    return click.option(name, type=str, metavar=metavar, callback=check, help=help, **settings)


def _numbers(text: str, read: Converter = float) -> list[float]:
    """Nothing, unless all are finite numbers."""
    try:
        numbers = [read(part) for part in text.split(",")]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


def _factors(text: str) -> list[float]:
    factors = _numbers(text)
    if len(factors) not in (1, 3) or 0 in factors:
        raise ValueError(f"must be one factor, or three as FX,FY,FZ, and none of them zero, not {text!r}")
    return factors * (3 // len(factors))


def _shift(text: str) -> list[float]:
    if len(shift := _numbers(text, nanometres)) != 3:
        raise ValueError(f"must be three numbers DX,DY,DZ in nanometres, not {text!r}")
    return shift


def _name(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be empty")
    return text


_one = click.argument("sources", type=PATH, metavar="MODEL", callback=lambda _, __, path: (path,))
_several = click.argument("sources", type=PATH, metavar="MODEL...", nargs=-1, required=True)
_other = click.argument("other", type=PATH, metavar="OTHER")
_objects = click.option(
    "--objects",
    metavar="GLOB",
    multiple=True,
    help="Work only on objects with this name or pattern, and leave the others as they are.  [repeatable]",
)
_named = _flag("--name", _name, "NAME", "The name of the new object; that of the first if not given.")


def _tolerance(default: str) -> Decorator:
    text = "Points this close are one point."
    return _flag("--tolerance", Length(0, 1000), "NM", text, default=default, show_default=True)


def _verb(name: str, module: str, help: str, *flags: Decorator, output: str = _OUTPUT) -> None:
    """Add a verb, whose work is done by the function of its name in `neuropipe.toolbox.<module>`."""

    def callback(**arguments: Any) -> None:
        from neuropipe.cli import mesh_running

        if name == "slice":
            mesh_running.run_slice(**arguments)
        else:
            mesh_running.run_verb(name, module, **arguments)

    command = click.Command(name, callback=callback, help=help)
    output_flag = click.option("-o", "--output", type=PATH, required=True, metavar="PATH", help=output)
    for flag in (output_flag, *flags, unit_flag, jobs_flag, json_flag):
        flag(command)
    mesh.add_command(command)


_verb(
    "convert",
    "pieces",
    "Write meshes in another format, or gather several models into one.",
    _several,
    click.option("--format", type=click.Choice(_FORMATS), help="Write a folder of such files."),
)
_verb("flip", "orienting", "Turn every face over.", _one, _objects)
_verb("orient", "orienting", "Turn faces so that they agree, and face outward.", _one, _objects)
_verb(
    "scale",
    "moving",
    "Multiply coordinates, about the origin.",
    _one,
    _flag("--by", _factors, "F|FX,FY,FZ", "The factors. A negative one mirrors.", required=True),
    _objects,
)
_verb(
    "translate",
    "moving",
    "Add to coordinates.",
    _one,
    _flag("--by", _shift, "DX,DY,DZ", "The distances.", required=True),
    _objects,
)
_verb(
    "offset",
    "moving",
    "Move surfaces along their normals, as far as they can go without meeting.",
    _one,
    _flag("--by", Length(-1e6, 1e6), "NM", "Outward, or inward if negative.", required=True),
    _objects,
)
_verb("merge", "pieces", "Make several objects one, leaving every face as it is.", _several, _named, _objects)
_verb("separate", "pieces", "Make an object of each connected piece, the largest first.", _one, _objects)
_verb("renumber", "pieces", "Number vertices and faces without gaps, and drop unused vertices.", _one)
_verb(
    "heal",
    "healing",
    "Weld cracks, drop degenerate faces, fill holes and orient.",
    _one,
    _tolerance("0.001"),
    _objects,
)
_verb(
    "stitch",
    "stitching",
    "Join pieces along the rims that they share, taking off any caps there.",
    _several,
    _tolerance("0.05"),  # Tiling shifts each section by a hundredth of a nanometre.
    _named,
    _objects,
)
_verb(
    "refine",
    "refining",
    "Split edges, leaving the surface where it is.",
    _one,
    _flag("--max-edge-length", _LENGTH, "NM", "Split until none is longer. Without it, each is halved once."),
    _objects,
)
_verb(
    "simplify",
    "simplifying",
    "Collapse short edges, wherever that makes no fault.",
    _one,
    _flag("--min-edge-length", _LENGTH, "NM", "Edges shorter than this are collapsed.", required=True),
    _objects,
)
_verb(
    "clip",
    "clipping",
    "Keep what is inside a box, and close the cuts.",
    _one,
    _flag("--box", box_corners, "X0,Y0,Z0,X1,Y1,Z1", "Its low and high corners.", required=True),
)
_verb("union", "booleans", "Fuse solids into one object.", _several, _named, _objects)
_verb("subtract", "booleans", "Take what lies inside OTHER out of each object.", _one, _other, _objects)
_verb("intersect", "booleans", "Keep the part of each object that lies inside OTHER.", _one, _other, _objects)
_verb(
    "slice",
    "slicing",
    "Cut into sections, and write their outlines as a RECONSTRUCT series.",
    _one,
    _flag(
        "--thickness",
        Length(0.1, 1e6),
        "NM",
        "Cut at its multiples. By default, at the sections of the traces, or else every 50 nm.",
    ),
    output="The folder to write. The series is named after it.",
)
