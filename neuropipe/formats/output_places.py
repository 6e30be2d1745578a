"""Outputs that would surprise the user, or spoil a model, although they replace nothing."""

from pathlib import Path

from neuropipe.core.errors import InputError
from neuropipe.formats.meshes.table import MESH_READERS
from neuropipe.formats.native.model_manifest import MANIFEST

_FILE_ENDINGS = (
    *MESH_READERS, ".blend", ".csv", ".glb", ".gltf", ".graphml", ".html", ".jser", ".json", ".npz", ".py",
    ".ser", ".tsv", ".txt", ".vtp", ".vtu", ".xlsx", ".xml", ".zip",
)  # fmt: skip


def asks_for_file(path: Path) -> bool:
    """Whether a folder of this name would be a surprise."""
    return path.suffix.lower() in _FILE_ENDINGS and not path.is_dir()


def check_folder_name(path: Path, noun: str) -> None:
    if asks_for_file(path):
        raise InputError(f"{path}: {noun} is written as a folder; give a name without {path.suffix}")


def check_outside_models(path: Path) -> None:
    """A model folder that holds anything else can no longer be read, or replaced."""
    if (path.parent / MANIFEST).is_file():
        raise InputError(f"{path}: is inside the model {path.parent}; choose another output")


def check_not_joining(path: Path, source: Path) -> None:
    """A mesh file in a folder of meshes would be read as one more of its objects."""
    if (
        path.suffix.lower() in MESH_READERS
        and not path.is_dir()
        and path.resolve().parent == source.resolve()
    ):
        raise InputError(f"{path}: would become part of the input, {source}; choose another output")
