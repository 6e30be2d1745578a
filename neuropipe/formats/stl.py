"""STL files, binary or text."""

from pathlib import Path

import numpy as np

from neuropipe.errors import InputError
from neuropipe.formats.polygons import checked_mesh
from neuropipe.model import Mesh


def read_stl(path: Path) -> Mesh:
    """STL lists each triangle's corners anew, so corners that are exactly equal become one vertex."""
    # Importing trimesh takes longer than reading most models.
    from trimesh.exchange.stl import load_stl

    try:
        with path.open("rb") as file:
            loaded = load_stl(file)
        solids = loaded["geometry"].values() if "geometry" in loaded else [loaded]
        corners = np.concatenate([np.empty((0, 3)), *(solid["vertices"] for solid in solids)])
    except Exception as error:  # trimesh raises whatever a malformed file leads to.
        raise InputError(f"{path}: is not a readable STL file ({error})") from None
    _, first_use, vertex_of_corner = np.unique(corners, axis=0, return_index=True, return_inverse=True)
    rank = np.argsort(np.argsort(first_use))
    return checked_mesh(corners[np.sort(first_use)], rank[vertex_of_corner].reshape(-1, 3), path)
