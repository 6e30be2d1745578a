"""The faults of one object, whatever lies around it."""

from neuropipe.execution import observing
from neuropipe.geometry.findings import Fault
from neuropipe.geometry.soundness import check_meshes
from neuropipe.model import Mesh


def own_faults(mesh: Mesh, name: str = "") -> tuple[Fault, ...]:
    # This is one part of a longer activity, which reports its own progress.
    with observing(lambda label, done, total: None):
        return check_meshes({name: mesh})[1]
