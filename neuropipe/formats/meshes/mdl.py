"""Reading the geometry in MCell's model description language: polygon lists, regions and instances.

Only POLYGON_LIST, OBJECT, TRANSLATE, SCALE and ROTATE are understood. A loop of INCLUDE_FILE is refused.
"""

import os
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from neuropipe.core.arrays import Floats, Ints
from neuropipe.core.errors import InputError
from neuropipe.core.model import Mesh
from neuropipe.core.units import NANOMETRES_IN
from neuropipe.formats.meshes.mdl_text import Words, included_files
from neuropipe.formats.meshes.polygons import checked_mesh

_MOVES = ("TRANSLATE", "SCALE", "ROTATE")
_ELEMENTS = {"ELEMENT_LIST": True, "INCLUDE_ELEMENTS": True, "EXCLUDE_ELEMENTS": False}
_REGIONS = {"INCLUDE_REGION": True, "EXCLUDE_REGION": False}
_UNREAD = ("BOX", "VOXEL_LIST", "REMOVE_ELEMENTS")
_SITE = "_SITE"
"""How the kinds of release site end. They are objects without geometry."""
_DEEPEST_OBJECT = 32
_MOST_PARTS = 100_000


@dataclass(frozen=True, eq=False)
class _Part:
    """A polygon list within an object. Instances of it share its mesh."""

    path: tuple[str, ...]
    """Identifiers, from the object down."""
    identifier: str
    name: str
    mesh: Mesh
    move: Floats = field(default_factory=lambda: np.eye(4))


def read_mdl(files: list[Path]) -> dict[str, Mesh]:
    """The objects that these files instantiate or, if there are none, define. Lengths become nanometres.

    Includes are followed within the folder of each file. All but geometry is skipped. Raises InputError for
    geometry that is not made of polygon lists and plain numbers.
    """
    reader = _Reader()
    included = included_files(files)
    for file in files:
        if Path(os.path.realpath(file)) not in included:
            reader.read_file(file, file.parent, ())
    parts = [part for parts in (reader.instances or reader.definitions).values() for part in parts]
    if not parts:
        raise InputError(f"{files[0]}: holds no POLYGON_LIST")
    names = [part.name if part.path[-1] == part.identifier else part.path[-1] for part in parts]
    uses = Counter(names)
    return {
        name if uses[name] == 1 else ".".join(part.path): _placed(part, files[0])
        for name, part in zip(names, parts, strict=True)
    }


def _placed(part: _Part, path: Path) -> Mesh:
    with np.errstate(all="ignore"):
        vertices = (part.mesh.vertices @ part.move[:3, :3].T + part.move[:3, 3]) * NANOMETRES_IN["um"]
    return replace(checked_mesh(vertices, part.mesh.faces, path), regions=dict(part.mesh.regions))


class _Reader:
    def __init__(self) -> None:
        self.definitions: dict[str, list[_Part]] = {}
        self.instances: dict[str, list[_Part]] = {}
        self._objects: dict[str, list[_Part]] = {}
        """Every object that can be referred to, by its dotted name."""
        self._read: set[Path] = set()

    def read_file(self, path: Path, root: Path, chain: tuple[Path, ...]) -> None:
        real = Path(os.path.realpath(path))
        if real in self._read:
            return
        self._read.add(real)
        words = Words(path)
        while words.peek():
            word = words.take()
            if word == "INCLUDE_FILE":
                self.read_file(words.included(root, (*chain, real)), root, (*chain, real))
            elif word == "INSTANTIATE":
                name = words.take()
                self.instances[name] = self._object(words, (name,))
            elif word == "DEFINE_SURFACE_REGIONS":
                self._later_regions(words)
            elif word == "{":
                if words.peek() == "VERTEX_LIST":
                    raise words.error("expected a name and POLYGON_LIST before VERTEX_LIST")
                words.skip_block()
            elif words.peek() in ("POLYGON_LIST", "OBJECT", *_UNREAD) or words.peek().endswith(_SITE):
                if word in self.definitions:
                    raise words.error(f"{word} is defined twice")
                self.definitions[word] = self._object(words, (word,))

    def _object(self, words: Words, path: tuple[str, ...]) -> list[_Part]:
        """What follows an object's name."""
        if len(path) > _DEEPEST_OBJECT:
            raise words.error(f"objects are nested more than {_DEEPEST_OBJECT} deep")
        kind, parts = words.take(), []
        if kind not in ("POLYGON_LIST", "OBJECT") and not kind.endswith(_SITE):
            raise words.error(f"{path[-1][:40]} is a {kind[:40]}, and only a POLYGON_LIST can be read")
        if kind == "OBJECT" and words.peek() != "{":
            parts = [replace(part, path=(*path, *part.path)) for part in self._named(words)]
        words.expect("{")
        if kind == "POLYGON_LIST":
            name = words.true_names.get(("object", path[-1]), path[-1])
            parts = [_Part(path, path[-1], name, _polygon_list(words))]
        elif kind.endswith(_SITE):
            words.skip_block()
        while kind in ("OBJECT", "POLYGON_LIST") and not words.accept("}"):
            word = words.take()
            if word in _MOVES:
                move = _move(word, words)
                parts = [replace(part, move=move @ part.move) for part in parts]
            elif kind == "OBJECT":
                parts += self._object(words, (*path, word))
            elif word == "DEFINE_SURFACE_REGIONS":
                words.expect("{")
                while not words.accept("}"):
                    _add_region(words, words.take(), parts[0].mesh)
            else:
                raise words.error(f"{word[:40]} in a POLYGON_LIST cannot be read")
            if len(parts) > _MOST_PARTS:
                raise words.error(f"{path[-1]} has more than {_MOST_PARTS:,} parts")
        self._objects[".".join(path)] = [replace(part, path=part.path[len(path) :]) for part in parts]
        return parts

    def _named(self, words: Words) -> list[_Part]:
        if (name := words.take()) in self._objects:
            return self._objects[name]
        raise words.error(f"{name[:40]} is not an object that was defined before")

    def _later_regions(self, words: Words) -> None:
        words.expect("{")
        while not words.accept("}"):
            parts = self._named(words)
            if len(parts) != 1:
                raise words.error("only a POLYGON_LIST can have regions")
            words.expect("[")
            identifier = words.take()
            words.expect("]")
            _add_region(words, identifier, parts[0].mesh)


def _polygon_list(words: Words) -> Mesh:
    words.expect("VERTEX_LIST")
    vertices = words.triples()
    words.expect("ELEMENT_CONNECTIONS")
    faces = words.triples()
    if wrong := faces[(faces < 0) | (faces >= len(vertices)) | (faces != faces.round())][:1].tolist():
        raise words.error(f"a face above uses vertex {wrong[0]:g}, which is not among the {len(vertices):,}")
    return checked_mesh(vertices, faces.astype(np.int32), words.path)


def _move(kind: str, words: Words) -> Floats:
    move = np.eye(4)
    words.expect("=")
    vector = np.array(words.triple() if words.peek() == "[" else [words.number()] * 3)
    if kind == "TRANSLATE":
        move[:3, 3] = vector
    elif kind == "SCALE":
        move[:3, :3] = np.diag(vector)
    else:
        from scipy.spatial.transform import Rotation

        words.expect(",")
        angle, length = np.radians(words.number()), np.linalg.norm(vector)
        if not (0 < length < np.inf and np.isfinite(angle)):
            raise words.error("ROTATE needs an axis and an angle")
        move[:3, :3] = Rotation.from_rotvec(angle * vector / length).as_matrix()
    return move


def _add_region(words: Words, identifier: str, mesh: Mesh) -> None:
    """Molecules and surface classes within the region's braces are skipped."""
    chosen = None
    words.expect("{")
    while not words.accept("}"):
        word = words.take()
        if word == "{":
            words.skip_block()
        elif word in _ELEMENTS or word in _REGIONS:
            words.expect("=")
            include = (_ELEMENTS | _REGIONS)[word]
            # A region that starts by excluding starts from the whole object.
            chosen = np.full(len(mesh.faces), not include) if chosen is None else chosen
            chosen[_elements(words, len(mesh.faces)) if word in _ELEMENTS else _region(words, mesh)] = include
    if chosen is None:
        raise words.error(f"the region {identifier[:40]} lists no faces")
    name = words.true_names.get(("region", identifier), identifier)
    mesh.regions[name] = np.flatnonzero(chosen).astype(np.int32)


def _region(words: Words, mesh: Mesh) -> Ints:
    identifier = words.take()
    if (name := words.true_names.get(("region", identifier), identifier)) not in mesh.regions:
        raise words.error(f"{identifier[:40]} is not a region of this object that was defined before")
    return mesh.regions[name]


def _elements(words: Words, count: int) -> Ints:
    def index() -> int:
        number = words.number()
        if not 0 <= number < count or number != int(number):
            raise words.error(f"a region uses face {number:g}, which is not among the {count:,}")
        return int(number)

    chosen = np.zeros(count, bool)
    words.expect("[")
    while True:
        if words.accept("ALL_ELEMENTS"):
            chosen[:] = True
        else:
            first = index()
            chosen[first : (index() if words.accept("TO") else first) + 1] = True
        if not words.accept(","):
            words.expect("]")
            return np.flatnonzero(chosen)
