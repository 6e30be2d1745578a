"""Beside each stored result lies a receipt: what it was made from, and the hashes of what was written."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from neuropipe.formats.native.json_result import write_json
from neuropipe.pipeline import storage
from neuropipe.pipeline.fingerprints import hash_data, hash_files
from neuropipe.pipeline.stages import Kind


@dataclass(frozen=True)
class CachedResult:
    """The place of one result in a run's output."""

    path: Path
    kind: Kind
    receipt_path: Path

    def receipt(self) -> dict[str, Any]:
        """Empty if it is missing or was altered."""
        try:
            receipt = json.loads(self.receipt_path.read_bytes())
            return receipt if receipt.pop("sha256") == hash_data(receipt) else {}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return {}

    def written(self) -> list[str]:
        """The files that an earlier run put here."""
        return list(self.receipt().get("files", ()))

    def hashes(self) -> dict[str, str]:
        """Of the files that are here now."""
        return hash_files(storage.files_of(self.path, self.kind)) if self.path.exists() else {}

    def sign(self, facts: dict[str, Any]) -> dict[str, Any]:
        """Store and return the receipt for what was just written."""
        receipt = json.loads(json.dumps(facts | {"files": self.hashes()}))
        write_json(receipt | {"sha256": hash_data(receipt)}, self.receipt_path)
        return receipt

    def why_stale(self, recipe: dict[str, Any]) -> str | None:
        """Say why this is not the result of `recipe`, whose keys are program, options and input."""
        receipt = self.receipt()
        if not receipt or not self.path.exists():
            return "no stored result"
        for part, value in recipe.items():
            if hash_data(receipt.get(part)) != hash_data(value):
                return f"{part} changed"
        return None if self.hashes() == receipt["files"] else "stored result was altered"
