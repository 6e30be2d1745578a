"""A folder of tables that a stage writes whole, and knows again by the JSON file in it."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from neuropipe.formats.native.model_folder import VIEW_SETTINGS
from neuropipe.formats.output_places import check_folder_name, check_outside_models
from neuropipe.storage.atomic import check_replaceable_folder


@dataclass(frozen=True)
class ResultFolder:
    format: str
    noun: str
    """What a message calls it, such as `a measurement`."""
    files: tuple[str, ...]
    """All that it may hold. The first is the JSON file."""

    def write_figures(self, figures: dict[str, Any], folder: Path) -> None:
        stored = {"format": self.format, "version": 1, **figures}
        (folder / self.files[0]).write_bytes(json.dumps(stored, indent=1, allow_nan=False).encode() + b"\n")

    def check_output(self, path: Path, written: Collection[str] = ()) -> None:
        """Raise InputError unless nothing but an earlier result, or the files `written`, would be lost."""
        check_replaceable_folder(path, self.noun, lambda: self._own_files(path, written))
        check_folder_name(path, self.noun)
        check_outside_models(path)

    def _own_files(self, path: Path, written: Collection[str]) -> set[str]:
        return {*written, *(self.files if self._is_ours(path) else ()), *VIEW_SETTINGS}

    def files_in(self, path: Path) -> list[Path]:
        return [path / name for name in self.files if (path / name).is_file()]

    def _is_ours(self, path: Path) -> bool:
        try:
            return json.loads((path / self.files[0]).read_bytes())["format"] == self.format
        except (OSError, ValueError, KeyError, TypeError):
            return False
