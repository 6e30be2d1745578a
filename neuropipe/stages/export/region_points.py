"""A point in each space that closed surfaces enclose, from which TetGen tells regions and holes."""

import numpy as np

from neuropipe.core.arrays import Ints
from neuropipe.core.model import Mesh
from neuropipe.formats.meshes.smesh import Spaces
from neuropipe.geometry.bvh import IndexedSurface, index_surface
from neuropipe.geometry.rays import first_hits
from neuropipe.geometry.topology import face_components
from neuropipe.geometry.triangles import area_normals
from neuropipe.geometry.winding import ComponentMeasures, measure_components, winding_numbers

_LIFT = 1e-7
"""Of a face's size: how far off it a ray starts, so as not to meet it."""


def index_components(mesh: Mesh) -> tuple[IndexedSurface, ComponentMeasures]:
    """A mesh labelled by component, and what each of them measures."""
    component = face_components(mesh.faces, len(mesh.vertices))[0]
    surface = index_surface(mesh.vertices, mesh.faces, component)
    return surface, measure_components(mesh.vertices, mesh.faces, component)


def enclosed_spaces(mesh: Mesh, owners: Ints) -> Spaces:
    """A point just within each component of a valid model, whose faces belong to `owners`, counted from 1.

    The cavity of an organelle is filled by the object around it. Any other cavity is a hole.
    """
    surface, (_, volumes, _) = index_components(mesh)
    corners = mesh.vertices[mesh.faces]
    normals = area_normals(corners)
    areas = np.linalg.norm(normals, axis=1)
    order = np.lexsort((areas, surface.labels))
    largest = order[np.cumsum(np.bincount(surface.labels)) - 1]
    inward = normals[largest] * (-np.sign(volumes) / areas[largest])[:, None]
    starts = corners[largest].mean(axis=1) + inward * _LIFT * np.sqrt(areas[largest, None])
    reach = 2 * np.ptp(mesh.vertices, axis=0).max()
    _, distances = first_hits(surface, starts, inward, reach)
    points = starts + inward * np.where(np.isfinite(distances), distances / 2, 0)[:, None]

    regions = np.where(volumes > 0, owners[largest], 0)
    cavities = np.flatnonzero(regions == 0)
    by_owner = surface._replace(labels=owners.astype(np.int32))
    for cavity in cavities[winding_numbers(by_owner, points[cavities], 1) > 0]:
        # The innermost solid is that of the smallest outward component whose object holds the point.
        for component in np.argsort(volumes)[np.count_nonzero(volumes <= 0) :].tolist():
            owner, point = int(owners[largest[component]]), points[[cavity]]
            in_component = winding_numbers(surface, point, component, component + 1)[0] > 0
            if in_component and winding_numbers(by_owner, point, owner, owner + 1)[0] > 0:
                regions[cavity] = owner
                break
    return Spaces(points, regions)
