import numpy as np
import pytest

from neuropipe.geometry.rays import first_hits
from neuropipe.tissue.assembly import index_meshes
from tests.support.shapes import sphere


def test_rays_stop_at_the_first_face_and_never_slip_through_an_edge():
    inner, outer = sphere(100), sphere(700)
    surface = index_meshes([inner, outer])
    directions = inner.vertices / 100
    hits, distances = first_hits(surface, 0 * directions, directions, 1000)
    assert (hits < len(inner.faces)).all() and distances == pytest.approx(100)
    hits, distances = first_hits(surface, inner.vertices, directions, 1000)
    assert (hits >= len(inner.faces)).all() and distances == pytest.approx(600)
    hits, distances = first_hits(surface, inner.vertices, directions, 599)
    assert (hits == -1).all() and np.isinf(distances).all()
