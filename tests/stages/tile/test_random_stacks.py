"""The promise holds for whatever is drawn, under every option."""

import pytest

from neuropipe import MeshmorphOptions, TileOptions, meshmorph, remesh, tile
from tests.support.stacks import checked, random_stack

OPTIONS = [
    {},
    {"handles": "cut"},
    {"capping": "bubble"},
    {"independent": True, "capping": "bubble"},
    {"join_within": 120, "bridge": 2, "handles": "cut"},
    {"gap": 0.2},
    {"gap": 12},
]


def forms(model):
    return {name: (check.components, check.genus) for name, check in checked(model).items()}


@pytest.mark.parametrize("seed", range(140))
def test_random_stacks_tile_to_valid_models(seed):
    assert checked(tile(random_stack(seed), TileOptions(**OPTIONS[seed % len(OPTIONS)])))


@pytest.mark.parametrize("seed", range(1000, 1015))
def test_later_stages_keep_the_promise_and_the_topology(seed):
    tiled = tile(random_stack(seed))
    assert forms(meshmorph(remesh(tiled), MeshmorphOptions(width=20))) == forms(tiled)
