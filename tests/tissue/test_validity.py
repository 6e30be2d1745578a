"""The check that every stage makes of its result."""

import pytest

from neuropipe.core.errors import ModelError
from neuropipe.core.model import Mesh, Model
from neuropipe.tissue.validity import require_valid
from tests.support.shapes import box

CUBE = box((0, 0, 0), (10, 10, 10))


def test_an_invalid_model_says_who_how_and_where_in_a_few_lines():
    require_valid(Model({"good": CUBE}), "the input of remesh")
    broken = {f"a{i}": Mesh(CUBE.vertices + 20 * i, CUBE.faces[1:]) for i in range(1, 31)}
    with pytest.raises(ModelError) as error:
        require_valid(Model({"good": CUBE, **broken}), "the input of remesh")
    lines = str(error.value).splitlines()
    assert lines[0] == "the input of remesh is not a valid model, with faults in 30 of 31 objects:"
    assert lines[1].startswith("  a1: 3 open edges, the first near (20.0, ")
    assert lines[5:] == ["  and 26 more"]
