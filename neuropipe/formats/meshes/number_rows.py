"""Arrays as lines of text, in the fewest digits that read back as the same numbers."""

from typing import Any, BinaryIO

import numpy as np
import orjson
from numpy.typing import NDArray

_BLOCK = 65536


def write_rows(
    file: BinaryIO,
    rows: NDArray[Any],
    start: bytes = b"",
    between: bytes = b" ",
    end: bytes = b"",
    first_number: int | None = None,
) -> None:
    """One line for each row of finite numbers. With `first_number`, rows are counted in a first column."""
    for offset in range(0, len(rows), _BLOCK):
        block = np.ascontiguousarray(rows[offset : offset + _BLOCK])
        # orjson prints doubles over ten times as fast as Python does.
        text = orjson.dumps(block, option=orjson.OPT_SERIALIZE_NUMPY)[2:-2]
        text = text.replace(b"],[", b"\n").replace(b",", between)
        if first_number is not None:
            template = b"%d" + between + text.replace(b"\n", b"\n%d" + between)
            text = template % tuple(range(first_number + offset, first_number + offset + len(block)))
        file.write(start + text.replace(b"\n", end + b"\n" + start) + end + b"\n")
