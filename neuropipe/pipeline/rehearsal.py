"""Compiles the kernels of a run's later stages on spare cores, while the run compiles those of its first.

Numba compiles on one thread, so this takes other processes. Each runs some stages on a toy model, which
leaves their kernels in the cache. Nothing depends on it: a run compiles whatever it does not find there.
"""

import subprocess
import sys
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neuropipe.core.allocator import collect_seldom
from neuropipe.core.execution import announce
from neuropipe.stages.table import STAGES

if TYPE_CHECKING:
    from neuropipe.core.model import Model

_PARTS: tuple[dict[str, dict[str, Any]], ...] = (
    {"remesh": {}, "measure": {}, "export": {"format": "mdl"}},
    {"report": {}, "contacts": {}, "meshmorph": {"width": 20}},
)
"""Stages and their options, in the order that keeps the run from waiting. Each part may get a process."""
_PROGRAM = "import sys; sys.path[:0] = [sys.argv[1]]; import {} as this; this.rehearse(sys.argv[2:])"


class Rehearsal:
    """Of those of the `stages` that are worth it, on `spare` cores. It ends with its `with` block."""

    def __init__(self, stages: Collection[str], spare: int) -> None:
        parts = [wanted for part in _PARTS if (wanted := [name for name in part if name in stages])]
        count = min(spare, len(parts))
        self._shares = [[name for part in parts[first::count] for name in part] for first in range(count)]
        self._processes: list[subprocess.Popen[bytes]] = []

    def start(self) -> None:
        # -P and the path make it this very neuropipe, whichever folder the run is in.
        command = [sys.executable, "-P", "-c", _PROGRAM.format(__name__), str(Path(__file__).parents[2])]
        nowhere = subprocess.DEVNULL
        while self._shares:
            share = self._shares.pop(0)
            try:
                process = subprocess.Popen([*command, *share], stdin=nowhere, stdout=nowhere, stderr=nowhere)
            except OSError as error:
                self._shares = []
                announce(f"No other process could be started to help compile: {error.strerror}.")
            else:
                self._processes.append(process)

    def __enter__(self) -> "Rehearsal":
        return self

    def __exit__(self, *_: object) -> None:
        self._shares = []
        for process in self._processes:
            process.kill()
            process.wait()


def rehearse(names: list[str]) -> None:
    collect_seldom()
    settings = {name: options for part in _PARTS for name, options in part.items()}
    for name in names:
        STAGES[name].apply(_toy_model(), STAGES[name].options(**settings[name]))


def _toy_model() -> "Model":
    """Two cubes with a synapse between them, in a stepped envelope."""
    import numpy as np

    from neuropipe.core.model import EnvelopeLayer, Mesh, Model
    from neuropipe.geometry.cuboids import cuboid
    from neuropipe.tissue.synapses import CLEFT

    objects = {}
    for name, left, inner in ("a", 0.0, 200.0), ("b", 210.0, 210.0):
        vertices, faces = cuboid([np.linspace(low, low + 200, 5) for low in (left, 0, 0)])
        cleft = np.flatnonzero((vertices[faces, 0] == inner).all(axis=1))
        objects[name] = Mesh(vertices, faces, {CLEFT + "toy": cleft})
    outline = np.array([(-5, -5), (415, -5), (415, 205), (-5, 205)], float)
    layers = (EnvelopeLayer(k, 100.0 * k, 100.0 * k + 100, (outline + k,)) for k in range(2))
    return Model(objects, envelope=tuple(layers))
