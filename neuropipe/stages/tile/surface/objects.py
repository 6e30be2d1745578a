"""From the decided tissue to one mesh for each object."""

import networkx as nx
import numpy as np
import shapely

from neuropipe.core.model import Mesh, split_mesh
from neuropipe.stages.tile.correspondence.graph import CorrespondenceGraph
from neuropipe.stages.tile.surface.stack import Stack, tile_stack


def tile_objects(tissue: CorrespondenceGraph, caps: bool) -> dict[str, Mesh]:
    """The meshes, in order of name."""
    names = sorted({profile.name for some in tissue.profiles for profile in some})
    objects: dict[str, Mesh] = {}
    groups = _groups_that_never_meet(tissue, names) if tissue.independent else [names]
    for number, group in enumerate(groups, 1):
        label = f" (group {number} of {len(groups)})" if len(groups) > 1 else ""
        objects.update(zip(group, _tile_group(tissue, group, caps, label), strict=True))
    return {name: objects[name] for name in names}


def _tile_group(tissue: CorrespondenceGraph, names: list[str], caps: bool, label: str) -> list[Mesh]:
    index_of = {name: index for index, name in enumerate(names)}
    profiles = [[profile for profile in some if profile.name in index_of] for some in tissue.profiles]
    joins: list[list[tuple[float, ...]]] = [[] for _ in profiles]
    for (lower, _), patches in sorted(tissue.patches.items(), key=lambda item: item[0]):
        if tissue[lower].name in index_of:
            joined = shapely.point_on_surface([patch.polygon for patch in patches if patch.joined])
            joins[lower[0]] += [(x, y, tissue[lower].depth) for x, y in shapely.get_coordinates(joined)]
    stack = Stack(tissue.sections, profiles, [np.reshape(some, (-1, 3)) for some in joins], tissue.gap, caps)
    mesh, body, bodies = tile_stack(stack, label)
    inward = np.array([profile.inward for profile in bodies])[body[mesh.faces[:, 0]]]
    mesh.faces[inward] = mesh.faces[inward, ::-1]
    return split_mesh(
        mesh, np.array([index_of[profile.name] for profile in bodies], np.int32)[body], len(names)
    )


def _groups_that_never_meet(tissue: CorrespondenceGraph, names: list[str]) -> list[list[str]]:
    """Objects that do not overlap when seen from above can share a triangulation, and ignore each other."""
    graph = nx.Graph()
    graph.add_nodes_from(names)
    for level in range(len(tissue.profiles)):
        profiles = [profile for some in tissue.profiles[level : level + 2] for profile in some]
        polygons = np.array([profile.polygon for profile in profiles], dtype=object)
        pairs = shapely.STRtree(polygons).query(polygons, "dwithin", tissue.gap).T.tolist()
        graph.add_edges_from(
            (profiles[i].name, profiles[j].name) for i, j in pairs if profiles[i].name != profiles[j].name
        )
    colours = nx.greedy_color(graph)
    return [[name for name in names if colours[name] == colour] for colour in sorted(set(colours.values()))]
