"""The cells as strings of beads: a dendrite laid out by design, and axons packed round it at random."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.spatial import KDTree

from neuropipe.core.arrays import Floats
from synthesis.noise import random_stream, unit

BLOCK = np.array([2000.0, 2000.0, 1500.0])
_MARGIN = 350.0
"""Axons run this far beyond the block, so that its faces cut through packed tissue."""
_AXONS = 56
_SPICULES = 2

# Rows are x, y, z and radius.
_TRUNK = [(760, 860, -400, 290), (800, 900, 300, 300), (780, 960, 900, 280), (660, 1020, 1900, 250)]
_BRANCH = [(800, 920, 500, 200), (1130, 1120, 900, 165), (1400, 1330, 1350, 150), (1560, 1420, 1900, 150)]
_SECOND_DENDRITE = [(2050, 300, -400, 220), (1950, 180, 700, 240), (2080, 200, 1900, 210)]
_MITOCHONDRION = [(770, 870, 230, 85), (810, 890, 480, 115), (770, 950, 850, 100), (730, 980, 1220, 90)]
# Rows are the dendrite, the foot of the neck, the middle of the head, its radius, and the way to the bouton.
_SPINES = [
    ("d001", (1030, 790, 250), (1480, 680, 400), 160, (0.55, 0, 0.8)),
    ("d001", (700, 1170, 950), (520, 1620, 1080), 140, (-0.3, 0.5, -0.8)),
    ("d001", (720, 680, 750), (600, 300, 1000), 130, (-1, 0, 0)),
    ("d001", (920, 1130, 200), (1180, 1560, 300), 125, (1, 0.3, 0)),
    ("d001", (540, 850, 420), (230, 620, 330), 95, (0, -1, 0)),
    ("d001", (1280, 1110, 1080), (1620, 930, 1300), 100, (0.7, 0.7, 0)),
    ("d002", (1780, 200, 1000), (1330, 230, 1200), 115, (-0.7, 0.7, 0)),
]
# Rows are the middle of a glial sheet, its radius, and the way that it faces.
_SHEETS = [
    ((1250, 480, 700), 680, (0.75, -0.65, 0)),
    ((1050, 1480, 800), 720, (0.1, 1, 0)),
    ((330, 950, 800), 520, (1, 0.1, 0)),
]


@dataclass
class Strand:
    """An unbranched part of a cell."""

    name: str
    centres: Floats
    radii: Floats
    mobility: Floats
    """For each bead, from 0 if packing must leave it in place to 1 if it is free."""


class Synapse(NamedTuple):
    dendrite: str
    axon: str
    centre: Floats
    radius: float


class Sheet(NamedTuple):
    """Glia that part the cells on one side of a disc from those on the other."""

    name: str
    centre: Floats
    radius: float
    normal: Floats


class Anatomy(NamedTuple):
    strands: list[Strand]
    spicules: list[Strand]
    mitochondrion: Strand
    glia: list[Sheet]
    synapses: list[Synapse]


def make_anatomy() -> Anatomy:
    strands = [_strand("d001", _TRUNK), _strand("d001", _BRANCH), _strand("d002", _SECOND_DENDRITE)]
    synapses, spicules = [], []
    for number, (dendrite, foot, head, radius, way) in enumerate(_SPINES, 1):
        strands.append(_spine(dendrite, np.array(foot), np.array(head), radius))
        axon, centre, towards = f"a{number:03}", np.array(head), unit(np.array(way))
        synapses.append(Synapse(dendrite, axon, centre + 0.9 * radius * towards, radius))
        if number <= _SPICULES:
            tip = centre + (radius + 210) * unit(towards * (0.5, 0.85, 1))
            spicules.append(_strand(dendrite, [(*centre, 50), (*(centre + tip) / 2, 38), (*tip, 44)]))
    for synapse, (*_, way) in zip(synapses, _SPINES, strict=True):
        size = 1.3 * synapse.radius + 45
        bouton = synapse.centre + 0.8 * size * unit(np.array(way))
        strands.append(_axon(synapse.axon, bouton, strands, size))
    _pack(strands, 30)
    for number in range(len(_SPINES) + 1, _AXONS + 1):
        strands.append(_axon(f"a{number:03}", _widest_void(strands), strands))
        _pack(strands, 3)
    _pack(strands, 40)
    glia = [
        Sheet(f"g{number:03}", np.array(centre), radius, unit(np.array(way)))
        for number, (centre, radius, way) in enumerate(_SHEETS, 1)
    ]
    return Anatomy(strands, spicules, _strand("mito1", _MITOCHONDRION), glia, synapses)


def _strand(name: str, knots: list) -> Strand:
    """Fixed beads along a smooth curve, close enough to make a tube."""
    rows = np.array(knots, float)
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(rows[:, :3], axis=0), axis=1))]
    count = int(along[-1] / (0.5 * rows[:, 3].min())) + 2
    beads = PchipInterpolator(along, rows)(np.linspace(0, along[-1], count))
    return Strand(name, beads[:, :3], beads[:, 3], np.zeros(count))


def _spine(name: str, foot: Floats, head: Floats, radius: float) -> Strand:
    bend = random_stream("spine", *foot.tolist()).normal(0, 18, 3)
    shape = [(0, 75), (0.25, 46), (0.65, 44), (1, radius)]
    return _strand(name, [(*foot + t * (head - foot) + np.sin(np.pi * t) * bend, r) for t, r in shape])


def _beads(strands: list[Strand]) -> tuple[Floats, Floats]:
    return np.concatenate([s.centres for s in strands]), np.concatenate([s.radii for s in strands])


def _clearance(points: Floats, strands: list[Strand]) -> Floats:
    centres, radii = _beads(strands)
    distance, nearest = KDTree(centres).query(points, 8)
    return (distance - radii[nearest]).min(axis=-1)


def _widest_void(strands: list[Strand]) -> Floats:
    points = random_stream("void", len(strands)).uniform(130, BLOCK - 130, (1500, 3))
    return points[_clearance(points, strands).argmax()]


def _axon(name: str, through: Floats, others: list[Strand], bouton: float | None = None) -> Strand:
    """An axon through a point, in the least crowded of some random directions. A `bouton` is held there."""
    random = random_stream("axon", name)
    along = np.arange(-3200, 3201, 50.0)
    radii = random.uniform(58, 105) * (
        1 + 0.2 * np.sin(along / random.uniform(110, 220) + random.uniform(0, 7))
    )
    swelling, place = (bouton, 0) if bouton else (random.uniform(70, 210), random.uniform(-900, 900))
    radii += np.maximum(swelling - radii, 0) * np.exp(-(((along - place) / (1.3 * swelling)) ** 2))
    directions = unit(random.normal(size=(40, 3)) * (1, 1, 1.3))
    lines = through + directions[:, None] * along[:, None]
    near = np.all((lines > -_MARGIN) & (lines < BLOCK + _MARGIN), axis=2)
    crowding = np.zeros(near.shape)
    crowding[near] = np.maximum(np.broadcast_to(radii, near.shape)[near] - _clearance(lines[near], others), 0)
    best = ((crowding**2).sum(axis=1) / near.sum(axis=1) ** 1.5).argmin()
    mobility = 1 - np.exp(-((along / 120) ** 2)) if bouton else np.ones(len(along))
    return Strand(name, lines[best, near[best]], radii[near[best]], mobility[near[best]])


def _pack(strands: list[Strand], steps: int) -> None:
    """Push beads of different cells apart, while each strand stays smooth and evenly strung."""
    centres, radii = _beads(strands)
    counts = [len(strand.radii) for strand in strands]
    cell = np.repeat(np.unique([strand.name for strand in strands], return_inverse=True)[1], counts)
    mobility = np.concatenate([strand.mobility for strand in strands])[:, None]
    ends = np.cumsum(counts)
    inner = np.setdiff1d(np.arange(len(radii)), np.r_[ends - counts, ends - 1])
    for step in range(steps):
        if step % 10 == 0:
            i, j = KDTree(centres).query_pairs(radii.max() + 130, output_type="ndarray").T
            close = np.linalg.norm(centres[i] - centres[j], axis=1) < radii[i] + radii[j] + 60
            i, j = i[close & (cell[i] != cell[j])], j[close & (cell[i] != cell[j])]
        apart = centres[i] - centres[j]
        distance = np.linalg.norm(apart, axis=1)
        push = apart * (np.maximum(radii[i] + radii[j] - distance, 0) / distance)[:, None]
        move = np.zeros_like(centres)
        np.add.at(move, i, 0.05 * push)
        np.add.at(move, j, -0.05 * push)
        move[inner] += 0.15 * (centres[inner - 1] + centres[inner + 1] - 2 * centres[inner])
        centres += mobility * move
    for strand, moved in zip(strands, np.split(centres, ends[:-1]), strict=True):
        strand.centres = moved
