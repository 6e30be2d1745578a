"""A model that was put together in Python has passed no reader, so a verb checks it."""

from dataclasses import replace

import numpy as np
import pytest

from neuropipe import InputError, Model, mesh
from tests.support.shapes import box

CUBE = box((0, 0, 0), (100, 100, 100))


@pytest.mark.parametrize("face", [-1, len(CUBE.faces)])
def test_a_region_must_lie_on_its_object(face):
    model = Model({"a": replace(CUBE, regions={"patch": np.array([face])})})
    with pytest.raises(InputError, match="the region 'patch' uses a face that a does not have"):
        mesh.simplify(model, min_edge_length=10)


@pytest.mark.parametrize("hosts", [{"a": ("gone",)}, {"gone": ("a",)}])
def test_hosts_must_name_objects(hosts):
    with pytest.raises(InputError, match="hosts names 'gone', which is not an object"):
        mesh.flip(Model({"a": CUBE}, hosts))
