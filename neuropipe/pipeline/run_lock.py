"""One run at a time in an output folder."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from neuropipe.core.errors import InputError
from neuropipe.core.execution import warn
from neuropipe.core.locks import try_lock
from neuropipe.storage.atomic import check_writable, clear_abandoned_drafts


@contextmanager
def locking(output: Path) -> Iterator[None]:
    """Keep other runs out of `output`, and clear up after any that was killed there."""
    check_writable(output / "stages")
    with ExitStack() as stack:
        try:
            (output / "stages").mkdir(parents=True, exist_ok=True)
            held = stack.enter_context(try_lock(output / "stages" / ".lock"))
        except OSError as error:
            raise InputError(f"{output}: cannot be written: {error.strerror}") from None
        if held is False:
            raise InputError(f"{output}: another run is using it; wait for that, or choose another output")
        if held is None:
            warn(f"{output} cannot be locked on this file system. Start no other run there.")
        for folder in output, output / "stages":
            clear_abandoned_drafts(folder, grace=0)
        yield
