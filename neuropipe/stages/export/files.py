"""An export on disk: one file, or a folder that lists what it holds."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from neuropipe.core.errors import InputError
from neuropipe.formats.native.export_manifest import (
    EXPORT_MANIFEST,
    ExportManifest,
    read_export_manifest,
    write_export_manifest,
)
from neuropipe.formats.native.model_folder import VIEW_SETTINGS
from neuropipe.formats.output_places import asks_for_file, check_outside_models
from neuropipe.stages.export.options import FILE_FORMATS
from neuropipe.stages.export.result import Export
from neuropipe.stages.export.seals import is_sealed, seal, sha256
from neuropipe.stages.export.writing import write_file, write_folder
from neuropipe.storage.atomic import check_writable, replacing_file, replacing_folder


def write_export(export: Export, path: str | Path) -> None:
    """Write one file if `path` has the format's ending, and else a folder. It appears whole or not at all.

    An earlier export at `path` is replaced. Raises InputError if anything else would be lost.
    """
    save(export, Path(path), ())


def save(export: Export, path: Path, written: Collection[str] = ()) -> None:
    if is_one_file(path, export.format):
        check_output(path)
        with replacing_file(path) as draft:
            write_file(export, draft)
            seal(draft, export.format)
    else:
        with replacing_export(path, written) as (draft, manifest):
            manifest.objects.update(write_folder(export, draft))
            manifest.hosts.update(export.model.hosts)


def is_one_file(path: Path, format: str) -> bool:
    """Raises InputError if `path` has the ending of another format."""
    ending = path.suffix.lower()[1:]
    if path.is_dir() or not (asks_for_file(path) or path.exists()):
        return False
    if ending != format or format not in FILE_FORMATS:
        file = f"a .{format} file or " if format in FILE_FORMATS else ""
        raise InputError(f"{path}: {format} is written as {file}a folder; choose another output")
    return True


@contextmanager
def replacing_export(path: Path, written: Collection[str] = ()) -> Iterator[tuple[Path, ExportManifest]]:
    """Yield an empty folder, and its manifest to add to. Refuses to delete what no export wrote."""
    check_output(path, written)
    manifest = ExportManifest({}, {}, {})
    with replacing_folder(path) as draft:
        yield draft, manifest
        manifest.files.update({file.name: sha256(file) for file in sorted(draft.iterdir())})
        write_export_manifest(manifest, draft)


def check_output(path: Path, written: Collection[str] = ()) -> None:
    """Raise InputError unless nothing would be lost but an earlier export, as it was written."""
    check_writable(path)
    check_outside_models(path)
    if not path.exists():
        return
    if not path.is_dir():
        if not path.is_file() or not is_sealed(path):
            raise InputError(
                f"{path}: exists, and is no export, or was changed since; move it, or choose another output"
            )
        return
    if path.samefile("."):
        raise InputError(f"{path}: is the current folder, which cannot be replaced; choose another output")
    try:
        hashes = read_export_manifest(path).files
    except InputError:
        if EXPORT_MANIFEST not in written:
            raise
        hashes = {}
    own = {*written, *hashes, *VIEW_SETTINGS, *([EXPORT_MANIFEST] if hashes else [])}
    for entry in sorted(path.iterdir()):
        if entry.name not in own or entry.is_dir():
            problem = "is no part of an export that neuropipe wrote"
        elif entry.name in hashes and sha256(entry) != hashes[entry.name]:
            # People add their chemistry to main.mdl.
            problem = "was changed after it was exported"
        else:
            continue
        raise InputError(f"{path}: holds {entry.name}, which {problem}; move it, or choose another output")


def files_in(path: Path) -> list[Path]:
    try:
        names = [EXPORT_MANIFEST, *read_export_manifest(path).files]
    except InputError:
        return []
    return [entry for entry in sorted(path.iterdir()) if entry.name in names and entry.is_file()]
