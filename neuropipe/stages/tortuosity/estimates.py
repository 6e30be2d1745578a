"""From the walks to a tortuosity: by mean squared displacement, and by concentric sampling boxes.

Lengths are in units of the root mean square distance that a free particle covers along one axis in one leg,
so the diffusivity relative to that in free space is the growth of the mean squared displacement in a leg.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from neuropipe.core.arrays import Floats, Ints

WINDOW = 32
"""Displacements are followed over this many legs, from every leg of a walk."""

_CONFIDENCE = 0.95
_BOXES = 17
_ESCAPED = 0.04
_GROUPS = 32


class Estimate(NamedTuple):
    """A mean, and half the width of its confidence interval."""

    mean: float
    margin: float


def mean_of(samples: Floats) -> Estimate:
    """The samples must be independent."""
    factor = special.stdtrit(len(samples) - 1, (1 + _CONFIDENCE) / 2)
    return Estimate(float(samples.mean()), float(factor * samples.std(ddof=1) / np.sqrt(len(samples))))


def squared_displacements(moves: Floats, departures: Floats, arrivals: Floats) -> Floats:
    """Shape (particles, WINDOW + 1, 3): each walk's mean squared displacement after 0, 1, … legs.

    That is a sum of products of an earlier move and a later one. The directions in which later steps set out
    are independent of the past. A walk looks the same backward, so those in which earlier steps ended are
    independent of the future. Taking them off the moves removes most of the noise, and adds no bias.
    """
    kept = _mean_product(moves, departures).mean(axis=0) / _mean_product(departures, departures).mean(axis=0)
    earlier, later = moves - kept * arrivals, moves - kept * departures
    echoes = [2 * _mean_product(earlier[:, :-lag], later[:, lag:]) for lag in range(1, WINDOW)]
    terms = [np.zeros((len(moves), 3)), _mean_product(moves, moves), *echoes]
    return np.stack(terms, axis=1).cumsum(axis=1).cumsum(axis=1)


def slopes(curves: Floats, end: int = WINDOW) -> Floats:
    """Each walk's relative diffusivity by axis, between half of `end` legs and all of them.

    The start is left out, because a particle spreads freely until it has met the cells.
    """
    return (curves[:, end] - curves[:, end // 2]) / (end // 2)


def fit_sampling_boxes(moves: Floats) -> tuple[Estimate, float]:
    """The relative diffusivity that best explains how many particles are in cubes around their release sites.

    Also gives the side of the largest cube. As in Kinney and others (2013), who follow Tao and Nicholson
    (2004), there are 17 cubes, and 4% of the particles have left the largest by the end. The paper releases
    all at one spot. Here each has its own, so that none matters. The fit includes the fast start, and so
    tends to give a slightly lower tortuosity.
    """
    paths = np.pad(moves, ((0, 0), (1, 0), (0, 0))).cumsum(axis=1)
    releases = np.arange(0, paths.shape[1] - WINDOW, WINDOW // 4)
    times = np.arange(1, WINDOW + 1)
    reaches = np.stack(
        [np.abs(paths[:, releases + t] - paths[:, releases]).max(axis=2) for t in times], axis=2
    )
    largest = float(np.quantile(reaches[:, :, -1], 1 - _ESCAPED))
    half_sides = np.linspace(0, largest, _BOXES + 1)[1:]
    groups = np.array_split(reaches, _GROUPS)
    counted = np.array([[(group <= half).mean(axis=(0, 1)) for half in half_sides] for group in groups])

    def fit(shares: Floats) -> float:
        def misfit(diffusivity: float) -> float:
            expected = special.erf(half_sides[:, None] / np.sqrt(2 * diffusivity * times)) ** 3
            return float(np.square(expected - shares).sum())

        return optimize.minimize_scalar(misfit, bounds=(0, 2), options={"xatol": 1e-9}).x

    # The jackknife: each group's part in the fit is found by leaving it out.
    without = np.array([fit(np.delete(counted, group, axis=0).mean(axis=0)) for group in range(_GROUPS)])
    return mean_of(_GROUPS * fit(counted.mean(axis=0)) - (_GROUPS - 1) * without), 2 * largest


def obliqueness(moves: Floats, images: Ints) -> float:
    """The strongest correlation between moves along two axes of the tissue, which mirror images cancel."""
    correlations = np.corrcoef((moves * images).reshape(-1, 3).T)
    return float(np.abs(correlations[np.triu_indices(3, 1)]).max())


def _mean_product(first: Floats, second: Floats) -> Floats:
    return np.einsum("pla,pla->pa", first, second) / first.shape[1]
