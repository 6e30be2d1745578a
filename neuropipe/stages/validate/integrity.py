"""The faults in the indices of a `.mesh` file."""

from collections import defaultdict

import numpy as np

from neuropipe.formats.meshes.hoppe import Numbering, Slip
from neuropipe.tissue.faults import Fault, Position
from neuropipe.tissue.offenders import position_of


def index_faults(name: str, numbering: Numbering) -> list[Fault]:
    by_kind = defaultdict(list)
    for slip in numbering.slips:
        by_kind[slip.kind].append(slip)
    return [Fault(kind, (name,), len(slips), slip_position(slips[0])) for kind, slips in by_kind.items()]


def slip_position(slip: Slip) -> Position | None:
    return position_of(np.array(slip.near)) if slip.near else None
