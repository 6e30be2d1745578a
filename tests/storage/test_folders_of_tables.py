"""What the folders of a measurement and of contacts share."""

import math

import pytest

from neuropipe.formats.native.json_result import write_figures


def test_figures_that_json_cannot_hold_are_not_written(tmp_path):
    with pytest.raises(ValueError, match="not JSON compliant"):
        write_figures({"width": math.nan}, "neuropipe measurement", tmp_path / "measurement.json")
    assert not list(tmp_path.iterdir())
