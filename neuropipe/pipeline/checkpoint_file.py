"""A checkpoint as one hidden file beside the output that is being made."""

import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from neuropipe.core.checkpoints import State, checkpointing
from neuropipe.core.execution import announce
from neuropipe.pipeline.fingerprints import program_versions
from neuropipe.storage.atomic import replacing_file
from neuropipe.storage.hashes import hash_data

INTERVAL = 15.0
"""The seconds of work that are worth a checkpoint."""


@contextmanager
def resumable(output: Path) -> Iterator[None]:
    """Keep checkpoints for the work in this block. They are removed once it has ended well."""
    place = output.absolute()
    store = _CheckpointFile(place.with_name(f".{place.name}.checkpoint.npz"))
    with checkpointing(store):
        yield
    store.path.unlink(missing_ok=True)


class _CheckpointFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._last = time.monotonic()

    def load(self, key: str) -> State | None:
        """A checkpoint of other work, or a damaged one, is of no use: the work starts again."""
        import numpy as np

        if not self.path.exists():
            return None
        try:
            with np.load(self.path) as stored:
                state = dict(stored) if stored["key"] == self._seal(key) else None
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            state = None
        announce("Resuming from a checkpoint." if state else "Starting again: the checkpoint does not fit.")
        return state

    def offer(self, key: str, state: State) -> None:
        import numpy as np

        if time.monotonic() - self._last >= INTERVAL:
            with replacing_file(self.path) as draft:
                np.savez(draft, key=self._seal(key), **state)
            self._last = time.monotonic()

    @staticmethod
    def _seal(key: str) -> str:
        return hash_data([key, program_versions()])
