"""Whatever is drawn gives a valid model, under every option."""

import pytest

from neuropipe import MeshmorphOptions, TileOptions, meshmorph, remesh, tile
from tests.support.stacks import TILE_OPTIONS, checked, random_stack


def forms(model):
    return {name: (check.components, check.genus) for name, check in checked(model).items()}


@pytest.mark.parametrize("seed", range(140))
def test_random_stacks_tile_to_valid_models(seed):
    assert checked(tile(random_stack(seed), TileOptions(**TILE_OPTIONS[seed % len(TILE_OPTIONS)])))


@pytest.mark.parametrize("seed", range(1000, 1015))
def test_later_stages_keep_validity_and_topology(seed):
    tiled = tile(random_stack(seed))
    assert forms(meshmorph(remesh(tiled), MeshmorphOptions(width=20))) == forms(tiled)
