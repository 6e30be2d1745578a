"""How well the surfaces follow the traces, beside rasterising and marching cubes.

    pip install scikit-image
    python benchmarks/fidelity.py CONTOURS.npz [--pixel 8]

CONTOURS comes from `parse`. Overlap is intersection over union, summed over all objects and inner sections.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely
import trimesh
from skimage.measure import marching_cubes

import neuropipe
from neuropipe import Contours, Mesh, Model, Section, Trace

Shapes = dict[tuple[str, int], shapely.Geometry]
"""By object and section."""
Method = Callable[[Contours], Model]

NOTHING = shapely.Polygon()
BALL_RADIUS = 510.0


def traced_shapes(contours: Contours) -> Shapes:
    parts = defaultdict(lambda: ([], []))
    for trace in contours.traces:
        if trace.closed:
            polygon = shapely.make_valid(shapely.Polygon(trace.points), method="structure")
            parts[trace.name, trace.section][trace.hole].append(polygon)
    return {key: shapely.union_all(solid) - shapely.union_all(holes) for key, (solid, holes) in parts.items()}


def cut_shapes(model: Model, sections: list[Section]) -> Shapes:
    shapes = {}
    for name, mesh in model.objects.items():
        heights = mesh.vertices[mesh.faces, 2]
        low, high = heights.min(axis=1), heights.max(axis=1)
        for section in sections:
            z = section.z + 1e-3  # Clear of the vertices that lie in the plane.
            if len(faces := mesh.faces[(low < z) & (z < high)]):
                band = trimesh.Trimesh(mesh.vertices, faces, process=False)
                segments = trimesh.intersections.mesh_plane(band, (0, 0, 1), (0, 0, z))[..., :2].round(6)
                shapes[name, section.number] = shapely.build_area(
                    shapely.union_all(shapely.linestrings(segments))
                )
    return shapes


def overlap(found: Shapes, traced: Shapes, sections: list[Section]) -> float:
    numbers = {section.number for section in sections}
    keys = [key for key in {*found, *traced} if key[1] in numbers]
    first, second = ([shapes.get(key, NOTHING) for key in keys] for shapes in (found, traced))
    common = shapely.area(shapely.intersection(first, second)).sum()
    return common / (shapely.area(first).sum() + shapely.area(second).sum() - common)


def ours(contours: Contours) -> Model:
    return neuropipe.remesh(neuropipe.tile(neuropipe.resample(contours)))


def rasterised(contours: Contours, pixel: float) -> Model:
    """An object at a time: fill pixels, march cubes, and smooth by Taubin's rule."""
    level_of = {section.number: level for level, section in enumerate(contours.sections)}
    thickness = contours.sections[0].thickness
    stacks = defaultdict(dict)
    for (name, number), shape in traced_shapes(contours).items():
        if not shape.is_empty:
            stacks[name][level_of[number]] = shape
    objects = {}
    for name, stack in stacks.items():
        bounds = shapely.total_bounds(list(stack.values()))
        origin, first = (bounds[:2] // pixel - 1) * pixel, min(stack) - 1
        voxels = np.zeros((*((bounds[2:] - origin) // pixel + 3).astype(int), max(stack) - first + 2), bool)
        for level, shape in stack.items():
            for part in shapely.get_parts(shape):
                (i0, j0), (i1, j1) = ((np.reshape(part.bounds, (2, 2)) - origin) // pixel).astype(int)
                i, j = np.mgrid[i0 : i1 + 1, j0 : j1 + 1]
                inside = shapely.contains_xy(part, origin[0] + i * pixel, origin[1] + j * pixel)
                voxels[i, j, level - first] |= inside
        if voxels.any():
            vertices, faces, *_ = marching_cubes(voxels, 0.5, spacing=(pixel, pixel, thickness))
            place = (*origin, contours.sections[0].z + first * thickness)
            surface = trimesh.Trimesh(vertices + place, faces[:, ::-1], process=False)
            trimesh.smoothing.filter_taubin(surface)
            objects[name] = Mesh(surface.vertices, surface.faces)
    return Model(objects)


def every_other(contours: Contours) -> Contours:
    kept = tuple(replace(section, thickness=2 * section.thickness) for section in contours.sections[::2])
    numbers = {section.number for section in kept}
    return Contours(kept, tuple(trace for trace in contours.traces if trace.section in numbers))


def ball() -> Contours:
    angles = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    sections = tuple(Section(number, 50.0 * number - 613, 50.0) for number in range(25))
    crossing = [section for section in sections if abs(section.z) < BALL_RADIUS]
    return Contours(
        sections, tuple(Trace("ball", s.number, np.sqrt(BALL_RADIUS**2 - s.z**2) * circle) for s in crossing)
    )


def judge(label: str, method: Method, contours: Contours, traced: Shapes, missing: list[Section]) -> None:
    (sphere,) = neuropipe.validate(method(ball())).objects.values()
    started = time.perf_counter()
    model = method(contours)
    seconds = time.perf_counter() - started
    verdict = neuropipe.validate(model)
    inner = list(contours.sections[1:-1])
    invalid = {fault.objects for fault in verdict.faults if len(fault.objects) == 1}
    guessed = cut_shapes(method(every_other(contours)), missing)
    print(
        f"{label}: overlap {overlap(cut_shapes(model, inner), traced, inner):.3f}, "
        f"at left-out sections {overlap(guessed, traced, missing):.3f}; "
        f"area of a ball {sphere.area / (4 * np.pi * BALL_RADIUS**2) - 1:+.1%}; "
        f"{len(invalid)} invalid objects, {verdict.intersections:,} intersections; "
        f"{sum(check.faces for check in verdict.objects.values()):,} faces in {seconds:.0f} s",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("contours", type=Path)
    parser.add_argument("--pixel", type=float, default=8.0)
    given = parser.parse_args()
    contours = neuropipe.read_contours(given.contours)
    traced, missing = traced_shapes(contours), list(contours.sections[1:-1:2])
    after = {low.number: high.number for low, high in pairwise(contours.sections)}
    copied = {(name, after.get(number)): shape for (name, number), shape in traced.items()}
    print(f"copying the section before: at left-out sections {overlap(copied, traced, missing):.3f}")
    judge("neuropipe", ours, contours, traced, missing)
    judge("marching cubes", partial(rasterised, pixel=given.pixel), contours, traced, missing)


if __name__ == "__main__":
    main()
