"""What keeps a page under 40 MB, whatever the model: each part has its share, and says what it left out.

Figures always come from the whole model. Only what is drawn or listed is thinned.
"""

import json
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Row = TypeVar("Row")

GEOMETRY_BYTES = 35_000_000
SOLIDS_SHARE = 0.45
"""Of that. The cross-sections get the rest, and whatever the 3D view leaves. Lists get what both leave."""
LIST_BYTES = {
    "objects": 1_200_000,
    "names": 200_000,
    "repairs": 1_600_000,
    "findings": 400_000,
    "faults": 300_000,
    "regions": 200_000,
    "warnings": 100_000,
    "stages": 100_000,
}
"""With the charts and the page's own code, these come to under 5 MB."""
_TAG_BYTES = 60
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False)


def page_json(data: Any) -> str:
    # Without a "<", no name can end the element that holds the data.
    return _ENCODER.encode(data).replace("<", "\\u003c")


def size_on_page(blobs: Sequence[bytes]) -> int:
    return sum(4 * len(blob) // 3 + _TAG_BYTES for blob in blobs)


def spare_after(blobs: Sequence[bytes]) -> int:
    return max(GEOMETRY_BYTES - size_on_page(blobs), 0)


def fitted(
    rows: Sequence[Row],
    kind: str,
    thinned: list[str],
    measured: Callable[[Row], Any] | None = None,
    spare: int = 0,
) -> list[Row]:
    """The rows, from the first on, that fit the share of their `kind` and `spare` bytes more.

    If not all do, `thinned` gets a phrase.
    """
    left, kept = LIST_BYTES[kind] + spare, []
    for row in rows:
        if (size := len(page_json(measured(row) if measured else row)) + 1) <= left:
            left -= size
            kept.append(row)
    if len(kept) < len(rows):
        where = "listed, named in cross-sections and shown in 3D" if kind == "objects" else "listed"
        thinned.append(f"only {len(kept):,} of the {len(rows):,} {kind} are {where}")
    return kept
