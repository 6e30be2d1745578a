"""Mark the synapses of Volumejosef on a tiled model, and list the markers that miss an axon or a dendrite.

    python benchmarks/synapses.py SERIES TILED_MODEL [--synapses GLOB] [-o MARKED_MODEL]
    python benchmarks/synapses.py --release-points MODEL

The cells are chosen by geometry alone. Their names, and the dendrite that a marker such as d01p#sy054 is
named for, serve only to check that choice.

The second form has libigl judge the release points of any model. NEUROPIPE_REFEREE_PYTHON names a Python
that has it. The exit status is 1 if a point is missing, in a cell, or over 300 nm from its synapse.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

import neuropipe
from neuropipe.stages.tile.marking.regions import mark_synapses
from neuropipe.tissue.assembly import index_meshes
from neuropipe.tissue.release_points import with_release_points
from neuropipe.tissue.synapses import CLEFT, PERISYNAPTIC, Synapse, synapses_of

FARTHEST = 300
JUDGE = """
import sys, igl, numpy as np
given = np.load(sys.argv[1])
points = given["points"]
winding, clearance = np.zeros(len(points)), np.full(len(points), np.inf)
for k in range(len(given) // 2):
    vertices, faces = given[f"v{k}"], given[f"f{k}"].astype(np.int64)
    near = ((vertices.min(axis=0) - 200 < points) & (points < vertices.max(axis=0) + 200)).all(axis=1)
    if near.any():
        winding[near] = np.maximum(winding[near], np.abs(igl.winding_number(vertices, faces, points[near])))
        squared = igl.point_mesh_squared_distance(points[near], vertices, faces)[0]
        clearance[near] = np.minimum(clearance[near], np.sqrt(squared))
np.savetxt(sys.stdout, [winding, clearance])
"""


def judged(model: neuropipe.Model, points: np.ndarray) -> np.ndarray:
    """For each point, its largest winding number in any one object, and its distance from the nearest."""
    arrays = {"points": points}
    for k, mesh in enumerate(model.objects.values()):
        arrays |= {f"v{k}": mesh.vertices, f"f{k}": mesh.faces}
    with tempfile.TemporaryDirectory() as scratch:
        np.savez(path := Path(scratch, "given.npz"), **arrays)
        command = [os.environ["NEUROPIPE_REFEREE_PYTHON"], "-c", JUDGE, path]
        return np.loadtxt(subprocess.check_output(command, text=True).splitlines(), ndmin=2)


def check_release_points(model: neuropipe.Model) -> bool:
    started = time.process_time()
    synapses, warnings = with_release_points(model, synapses_of(model))
    seconds = time.process_time() - started
    placed = [synapse for synapse in synapses if synapse.release_point]
    print(
        f"{len(placed)} of {len(synapses)} synapses got a release point in {seconds:.1f} CPU s",
        *warnings,
        sep="\n",
    )
    if not placed:
        return False
    points = np.array([(synapse.release_point, synapse.position) for synapse in placed])
    winding, clearance = judged(model, points.reshape(-1, 3)).reshape(2, -1, 2)
    inside = np.count_nonzero(winding > 0.5, axis=0)
    distances = np.linalg.norm(points[:, 0] - points[:, 1], axis=1)
    print(f"In a cell: {inside[0]} release points, and {inside[1]} positions")
    for label, values in (("To the position", distances), ("To the nearest membrane", clearance[:, 0])):
        print(
            "{}: least {:.2f}, median {:.2f}, most {:.2f} nm".format(
                label, *np.percentile(values, [0, 50, 100])
            )
        )
    return len(placed) == len(synapses) and not inside[0] and distances.max() <= FARTHEST


def is_axodendritic(synapse: Synapse) -> bool:
    return [cell[0] for cell in synapse.cells] == ["a", "d"]


def is_on_its_dendrite(synapse: Synapse) -> bool:
    named = re.match(r"d([0-9]+)p", synapse.name)
    return bool(named) and any(cell.startswith(f"d{int(named[1]):03}") for cell in synapse.cells)


def without_synapses(mesh: neuropipe.Mesh) -> neuropipe.Mesh:
    kept = {name: faces for name, faces in mesh.regions.items() if not name.startswith((CLEFT, PERISYNAPTIC))}
    return replace(mesh, regions=kept)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("series", type=Path, nargs="?")
    parser.add_argument("model", type=Path)
    parser.add_argument("--synapses", default="*sy*", metavar="GLOB", help="'s[0-9]*' gives the open lines")
    parser.add_argument("-o", "--output", type=Path)
    parser.add_argument("--release-points", action="store_true")
    given = parser.parse_args()
    model = neuropipe.read_model(given.model)
    if given.release_points:
        sys.exit(0 if check_release_points(model) else 1)
    if not given.series:
        parser.error("marking needs the series")
    contours = neuropipe.parse(
        given.series, neuropipe.ParseOptions(**model.history[0].options | {"synapses": given.synapses})
    )
    objects = {name: without_synapses(mesh) for name, mesh in model.objects.items()}
    started = time.process_time()
    marking = mark_synapses(
        objects, index_meshes(list(objects.values())), contours.markers, contours.sections
    )
    seconds = time.process_time() - started
    model = replace(model, objects=marking.objects)
    if given.output:
        neuropipe.write_model(model, given.output)

    synapses, by_marker = synapses_of(model), defaultdict(list)
    for synapse in synapses:
        by_marker[synapse.name.partition(":")[0]].append(synapse)
    markers = {marker.name for marker in contours.markers}
    landed = [name for name, some in by_marker.items() if all(map(is_axodendritic, some))]
    area = sum(synapse.area for synapse in synapses) / 1e6
    print(f"{len(markers)} markers gave {len(synapses)} synapses of {area:.2f} µm² in {seconds:.1f} CPU s")
    print(f"{len(landed)} ({len(landed) / len(markers):.1%}) lie on an axon and a dendrite, and on no other")
    if any(map(is_on_its_dendrite, synapses)):
        agreed = sum(all(map(is_on_its_dendrite, some)) for some in by_marker.values())
        print(f"{agreed} lie on the dendrite that they are named for")
    print("The rest, and markers that gave several synapses:")
    for name, some in by_marker.items():
        for synapse in some if name not in landed or len(some) > 1 else ():
            place = ", ".join(f"{value:.0f}" for value in synapse.position)
            print(f"  {synapse.name}: {' and '.join(synapse.cells)}, {synapse.area / 1e6:.4f} µm² at {place}")
    for warning in marking.warnings:
        print(f"  {warning}")


if __name__ == "__main__":
    main()
