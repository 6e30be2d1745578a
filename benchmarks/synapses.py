"""Mark the synapses of Volumejosef on a tiled model, and list the markers that miss an axon or a dendrite.

    python benchmarks/synapses.py SERIES TILED_MODEL [--synapses GLOB] [-o MARKED_MODEL]

The cells are chosen by geometry alone. Their names, and the dendrite that a marker such as d01p#sy054 is
named for, serve only to check that choice.
"""

import argparse
import re
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import neuropipe
from neuropipe.stages.tile.marking.regions import mark_synapses
from neuropipe.tissue.synapses import CLEFT, PERISYNAPTIC, Synapse, synapses_of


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
    parser.add_argument("series", type=Path)
    parser.add_argument("model", type=Path)
    parser.add_argument("--synapses", default="*sy*", metavar="GLOB", help="'s[0-9]*' gives the open lines")
    parser.add_argument("-o", "--output", type=Path)
    given = parser.parse_args()
    model = neuropipe.read_model(given.model)
    contours = neuropipe.parse(
        given.series, neuropipe.ParseOptions(**model.history[0].options | {"synapses": given.synapses})
    )
    objects = {name: without_synapses(mesh) for name, mesh in model.objects.items()}
    started = time.process_time()
    marking = mark_synapses(objects, contours.markers, contours.sections)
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
