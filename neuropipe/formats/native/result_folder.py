"""A folder of tables that a stage writes whole, and knows again by the JSON file in it."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from neuropipe.formats.endings import FILE_ENDINGS
from neuropipe.formats.native.json_result import has_format, json_bytes
from neuropipe.storage.outputs import FolderForm, replacing


@dataclass(frozen=True)
class ResultFolder:
    format: str
    noun: str
    """What a message calls it, such as `a measurement`."""
    files: tuple[str, ...]
    """All that it may hold. The first is the JSON file."""

    @property
    def form(self) -> FolderForm:
        return FolderForm(self.noun, self._own_files, file_endings=FILE_ENDINGS)

    @contextmanager
    def writing(self, figures: dict[str, Any], path: Path, written: Collection[str]) -> Iterator[Path]:
        """Yield a folder with the JSON file in it, to add the tables to."""
        with replacing(path, self.form, written) as draft:
            (draft / self.files[0]).write_bytes(json_bytes({"format": self.format, "version": 1, **figures}))
            yield draft

    def _own_files(self, folder: Path) -> tuple[str, ...]:
        return self.files if has_format(folder / self.files[0], self.format) else ()
