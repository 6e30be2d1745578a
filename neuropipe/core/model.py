"""Surface meshes of the objects in a block of tissue, in nanometres."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeVar

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.directives import Finding
from neuropipe.core.errors import InputError
from neuropipe.core.execution import map_ranges, parallel_map
from neuropipe.core.records import Repair, Step


class _HasFaces(Protocol):
    @property
    def faces(self) -> Ints: ...


Surface = TypeVar("Surface", bound=_HasFaces)
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles that wind anticlockwise when seen from outside."""

    vertices: Floats
    """Shape (n, 3), stored as float64."""
    faces: Ints
    """Shape (m, 3), stored as int32."""
    regions: dict[str, Ints] = field(default_factory=dict)
    """Named sets of faces, each as sorted indices. They may overlap."""

    def __post_init__(self) -> None:
        # One memory layout means that each kernel is compiled once.
        object.__setattr__(self, "vertices", np.require(self.vertices, np.float64, ["C", "W", "A", "E"]))
        object.__setattr__(self, "faces", np.require(self.faces, np.int32, ["C", "W", "A", "E"]))


@dataclass(frozen=True, eq=False)
class EnvelopeLayer:
    """The traced part of one section, as upright prisms."""

    section: int
    z_low: float
    z_high: float
    outlines: tuple[Floats, ...]
    """Disjoint closed outlines without holes, each of shape (n, 2)."""
    z: float | None = None
    """The plane of the section's traces, if known. Between uneven sections it is not the middle."""


@dataclass(frozen=True, eq=False)
class Model:
    """Named objects, and what is known about the tissue that they came from."""

    objects: dict[str, Mesh]
    hosts: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each organelle, the object that it lies in: several, if the name was used in several cells."""
    envelope: tuple[EnvelopeLayer, ...] = ()
    """Empty for meshes that came from elsewhere."""
    repairs: tuple[Repair, ...] = ()
    history: tuple[Step, ...] = ()
    review: tuple[Finding, ...] = ()
    """The handles, stray fragments and skipped sections that `tile` found and left."""
    independent: bool = False
    """Whether each object was meshed on its own, so that objects may overlap."""
    capped: bool = True
    """False if the first and last sections were left open on purpose, so that the model is not closed."""
    colours: dict[str, str] = field(default_factory=dict)
    """For each object that was given a colour, that colour in sRGB, as `#rrggbb`."""


def check_regions(name: str, mesh: Mesh) -> None:
    """For a mesh that was built in Python, which no reader has checked."""
    for region, faces in mesh.regions.items():
        if len(faces) and not 0 <= np.min(faces) <= np.max(faces) < len(mesh.faces):
            raise InputError(f"the region {region!r} uses a face that {name} does not have")


def select_objects(model: Model, names: Collection[str]) -> Model:
    """The model with these objects alone, and the hosts that are among them."""
    hosts = {name: tuple(cell for cell in cells if cell in names) for name, cells in model.hosts.items()}
    return replace(
        model,
        objects={name: mesh for name, mesh in model.objects.items() if name in names},
        hosts={name: cells for name, cells in hosts.items() if name in names and cells},
        colours={name: colour for name, colour in model.colours.items() if name in names},
    )


def map_objects(
    function: Callable[[str, Surface], Result], objects: Mapping[str, Surface], label: str = ""
) -> list[Result]:
    """`parallel_map` over names and meshes. One cell, such as glia, can be much of a model."""
    return parallel_map(
        lambda item: function(*item), list(objects.items()), label, lambda item: item[1].faces.size
    )


def join_meshes(meshes: list[Mesh]) -> tuple[Mesh, Ints]:
    """Put meshes into one, in order. Also returns, for each vertex, the index of its mesh."""
    counts = [len(mesh.vertices) for mesh in meshes]
    starts, first_face = np.cumsum(
        [(0, 0), *((len(m.vertices), len(m.faces)) for m in meshes)], axis=0
    ).T.tolist()
    joined = Mesh(np.empty((starts[-1], 3)), np.empty((first_face[-1], 3), np.int32))

    def place(first: int, stop: int) -> None:
        for k in range(first, stop):
            joined.vertices[starts[k] : starts[k + 1]] = meshes[k].vertices
            np.add(meshes[k].faces, starts[k], out=joined.faces[first_face[k] : first_face[k + 1]])

    map_ranges(place, len(meshes), size=32)
    return joined, np.repeat(np.arange(len(meshes), dtype=np.int32), counts)


def split_mesh(mesh: Mesh, owner: Ints, count: int) -> list[Mesh]:
    """Undo `join_meshes`: make `count` meshes by the `owner` of each vertex, keeping their order."""
    # Numpy sorts keys of up to 16 bits by counting.
    owner = owner.astype(np.min_scalar_type(count))

    def members(keys: Ints) -> list[Ints]:
        return np.split(np.argsort(keys, kind="stable"), np.cumsum(np.bincount(keys, minlength=count))[:-1])

    own_faces, own_vertices = parallel_map(members, [owner.take(mesh.faces[:, 0]), owner])
    local_index = np.empty(len(owner), np.int32)

    def part(index: int) -> Mesh:
        vertices = own_vertices[index]
        local_index[vertices] = np.arange(len(vertices))
        return Mesh(mesh.vertices.take(vertices, 0), local_index.take(mesh.faces.take(own_faces[index], 0)))

    return parallel_map(part, range(count), size=lambda index: len(own_faces[index]))
