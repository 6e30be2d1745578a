"""A model on disk: a folder that neuropipe wrote, a folder of meshes from elsewhere, or one mesh file."""

import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from neuropipe.core.errors import InputError, reading
from neuropipe.core.execution import all_of, parallel_map, warn
from neuropipe.core.model import Model
from neuropipe.core.text import listed
from neuropipe.formats.endings import refuse_unwritten_format
from neuropipe.formats.file_names import file_stems
from neuropipe.formats.meshes.hoppe import Numbering
from neuropipe.formats.meshes.listing import mesh_files, views_passed_over
from neuropipe.formats.meshes.ply import read_ply, write_ply
from neuropipe.formats.meshes.units import voxel_in
from neuropipe.formats.native.mesh_folder import files_read, read_mesh_folder
from neuropipe.formats.native.model_manifest import read_manifest, write_manifest
from neuropipe.formats.native.review_file import review_files, write_review
from neuropipe.storage.outputs import MODEL_MANIFEST, FolderForm, replacing


def read_model(path: str | Path, unit: str = "nm") -> Model:
    """Read a model folder, a folder of mesh files, or one such file.

    Those end in `.mesh`, `.obj`, `.ply`, `.stl`, `.off`, `.vtk`, `.poly`, `.smesh`, `.mdl`, `.glb` or `.wrl`.
    A file is one object with its name, unless it names its own, as scenes and MDL do. Coordinates are in
    `unit`, "nm" or "um", but MDL and the GLB files of `export` are always in µm. An IMOD model, `.mod` or
    `.imod`, gives the objects that have a mesh, in its own unit or in voxels of a `unit` such as "8,8,60" nm.
    Raises InputError if anything is missing, damaged or of a newer format.
    """
    return _read(Path(path), unit, None)


def read_with_numberings(path: Path, unit: str) -> tuple[Model, dict[str, Numbering]]:
    """Like `read_model`, but a `.mesh` file whose indices are wrong is read, and its numbering says how."""
    numberings: dict[str, Numbering] = {}
    return _read(path, unit, numberings), numberings


def _read(path: Path, unit: str, numberings: dict[str, Numbering] | None) -> Model:
    try:
        voxel_in(unit)
    except ValueError as error:
        raise InputError(f"unit {error}") from None
    with reading(path):
        if path.is_dir() and (views := listed(file.name for file in views_passed_over(path))):
            warn(f"{path}: beside other meshes, GLB and VRML files are not read: {views}")
        if (path / MODEL_MANIFEST).exists():
            if unit != "nm":
                raise InputError(f"{path}: a model that neuropipe wrote is in nm, not {unit}")
            return _read_own(path)
        return read_mesh_folder(path, unit, numberings)


def write_model(model: Model, path: str | Path) -> None:
    """Write a model folder, which appears whole or not at all. The same model gives the same bytes.

    An earlier model at `path` is replaced, but not a review that the user has edited. Raises InputError if
    the folder holds anything else.
    """
    save(model, Path(path))


def save(model: Model, path: Path, written: Collection[str] = ()) -> None:
    files = {name: f"{stem}.ply" for name, stem in file_stems(model.objects).items()}
    with _replacing_model(path, model, written) as draft:
        meshes = (partial(write_ply, model.objects[name], draft / file) for name, file in files.items())
        all_of(partial(write_manifest, model, files, draft / MODEL_MANIFEST), *meshes)


def copy_model(source: Path, path: Path, written: Collection[str] = ()) -> None:
    """Copy a folder that neuropipe wrote. Each of the two keeps its own edited reviews."""
    with _replacing_model(path, read_manifest(source / MODEL_MANIFEST).model, written) as draft:
        for file in model_files(source):
            shutil.copyfile(file, draft / file.name)


@contextmanager
def _replacing_model(path: Path, model: Model, written: Collection[str]) -> Iterator[Path]:
    """Yield a folder to fill. The review is added, and the user's own reviews are carried over."""
    with replacing(path, OUTPUT, written) as draft:
        yield draft
        write_review(model, draft, path)


def _own_files(folder: Path) -> list[str]:
    manifest = folder / MODEL_MANIFEST
    return [MODEL_MANIFEST, *read_manifest(manifest).files.values()] if manifest.is_file() else []


OUTPUT = FolderForm(
    "a model",
    _own_files,
    check_name=refuse_unwritten_format,
    kept_files=lambda folder: [file.name for file in review_files(folder)],
    may_enter_models=True,
)


def model_files(path: Path) -> list[Path]:
    """Every file that `read_model` reads."""
    if (path / MODEL_MANIFEST).exists():
        return [*mesh_files(path), path / MODEL_MANIFEST]
    return files_read(path)


def _read_own(folder: Path) -> Model:
    files, regions, model = read_manifest(folder / MODEL_MANIFEST)
    present = {file.name: file for file in mesh_files(folder)}
    for name, file in files.items():
        if file not in present:
            raise InputError(f"{folder}: is damaged: {file}, the mesh of {name!r}, is missing")
    if unlisted := sorted(present.keys() - files.values()):
        raise InputError(
            f"{folder}: holds {unlisted[0]}, which {MODEL_MANIFEST} does not list; "
            f"move it, or remove {MODEL_MANIFEST} to read the folder as plain meshes"
        )
    meshes = dict(zip(present, parallel_map(read_ply, list(present.values())), strict=True))
    objects = {name: replace(meshes[file], regions=regions[name]) for name, file in files.items()}
    for name, mesh in objects.items():
        for region, faces in mesh.regions.items():
            if faces.max(initial=-1) >= len(mesh.faces):
                raise InputError(
                    f"{folder}: is damaged: {MODEL_MANIFEST} puts face {faces.max()} in the region "
                    f"{region!r}, but {files[name]} has only {len(mesh.faces)} faces"
                )
    return replace(model, objects=objects)
