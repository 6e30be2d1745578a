"""Whole numbers packed for the page. `unpack` in assets/data.js undoes this."""

import struct
import zlib
from dataclasses import dataclass

import numpy as np

from neuropipe.core.arrays import Floats, Ints

_STEPS_ACROSS = 2**14
_COARSEST = 0.5
"""Nanometres: a quarter of the gap that `tile` leaves between cells."""
_MOST_STEPS = 2**24


@dataclass(frozen=True, eq=False)
class Quantizer:
    """The lattice to which the page's coordinates are rounded."""

    origin: Floats
    step: float

    def place(self, points: Floats, coarser: int = 1) -> Ints:
        """Points of shape (n, 2) or (n, 3), as one row of whole numbers for each axis."""
        steps = (points - self.origin[: points.shape[1]]) / (coarser * self.step)
        return np.rint(steps.clip(-4 * _MOST_STEPS, 4 * _MOST_STEPS)).astype(np.int32).T


def grid_over(bounds: Floats) -> Quantizer:
    extent = float(np.ptp(bounds, axis=0).max()) or 1.0
    return Quantizer(bounds[0], max(min(extent / _STEPS_ACROSS, _COARSEST), extent / _MOST_STEPS))


def differences(values: Ints) -> Ints:
    return np.diff(values, prepend=0)


def pack(*columns: Ints) -> bytes:
    """For each column: its length, its bytes a number, and then all the lowest bytes, the next, and so on.

    Signs go into the lowest bit. Small numbers then leave the higher bytes zero, and those compress away.
    """
    # Runs are all that repeats here, and looking for nothing else is several times quicker.
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = []
    for column in columns:
        values = np.asarray(column, np.int32)
        folded = ((values << 1) ^ (values >> 31)).astype("<u4")
        size = (int(folded.max(initial=0)).bit_length() + 7) // 8
        parts.append(packer.compress(struct.pack("<IB", len(folded), size)))
        for plane in folded.view(np.uint8).reshape(-1, 4).T[:size]:
            # Each plane gets a code of its own.
            parts += [packer.compress(plane.tobytes()), packer.flush(zlib.Z_BLOCK)]
    return b"".join([*parts, packer.flush()])
