"""Draw models to a PNG file, with no display: shaded views and filled cross-sections.

    python benchmarks/render.py view before/ after/ -o dendrite.png --objects 'd*' --edges
    python benchmarks/render.py cut before/ after/ -o section.png --axis y --at 1000

Several models are drawn to one scale, from one camera. Lengths are nanometres.
The pictures of the manual, in docs/pictures/, are shaded and cut by the same functions.
"""

import argparse
import colorsys
import math
import zlib
from fnmatch import fnmatchcase
from pathlib import Path

import numba
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from neuropipe import InputError, Mesh, read_model
from neuropipe.core.arrays import Bools, Floats, Ints

BACKGROUND = (16, 16, 20)
OVERLAP = (255, 255, 255)
# Pictures are drawn this many times too large, then reduced, so that a gap under a pixel still shows.
OVERSAMPLING = 2
# Right, up and towards the viewer. The light is off the line of sight, so opposite slopes differ.
LIGHT = np.array([-0.4, 0.55, 0.73])
CUT_FRAMES = {"x": np.eye(3)[[1, 2, 0]], "y": np.eye(3)[[0, 2, 1]], "z": np.eye(3)}


def colour_of(name: str) -> Floats:
    """The same name has the same colour in every picture."""
    hue, saturation, value = np.random.default_rng(zlib.crc32(name.encode())).random(3)
    return 255 * np.array(colorsys.hsv_to_rgb(hue, 0.3 + 0.4 * saturation, 0.78 + 0.22 * value))


def camera_frame(azimuth: float, elevation: float) -> Floats:
    """Rows point right, up and towards the viewer. At 0 and 0 the camera looks along +y, with z up."""
    a, e = math.radians(azimuth), math.radians(elevation)
    right = np.array([math.cos(a), math.sin(a), 0])
    towards = np.array([math.sin(a) * math.cos(e), -math.cos(a) * math.cos(e), math.sin(e)])
    return np.array([right, np.cross(towards, right), towards])


@numba.njit(cache=True)
def rasterise(
    points: Floats, faces: Ints, colour: Floats, near: float, line: float, depth: Floats, canvas: Ints
) -> None:
    """Draw flat-shaded faces through a z-buffer. A face seen from behind is dark red."""
    height, width = depth.shape
    for a, b, c in faces:
        x, y, z = points[a, 0], points[a, 1], points[a, 2]
        ux, uy, uz = points[b, 0] - x, points[b, 1] - y, points[b, 2] - z
        vx, vy, vz = points[c, 0] - x, points[c, 1] - y, points[c, 2] - z
        nx, ny, nz = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        if nz == 0:
            continue
        length = math.copysign(math.sqrt(nx * nx + ny * ny + nz * nz), nz)
        lit = (nx * LIGHT[0] + ny * LIGHT[1] + nz * LIGHT[2]) / length
        shade = 0.2 + 0.65 * max(lit, 0.0) + 0.18 * nz / length
        rgb = (colour[0], colour[1], colour[2]) if nz > 0 else (130.0, 25.0, 25.0)
        # The barycentric weight of each corner at one line's width from the opposite edge.
        scale = line / abs(nz)
        edge_a = scale * math.hypot(ux - vx, uy - vy)
        edge_b, edge_c = scale * math.hypot(vx, vy), scale * math.hypot(ux, uy)
        left, right = max(0, math.ceil(x + min(0, ux, vx))), min(width, math.floor(x + max(0, ux, vx)) + 1)
        low, high = max(0, math.ceil(y + min(0, uy, vy))), min(height, math.floor(y + max(0, uy, vy)) + 1)
        for row in range(low, high):
            for column in range(left, right):
                s = ((column - x) * vy - (row - y) * vx) / nz
                t = ((row - y) * ux - (column - x) * uy) / nz
                here = z + s * uz + t * vz
                if min(s, t, 1 - s - t) < -1e-9 or not depth[row, column] < here <= near:
                    continue
                depth[row, column] = here
                ink = 0.4 if line > 0 and (1 - s - t < edge_a or s < edge_b or t < edge_c) else 1.0
                for channel in range(3):
                    canvas[row, column, channel] = min(255.0, rgb[channel] * shade * ink)


def draw_view(objects: dict[str, Mesh], canvas: Ints, near: float, edges: bool) -> None:
    """Shade meshes that are given in pixels, leaving out whatever is in front of `near`."""
    depth = np.full(canvas.shape[:2], -np.inf)
    line = 0.4 * OVERSAMPLING if edges else 0.0
    for name, mesh in objects.items():
        rasterise(mesh.vertices, mesh.faces, colour_of(name), near, line, depth, canvas)


def cut_segments(mesh: Mesh) -> Floats:
    """Where the faces cross depth 0, with shape (n, 2, 2). A vertex in the plane counts as above it."""
    above = (mesh.vertices[:, 2] >= 0)[mesh.faces]
    face, corner = np.nonzero(above != np.roll(above, -1, axis=1))
    # Both faces of an edge must find the very same point, or a row of the fill could leak.
    ends = np.sort([mesh.faces[face, corner], mesh.faces[face, (corner + 1) % 3]], axis=0)
    p, q = mesh.vertices[ends]
    return (p + (q - p) * (p[:, 2] / (p[:, 2] - q[:, 2]))[:, None])[:, :2].reshape(-1, 2, 2)


@numba.njit(cache=True)
def fill(segments: Floats, height: int, width: int) -> Bools:
    """Which pixels lie inside closed outlines, by the even-odd rule."""
    inside = np.zeros((height, width + 1), np.bool_)
    for segment in segments:
        x0, y0, x1, y1 = segment[0, 0], segment[0, 1], segment[1, 0], segment[1, 1]
        for row in range(max(0, math.ceil(min(y0, y1))), min(height, math.ceil(max(y0, y1)))):
            column = math.ceil(x0 + (x1 - x0) * (row - y0) / (y1 - y0))
            inside[row, min(max(column, 0), width)] ^= True
    for row in range(height):
        for column in range(1, width):
            inside[row, column] ^= inside[row, column - 1]
    return inside[:, :width]


def draw_cut(objects: dict[str, Mesh], canvas: Ints, hosts: dict[str, tuple[str, ...]]) -> None:
    """Fill the cross-sections at depth 0. Objects that overlap are white there, organelles apart."""
    height, width = canvas.shape[:2]
    taken = np.zeros((height, width), bool)
    for name in sorted(objects, key=lambda name: name in hosts):
        segments = cut_segments(objects[name])
        if len(segments):
            inside = fill(segments, height, width)
            canvas[inside] = colour_of(name)
            if name not in hosts:
                canvas[inside & taken] = OVERLAP
            taken |= inside


def captioned(canvas: Ints, title: str, nm_per_pixel: float) -> Image.Image:
    """The finished picture, under a strip that holds the title and a scale bar."""
    picture = Image.fromarray(canvas[::-1]).reduce(OVERSAMPLING)
    panel = Image.new("RGB", (picture.width + 4, picture.height + 28), (48, 48, 54))
    panel.paste(picture, (2, 26))
    longest = picture.width * nm_per_pixel / 5
    decade = 10.0 ** math.floor(math.log10(longest))
    bar = max(step * decade for step in (1, 2, 5) if step * decade <= longest)
    start = picture.width - 6 - bar / nm_per_pixel
    pen, font = ImageDraw.Draw(panel), ImageFont.load_default(14)
    pen.text((8, 13), title, "white", font, "lm")
    pen.text((start - 6, 13), f"{bar:g} nm", "white", font, "rm")
    pen.rectangle((start, 11, picture.width - 6, 14), "white")
    return panel


def joined(panels: list[Image.Image]) -> Image.Image:
    """Wide panels one above another, and others side by side."""
    wide = panels[0].width > 1.5 * panels[0].height
    return Image.fromarray(np.concatenate([np.asarray(panel) for panel in panels], axis=0 if wide else 1))


def selected(objects: dict[str, Mesh], patterns: list[str], path: Path) -> dict[str, Mesh]:
    chosen = {
        name: mesh
        for name, mesh in objects.items()
        if len(mesh.faces) and any(name == pattern or fnmatchcase(name, pattern) for pattern in patterns)
    }
    if not chosen:
        raise InputError(f"{path}: no object matches {' or '.join(patterns)}")
    return chosen


def render(arguments: argparse.Namespace) -> Image.Image:
    models = [read_model(path, arguments.unit) for path in arguments.models]
    scenes = [
        selected(model.objects, arguments.objects or ["*"], path)
        for model, path in zip(models, arguments.models, strict=True)
    ]
    cutting = arguments.command == "cut"
    frame = CUT_FRAMES[arguments.axis] if cutting else camera_frame(arguments.azimuth, arguments.elevation)
    turned = np.concatenate([mesh.vertices @ frame.T for scene in scenes for mesh in scene.values()])
    low, high = turned.min(axis=0), turned.max(axis=0)
    centre = (low + high) / 2 if arguments.centre is None else frame @ arguments.centre
    if cutting and arguments.at is not None:
        centre[2] = arguments.at
    extent = 2.06 * np.maximum(high - centre, centre - low)[:2]
    if arguments.span:
        extent = np.minimum(extent, arguments.span)
    nm_per_pixel = (arguments.span or extent.max()) / arguments.size
    width, height = OVERSAMPLING * np.maximum(np.round(extent / nm_per_pixel).astype(int), (320, 1))
    scale, middle = OVERSAMPLING / nm_per_pixel, np.array([width / 2, height / 2, 0])

    panels = []
    for path, model, scene in zip(arguments.models, models, scenes, strict=True):
        canvas = np.full((height, width, 3), BACKGROUND, np.uint8)
        placed = {
            name: Mesh((mesh.vertices @ frame.T - centre) * scale + middle, mesh.faces)
            for name, mesh in scene.items()
        }
        if cutting:
            draw_cut(placed, canvas, model.hosts)
            detail = f"{arguments.axis} = {centre[2]:.0f}"
        else:
            close_up = arguments.span and arguments.centre is not None
            draw_view(placed, canvas, arguments.span * scale / 2 if close_up else math.inf, arguments.edges)
            detail = f"{sum(len(mesh.faces) for mesh in scene.values()):,} faces"
        panels.append(captioned(canvas, f"{'/'.join(path.parts[-2:])}   {detail}", nm_per_pixel))
    return joined(panels)


def point(text: str) -> Floats:
    x, y, z = map(float, text.split(","))
    return np.array([x, y, z])


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def main() -> None:
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument("models", nargs="+", type=Path, metavar="MODEL")
    common.add_argument("-o", "--output", type=Path, required=True, metavar="PNG")
    common.add_argument("--objects", action="append", metavar="GLOB", help="draw only these; repeatable")
    common.add_argument("--centre", type=point, metavar="X,Y,Z", help="the middle of the picture")
    common.add_argument("--span", type=positive, metavar="NM", help="the length of its longer side")
    common.add_argument("--size", type=positive, default=900, metavar="PX", help="that side in pixels")
    common.add_argument("--unit", default="nm", choices=["nm", "um"], help="of meshes from elsewhere")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    view = commands.add_parser(
        "view",
        parents=[common],
        help="a shaded view",
        description="With --centre and --span, all that is over half a span in front of the centre is cut "
        "away. Faces seen from behind are dark red.",
    )
    view.add_argument("--azimuth", type=float, default=30, help="degrees about z; 0 looks along +y")
    view.add_argument("--elevation", type=float, default=25, help="degrees; 90 looks down on the sections")
    view.add_argument("--edges", action="store_true", help="outline the triangles")
    cut = commands.add_parser(
        "cut", parents=[common], help="a cross-section", description="Where cells overlap, it is white."
    )
    cut.add_argument("--axis", choices=CUT_FRAMES, default="z", help="the normal of the plane")
    cut.add_argument("--at", type=float, metavar="NM", help="its position; by default, through the centre")
    arguments = parser.parse_args()
    try:
        render(arguments).save(arguments.output, "PNG")
    except (InputError, OSError) as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
