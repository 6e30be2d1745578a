"""The volume fraction of shapes where it is known."""

import numpy as np
import pytest
import shapely

from neuropipe.core.model import EnvelopeLayer
from neuropipe.tissue.envelope import box_domain, domain_of
from neuropipe.tissue.volume_fraction import volume_fraction
from tests.support.shapes import box, flipped, joined, lattice, sphere


def fraction(domain, *meshes):
    whole = joined(*meshes)
    return volume_fraction(whole.vertices, whole.faces, domain)


@pytest.mark.parametrize("start", [-10, 0, 123.4, 480])
def test_any_whole_period_of_a_lattice_has_its_exact_fraction(start):
    period = box_domain([start, start + 7, start, start + 1000, start + 1007, start + 500])
    assert fraction(period, *lattice(480, 20).values()) == pytest.approx(1 - 0.96**3, abs=1e-12)


def test_an_organelle_counts_once_and_a_cavity_is_space():
    domain, cell = box_domain([0, 0, 0, 1000, 1000, 1000]), box((0, 0, 0), (1000, 1000, 800))
    cavity = flipped(box((100, 100, 100), (600, 600, 500)))
    assert fraction(domain, cell, sphere(350, (500, 500, 400))) == pytest.approx(0.2, abs=1e-4)
    assert fraction(domain, cell, cavity) == pytest.approx(0.3, abs=1e-12)
    assert fraction(domain, cell, cavity, box((200,) * 3, (400,) * 3)) == pytest.approx(0.292, abs=1e-12)


def test_an_overlap_counts_once():
    pair = box((0, 0, 0), (900, 510, 1000)), box((0, 503, 0), (900, 1000, 1000))
    assert fraction(box_domain([0, 0, 0, 1000, 1000, 1000]), *pair) == pytest.approx(0.1, abs=1e-4)


def test_only_the_cell_inside_a_drifting_envelope_counts():
    notched = np.array([(0, 0), (900, 30), (880, 950), (450, 400), (20, 900)], float)
    island = np.array([(1000, 0), (1200, 0), (1100, 300)], float)
    layers = [
        EnvelopeLayer(k, 50.0 * k, 50.0 * k + 50, (notched + 40 * k, island + 40 * k)) for k in (0, 1, 2, 4)
    ]
    low, high = (100, -50, 20), (1150, 700, 230)
    filled = sum(
        (min(layer.z_high, high[2]) - max(layer.z_low, low[2]))
        * shapely.Polygon(outline).intersection(shapely.box(*low[:2], *high[:2])).area
        for layer in layers
        for outline in layer.outlines
    )
    cell = box(low, high, 90)
    domain = domain_of(layers, cell.vertices)
    assert domain.volume == pytest.approx(200 * (shapely.Polygon(notched).area + 30000))
    assert fraction(domain, cell) == pytest.approx(1 - filled / domain.volume, abs=1e-4)


def test_meshes_without_an_envelope_are_measured_in_their_hull():
    whole = joined(*lattice(480, 20).values())
    assert fraction(domain_of((), whole.vertices), whole) == pytest.approx(1 - (1440 / 1480) ** 3, abs=1e-6)
    ball = sphere(500)
    assert fraction(domain_of((), ball.vertices), ball) < 0.005
