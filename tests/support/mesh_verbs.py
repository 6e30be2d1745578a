"""Running the verbs of `neuropipe mesh` in the current folder."""

import numpy as np

from neuropipe import read_model, write_model
from neuropipe.core.model import EnvelopeLayer, Mesh, Model
from tests.support.commands import cli_json
from tests.support.shapes import box, sphere


def verb(command, status=0):
    """Write to `out`, and return the JSON."""
    return cli_json(f"mesh {command} -o out", status)


def given(path="in", **meshes):
    write_model(Model(meshes), path)


def only(path="out"):
    (mesh,) = read_model(path).objects.values()
    return mesh


def with_top(mesh):
    """With its highest faces as the region `top`."""
    heights = mesh.vertices[mesh.faces, 2].min(axis=1)
    return Mesh(mesh.vertices, mesh.faces, {"top": np.flatnonzero(heights == heights.max())})


def tissue():
    """A cell with a region and an organelle, and a neighbour 20 nm away, on sections 1 to 4."""
    outline = np.array([(0, 0), (420, 0), (420, 200), (0, 200)], float)
    objects = {
        "cell": with_top(box((0, 0, 25), (200, 200, 225), spacing=25)),
        "mito": sphere(50, (100, 100, 125), 2),
        "d/2": box((220, 0, 25), (420, 200, 225), spacing=25),
    }
    envelope = tuple(EnvelopeLayer(n, 50 * n - 25, 50 * n + 25, (outline,)) for n in range(1, 5))
    return Model(objects, {"mito": ("cell",)}, envelope)
