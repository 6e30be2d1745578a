"""Each kind of data on disk: how it is recognised, loaded and saved.

Readers are imported where they are used, so that `--help` and a cached run stay quick.
"""

import os
import re
from collections.abc import Collection
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from neuropipe.core.errors import InputError
from neuropipe.formats.native import json_result
from neuropipe.pipeline.stages import STAGES, Kind
from neuropipe.storage.atomic import check_writable

ENDINGS = {Kind.CONTOURS: ".npz", Kind.VALIDATION: ".json", Kind.TORTUOSITY: ".json", Kind.REPORT: ".html"}
"""In a run, every other kind is a folder."""

FORMS = {
    Kind.SERIES: "a .ser or .jser file, or a folder of section files",
    Kind.CONTOURS: "a .npz file from parse or resample",
    Kind.MODEL: "a model folder, a mesh file, or a folder of mesh files",
}
_SERIES_FILE = re.compile(r".*\.(j?ser|\d+)(\.xml)?", re.IGNORECASE)


def kind_of(path: Path) -> Kind:
    """Tell a series, contours and a model apart by their file names."""
    kinds = _possible_kinds(path)
    if not kinds:
        forms = "; ".join(f"{kind.value} ({form})" for kind, form in FORMS.items())
        raise InputError(f"{path}: is none of these: {forms}")
    return kinds[0]


def check_input(path: Path, kind: Kind, user: str) -> None:
    """Raise InputError unless `path` looks like what the stage or command `user` takes."""
    kinds = _possible_kinds(path)
    if kind not in kinds:
        found = f"holds {kinds[0].value}, but " if kinds else ""
        raise InputError(f"{path}: {found}{user} takes {kind.value}: {FORMS[kind]}")


def check_output(path: Path, kind: Kind, source: Path, written: Collection[str] = ()) -> None:
    """Raise InputError if a result cannot go to `path`, or would cost the user the `source` or a file."""
    from neuropipe.formats.native.model_folder import check_model_output

    check_writable(path)
    real_source = Path(os.path.realpath(source))
    if path.exists() and any(path.samefile(place) for place in (real_source, *real_source.parents)):
        raise InputError(f"{path}: writing here would overwrite the input, {source}; choose another output")
    if _is_own_model(source) and real_source in Path(os.path.realpath(path)).parents:
        raise InputError(f"{path}: is inside the input, {source}; choose another output")
    if kind is Kind.MODEL:
        if not path.is_dir() and {Kind.CONTOURS, Kind.MODEL} & {*_kinds_of_name(path)}:
            raise InputError(f"{path}: a model is written as a folder; give a name without {path.suffix}")
        check_model_output(path, written)
    elif not kind.flows_on:
        _files_module(kind).check_output(path, written)
    elif path.is_dir():
        raise InputError(f"{path}: cannot be written: it exists, and is not a file")
    elif path.suffix.lower() != ENDINGS[kind]:
        raise InputError(f"{path}: a file of {kind.value} must end in {ENDINGS[kind]}")
    elif path.exists() and path.name not in written:
        try:
            load(path, kind)
        except InputError as error:
            raise InputError(f"{error}. It is left as it is; choose another output") from None


def files_of(path: Path, kind: Kind) -> list[Path]:
    """Every file that `load` and the stage after it will read."""
    if kind is Kind.SERIES:
        from neuropipe.formats.series.table import series_files

        return series_files(path)
    if kind is Kind.MODEL:
        from neuropipe.formats.native.model_folder import model_files

        return model_files(path)
    return [path] if kind.flows_on else _files_module(kind).files_in(path)


def load(path: Path, kind: Kind, unit: str = "nm") -> Any:
    """Return what a stage that takes `kind` is called with."""
    if kind is Kind.CONTOURS:
        from neuropipe.formats.native.contour_file import read_contours

        return read_contours(path)
    if kind is Kind.MODEL:
        from neuropipe.formats.native.model_folder import read_model

        return read_model(path, unit)
    return path


def save(result: Any, path: Path, kind: Kind, written: Collection[str] = ()) -> None:
    if kind is Kind.CONTOURS:
        from neuropipe.formats.native.contour_file import write_contours

        write_contours(result, path)
    elif kind is Kind.MODEL:
        from neuropipe.formats.native.model_folder import save_model

        save_model(result, path, written)
    else:
        _files_module(kind).save(result, path, written)


def review_in(folder: Path, result: dict[str, Any]) -> str | None:
    """The place of the review of the model in `folder`, whose overview is `result`."""
    from neuropipe.formats.native.review_file import latest_review

    file = latest_review(folder) if result.get("review") else None
    return str(file) if file else None


def _files_module(kind: Kind) -> ModuleType:
    if ENDINGS.get(kind) == ".json":
        return json_result
    (package,) = (stage.package for stage in STAGES.values() if stage.gives is kind)
    return import_module(f"neuropipe.stages.{package}.files")


def _possible_kinds(path: Path) -> list[Kind]:
    try:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder")
        if _is_own_model(path):
            return [Kind.MODEL]
        if not path.is_dir():
            return _kinds_of_name(path)
        found = {kind for entry in path.iterdir() for kind in _kinds_of_name(entry)}
        return [kind for kind in (Kind.SERIES, Kind.MODEL) if kind in found]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _is_own_model(folder: Path) -> bool:
    from neuropipe.formats.native.model_manifest import MANIFEST

    return (folder / MANIFEST).is_file()


def _kinds_of_name(path: Path) -> list[Kind]:
    from neuropipe.formats.native.model_folder import MESH_READERS

    matches = {
        Kind.SERIES: _SERIES_FILE.fullmatch(path.name),
        Kind.CONTOURS: path.suffix.lower() == ENDINGS[Kind.CONTOURS],
        Kind.MODEL: path.suffix.lower() in MESH_READERS,
    }
    return [kind for kind, match in matches.items() if match]
