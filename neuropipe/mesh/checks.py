"""The faults of one object, whatever lies around it."""

from neuropipe.core.execution import observing
from neuropipe.core.model import Mesh
from neuropipe.tissue.faults import Fault
from neuropipe.tissue.model_check import check_meshes


def own_faults(mesh: Mesh, name: str = "") -> tuple[Fault, ...]:
    # This is one part of a longer activity, which reports its own progress.
    with observing(lambda label, done, total: None):
        return check_meshes({name: mesh})[1]
