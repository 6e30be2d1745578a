"""Convert, mend, cut and combine meshes: the verbs of `neuropipe mesh`, as functions.

Each leaves its input as it is. Its changes and warnings are in `history[-1].figures` of its result.
It raises InputError for an argument that it cannot use, and ModelError where the command exits with status 1:
if it leaves a fault that it is there to mend, or spoils a valid model. That error's `result` is the model.
"""

from neuropipe.mesh.verbs import *  # noqa: F403
from neuropipe.mesh.verbs import __all__ as __all__
