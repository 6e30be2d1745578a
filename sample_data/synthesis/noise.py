"""Random numbers that stay the same from one machine and release to the next."""

import zlib

import numpy as np

from neuropipe.arrays import Floats

SEED = 1


def random_stream(*purpose: object) -> np.random.RandomState:
    """A stream for each purpose, so that a change to one part of the tissue leaves the others alone."""
    # numpy promises never to change what RandomState draws, and makes no such promise for Generator.
    return np.random.RandomState(zlib.crc32(repr((SEED, *purpose)).encode()))


def unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def smooth_shift(points: Floats, amplitude: float, wavelength: float, *purpose: object) -> Floats:
    """An in-plane displacement that varies smoothly with position. `amplitude` is its standard deviation."""
    random, count = random_stream(*purpose), 12
    directions = unit(random.normal(size=(count, points.shape[1])))
    waves = directions * random.uniform(0.6, 1.4, (count, 1)) * 2 * np.pi / wavelength
    phases = random.uniform(0, 2 * np.pi, count)
    return (
        np.sin(points @ waves.T + phases)
        @ unit(random.normal(size=(count, 2)))
        * amplitude
        / (count / 4) ** 0.5
    )
