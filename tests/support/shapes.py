"""Closed, outward meshes whose volume, area and genus are known."""

import itertools

import numpy as np
import trimesh

from neuropipe.core.model import Mesh, join_meshes


def sphere(radius, centre=(0, 0, 0), subdivisions=3):
    """A subdivided icosahedron with 20 · 4^subdivisions faces, whose vertices lie on the sphere."""
    ball = trimesh.creation.icosphere(subdivisions, radius)
    return Mesh(np.array(ball.vertices) + centre, np.array(ball.faces))


def box(low, high, spacing=None):
    """A box whose sides are grids of cells at most `spacing` wide, or of two faces each."""
    low, high = np.array(low, float), np.array(high, float)
    cells = np.ones(3, int) if spacing is None else np.ceil((high - low) / spacing).astype(int)
    strides = np.array([(cells[1] + 1) * (cells[2] + 1), cells[2] + 1, 1])
    sides = []
    for axis in range(3):
        u, v = (axis + 1) % 3, (axis + 2) % 3
        grid = np.add.outer(np.arange(cells[u] + 1) * strides[u], np.arange(cells[v] + 1) * strides[v])
        sides += [_grid_faces(grid)[:, ::-1], _grid_faces(grid + cells[axis] * strides[axis])]
    used, faces = np.unique(np.concatenate(sides), return_inverse=True)
    steps = np.unravel_index(used, cells + 1)
    columns = [np.linspace(low[axis], high[axis], cells[axis] + 1)[steps[axis]] for axis in range(3)]
    return Mesh(np.column_stack(columns), faces.reshape(-1, 3))


def torus(major, minor, centre=(0, 0, 0), segments=32):
    """A ring around the z axis, with `segments` edges around its tube."""
    angles = np.linspace(0, 2 * np.pi, segments, endpoint=False)
    around = round(segments * major / minor)
    vertices, grid = _revolve(major + minor * np.cos(angles), minor * np.sin(angles), around)
    return Mesh(vertices + centre, _grid_faces(np.column_stack([grid, grid[:, 0]])))


def tube(radius, length, centre=(0, 0, 0), segments=32):
    """A cylinder along z with flat ends, centred on `centre`, with `segments` edges around it."""
    edge = 2 * np.pi * radius / segments
    cap = np.linspace(0, radius, max(round(radius / edge), 1) + 1)[1:-1]
    wall = np.linspace(-length / 2, length / 2, max(round(length / edge), 1) + 1)
    radii = np.concatenate([cap, np.full(len(wall), radius), cap[::-1]])
    heights = np.concatenate([np.full(len(cap), wall[0]), wall, np.full(len(cap), wall[-1])])
    vertices, grid = _revolve(radii, heights, segments)
    bottom = np.column_stack([np.full(segments, len(vertices)), grid[1:, 0], grid[:-1, 0]])
    top = np.column_stack([np.full(segments, len(vertices) + 1), grid[:-1, -1], grid[1:, -1]])
    vertices = np.vstack([vertices, (0, 0, wall[0]), (0, 0, wall[-1])])
    return Mesh(vertices + centre, np.vstack([_grid_faces(grid), bottom, top]))


def flipped(mesh):
    """The same surface, inside out."""
    return Mesh(mesh.vertices, mesh.faces[:, ::-1])


def joined(*meshes):
    """Several surfaces as the components of one mesh."""
    return join_meshes(list(meshes))[0]


def lattice(side, gap, spacing=None, count=3):
    """Cubes by name, `count` along each axis, from `c000` at the origin."""
    places = itertools.product(range(count), repeat=3)
    corners = {"c{}{}{}".format(*place): np.array(place) * (side + gap) for place in places}
    return {name: box(corner, corner + side, spacing) for name, corner in corners.items()}


def stacked_plates(names):
    """By name, 200 nm across and 40 nm thick, each 10 nm above the last."""
    return {name: box((0, 0, 50 * k), (200, 200, 50 * k + 40)) for k, name in enumerate(names)}


def with_region(mesh, name, chosen):
    """With this as its only region. `chosen` is told the x, y and z of the centres of the faces."""
    centres = mesh.vertices[mesh.faces].mean(axis=1)
    return Mesh(mesh.vertices, mesh.faces, {name: np.flatnonzero(chosen(*centres.T))})


def region_area(mesh, name):
    return as_trimesh(mesh).area_faces[mesh.regions[name]].sum()


def as_trimesh(mesh):
    return trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)


def _revolve(radii, heights, segments):
    """Turn a profile around z. Returns the vertices, and a grid of their indices that ends as it starts."""
    angles = np.linspace(0, 2 * np.pi, segments, endpoint=False)[:, None]
    vertices = np.stack(np.broadcast_arrays(radii * np.cos(angles), radii * np.sin(angles), heights), axis=2)
    grid = np.arange(segments * len(radii)).reshape(segments, -1)
    return vertices.reshape(-1, 3), np.vstack([grid, grid[0]])


def _grid_faces(grid):
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3)
