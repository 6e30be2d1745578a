"""A model on disk: a folder that neuropipe wrote, a folder of meshes from elsewhere, or one mesh file."""

import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from neuropipe.errors import InputError
from neuropipe.formats.atomic import check_writable, replacing_folder
from neuropipe.formats.file_names import file_stems
from neuropipe.formats.hoppe import read_hoppe
from neuropipe.formats.model_manifest import MANIFEST, read_manifest, write_manifest
from neuropipe.formats.obj import read_obj
from neuropipe.formats.ply import read_ply, write_ply
from neuropipe.formats.stl import read_stl
from neuropipe.formats.units import NANOMETRES_IN
from neuropipe.model import Mesh, Model

MESH_READERS = {".mesh": read_hoppe, ".obj": read_obj, ".ply": read_ply, ".stl": read_stl}

# File managers leave these in any folder that is looked at.
_VIEW_SETTINGS = (".DS_Store", ".directory", "Thumbs.db", "desktop.ini")


def read_model(path: str | Path, unit: str = "nm") -> Model:
    """Read a model folder, a folder of `.mesh`, `.obj`, `.ply` or `.stl` files, or one such file.

    Meshes from elsewhere are named after their files, and their coordinates are in `unit`, "nm" or "um".
    Raises InputError if anything is missing, damaged or of a newer format.
    """
    path = Path(path)
    if unit not in NANOMETRES_IN:
        raise InputError(f"unit must be {' or '.join(NANOMETRES_IN)}, not {unit!r}")
    try:
        if (path / MANIFEST).exists():
            if unit != "nm":
                raise InputError(f"{path}: a model that neuropipe wrote is in nm, not {unit}")
            return _read_own(path)
        return _read_foreign(path, NANOMETRES_IN[unit])
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be read: {error.strerror}") from None


def write_model(model: Model, path: str | Path) -> None:
    """Write a model folder, which appears whole or not at all. The same model gives the same bytes.

    An earlier model at `path` is replaced. Raises InputError if the folder holds anything else.
    """
    with replacing_model(Path(path)) as draft:
        fill_model_folder(model, draft)


def fill_model_folder(model: Model, folder: Path) -> None:
    files = {name: f"{stem}.ply" for name, stem in file_stems(model.objects).items()}
    for name, file in files.items():
        write_ply(model.objects[name], folder / file)
    write_manifest(model, files, folder / MANIFEST)


@contextmanager
def replacing_model(path: Path, written: Collection[str] = ()) -> Iterator[Path]:
    """Like `replacing_folder`, but refuses to delete what neuropipe did not write."""
    check_model_output(path, written)
    with replacing_folder(path) as draft:
        yield draft
        for name in _VIEW_SETTINGS:
            if (path / name).is_file():
                shutil.copyfile(path / name, draft / name)


def check_model_output(path: Path, written: Collection[str] = ()) -> None:
    """Raise InputError unless a model can be written at `path` with nothing lost but an earlier model.

    `written` names files there that are known to be neuropipe's, even if their manifest is damaged.
    """
    check_writable(path)
    if not path.exists():
        return
    if not path.is_dir():
        raise InputError(f"{path}: cannot be written: it exists, and is not a folder")
    if path.samefile("."):
        raise InputError(f"{path}: is the current folder, which cannot be replaced; choose another output")
    own = {*written, *_VIEW_SETTINGS}
    if (path / MANIFEST).is_file():
        try:
            own |= {MANIFEST, *read_manifest(path / MANIFEST)[0].values()}
        except InputError as error:
            if MANIFEST not in written:
                raise InputError(f"{error}. Its folder is left as it is; choose another output") from None
    if others := sorted(entry.name for entry in path.iterdir() if entry.name not in own or entry.is_dir()):
        raise InputError(
            f"{path}: holds {others[0]}, which is no part of a model that neuropipe wrote; "
            "move it, or choose another output"
        )


def model_files(path: Path) -> list[Path]:
    """Every file that `read_model` reads."""
    if not path.is_dir():
        return [path]
    return [*_mesh_files(path), *([path / MANIFEST] if (path / MANIFEST).exists() else [])]


def _mesh_files(folder: Path) -> list[Path]:
    # macOS leaves a hidden "._name" beside each file that it copies to another system.
    entries = (entry for entry in folder.iterdir() if not entry.name.startswith(".") and not entry.is_dir())
    return sorted((entry for entry in entries if entry.suffix.lower() in MESH_READERS), key=lambda e: e.name)


def _read_own(folder: Path) -> Model:
    files, model = read_manifest(folder / MANIFEST)
    present = {file.name for file in _mesh_files(folder)}
    for name, file in files.items():
        if file not in present:
            raise InputError(f"{folder}: is damaged: {file}, the mesh of {name!r}, is missing")
    if unlisted := sorted(present - set(files.values())):
        raise InputError(
            f"{folder}: holds {unlisted[0]}, which {MANIFEST} does not list; "
            f"move it, or remove {MANIFEST} to read the folder as plain meshes"
        )
    return replace(model, objects={name: read_ply(folder / file) for name, file in files.items()})


def _read_foreign(path: Path, scale: float) -> Model:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    files = model_files(path)
    if not files or files[0].suffix.lower() not in MESH_READERS:
        raise InputError(
            f"{path}: is not a model: expected a {', '.join(MESH_READERS)} file or a folder of them"
        )
    objects = {}
    for file in files:
        if file.stem in objects:
            raise InputError(f"{file}: another mesh file in this folder also names the object {file.stem!r}")
        mesh = MESH_READERS[file.suffix.lower()](file)
        objects[file.stem] = Mesh(mesh.vertices * scale, mesh.faces)
    return Model(objects)
