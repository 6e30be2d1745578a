"""Random numbers that stay the same from one machine and release to the next."""

import zlib
from functools import cache

import numpy as np

from neuropipe.core.arrays import Floats

SEED = 1
_WAVES = 12


def random_stream(*purpose: object) -> np.random.RandomState:
    """A stream for each purpose, so that a change to one part of the tissue leaves the others alone."""
    # numpy promises never to change what RandomState draws, and makes no such promise for Generator.
    return np.random.RandomState(zlib.crc32(repr((SEED, *purpose)).encode()))


def unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def smooth_shift(points: Floats, amplitude: float, wavelength: float, *purpose: object) -> Floats:
    """An in-plane displacement that varies smoothly with position. `amplitude` is its standard deviation."""
    waves, phases, directions = _waves(points.shape[1], purpose)
    return np.sin(points @ waves.T / wavelength + phases) @ directions * amplitude / (_WAVES / 4) ** 0.5


@cache
def _waves(dimensions: int, purpose: tuple) -> tuple[Floats, Floats, Floats]:
    random = random_stream(*purpose)
    waves = 2 * np.pi * unit(random.normal(size=(_WAVES, dimensions))) * random.uniform(0.6, 1.4, (_WAVES, 1))
    return waves, random.uniform(0, 2 * np.pi, _WAVES), unit(random.normal(size=(_WAVES, 2)))
