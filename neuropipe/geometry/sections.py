"""The section that is nearest to a place."""

from bisect import bisect_left
from dataclasses import replace
from itertools import pairwise

from neuropipe.geometry.findings import Fault, Position
from neuropipe.model import EnvelopeLayer


class Sections:
    def __init__(self, envelope: tuple[EnvelopeLayer, ...]) -> None:
        layers = sorted(envelope, key=lambda layer: layer.z_low)
        self._numbers = [layer.section for layer in layers]
        self._borders = [(low.z_high + high.z_low) / 2 for low, high in pairwise(layers)]

    def nearest(self, position: Position | None) -> int | None:
        """None without a position, and for a model that came from elsewhere."""
        if position is None or not self._numbers:
            return None
        return self._numbers[bisect_left(self._borders, position[2])]

    def place(self, fault: Fault) -> Fault:
        return replace(fault, section=self.nearest(fault.position))
