"""Beside each stored result lies a cache record: what it was made from, and the hashes of its files."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from neuropipe.core.stage import Kind
from neuropipe.formats.native.json_result import json_bytes
from neuropipe.pipeline import data_files
from neuropipe.storage.atomic import replacing_file
from neuropipe.storage.hashes import hash_data, hash_files


@dataclass(frozen=True)
class CachedResult:
    """The place of one result in a run's output."""

    path: Path
    kind: Kind
    record_path: Path

    def record(self) -> dict[str, Any]:
        """Empty if it is missing or was altered."""
        try:
            record = json.loads(self.record_path.read_bytes())
            return record if record.pop("sha256") == hash_data(record) else {}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return {}

    def written(self) -> list[str]:
        """The files that an earlier run put here."""
        return list(self.record().get("files", ()))

    def hashes(self) -> dict[str, str]:
        """Of the files that are here now."""
        return hash_files(data_files.files_of(self.path, self.kind)) if self.path.exists() else {}

    def store_record(self, facts: dict[str, Any]) -> dict[str, Any]:
        """Store and return the record of what was just written."""
        record = json.loads(json.dumps(facts | {"files": self.hashes()}))
        with replacing_file(self.record_path) as draft:
            draft.write_bytes(json_bytes(record | {"sha256": hash_data(record)}))
        return record

    def why_stale(self, recipe: dict[str, Any]) -> str | None:
        """Say why this is not the result of `recipe`, whose keys are program, options and input."""
        record = self.record()
        if not record or not self.path.exists():
            return "no stored result"
        for part, value in recipe.items():
            if hash_data(record.get(part)) != hash_data(value):
                return f"{part} changed"
        return None if self.hashes() == record["files"] else "stored result was altered"
