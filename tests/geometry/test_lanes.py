"""Lanes give in each of eight places what plain numbers give."""

import math

import numpy as np
import pytest
import trimesh

from neuropipe.geometry.jit import kernel
from neuropipe.geometry.lanes import WIDTH, bits, count_bits, first_bit, greatest, lane, least, single, where
from neuropipe.geometry.memory import (
    gather,
    gather_pairs,
    gather_triples,
    load_lanes,
    rows_from,
    scatter,
    scatter_triples,
    set_lanes,
    store_lanes,
)
from neuropipe.geometry.proximity import closest_to_origin
from neuropipe.geometry.vectors import corners_of, gather_corners, store


@kernel
def calculate(a, b, results):
    x, y = load_lanes(a, 0), load_lanes(b, 0)
    store_lanes(results, 0, 2 - x * y / 3 + 0.5)
    store_lanes(results, WIDTH, math.sqrt(abs(-x)))
    store_lanes(results, 2 * WIDTH, min(x, y, 0.25) + max(x, y))
    store_lanes(results, 3 * WIDTH, where((x < y) & ~(y >= 1.0) | (x == y), x, 7.0))
    store_lanes(results, 4 * WIDTH, single(x))
    return least(x), greatest(y), lane(x, 5), bits(x > y), count_bits(bits(x > y)), first_bit(bits(x > y))


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_arithmetic_and_masks(kind):
    x, y = np.random.default_rng(1).normal(size=(2, WIDTH)).astype(kind)
    y[2], results = x[2], np.empty((5, WIDTH), kind)
    numbers, above = calculate(x, y, results), np.flatnonzero(x > y)
    assert numbers == (x.min(), y.max(), x[5], (2**above).sum(), len(above), above[0])
    assert results.tolist() == [
        (2 - x * y / 3 + 0.5).tolist(),
        np.sqrt(abs(x)).tolist(),
        (np.minimum(np.minimum(x, y), 0.25) + np.maximum(x, y)).tolist(),
        np.where((x < y) & (y < 1) | (x == y), x, 7).tolist(),
        x.astype(np.float32).tolist(),
    ]


@kernel
def shuffle(order, flags, pairs, triples, sums, copies):
    for first in range(0, len(order), WIDTH):
        own = rows_from(first, len(order))
        rows = gather(order, own)
        a, b = gather_pairs(pairs, rows)
        scatter(sums, own, where(gather(flags, rows), a - b, 0))
        scatter_triples(copies, own, gather_triples(triples, rows))


@pytest.mark.parametrize("count", [1, WIDTH, 21])
def test_rows_are_gathered_and_scattered_up_to_the_last(count):
    random = np.random.default_rng(count)
    order, flags = random.permutation(count).astype(np.int32), random.random(count) < 0.7
    pairs, triples = random.integers(0, 99, (count, 2), np.int32), random.random((count, 3))
    sums, copies = np.full(count + 1, -500, np.int32), np.zeros((count + 1, 3))
    shuffle(order, flags, pairs, triples, sums, copies)
    assert sums.tolist() == [*((pairs[:, 0] - pairs[:, 1]) * flags)[order], -500]
    assert copies.tolist() == [*triples[order].tolist(), [0, 0, 0]]


@kernel
def list_set_lanes(places):
    for mask in range(len(places)):
        store_lanes(places, WIDTH * mask, set_lanes(mask))


def test_the_set_lanes_of_every_mask_come_first():
    list_set_lanes(places := np.empty((256, WIDTH), np.int32))
    for mask, row in enumerate(places.tolist()):
        assert row[: mask.bit_count()] == [k for k in range(WIDTH) if mask >> k & 1]


@kernel
def find_closest(vertices, faces, in_lanes, alone):
    for first in range(0, len(faces), WIDTH):
        some = rows_from(first, len(faces))
        scatter_triples(in_lanes, some, closest_to_origin(*gather_corners(vertices, faces, some)))
    for face in range(len(faces)):
        store(alone, face, closest_to_origin(*corners_of(vertices, faces, face)))


def test_the_closest_point_of_a_face_is_the_same_in_lanes_and_is_trimeshs():
    corners = np.random.default_rng(0).normal(size=(2001, 3, 3))
    faces, (in_lanes, alone) = np.arange(6003, dtype=np.int32).reshape(-1, 3), np.empty((2, 2001, 3))
    find_closest(corners.reshape(-1, 3), faces, in_lanes, alone)
    assert np.array_equal(in_lanes, alone)
    assert alone == pytest.approx(trimesh.triangles.closest_point(corners, np.zeros((2001, 3))), abs=1e-9)
