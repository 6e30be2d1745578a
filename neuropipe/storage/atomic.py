"""Outputs that appear whole or not at all.

Writes are not flushed to the disk. What a power cut loses of a run fails its hash, and is made again.
"""

import ctypes
import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from neuropipe.core.errors import InputError
from neuropipe.core.folders import SCRATCH_PATTERN, make_scratch, nearest_existing
from neuropipe.core.locks import try_lock

_LOCK, _NEW, _PREVIOUS = "lock", "new", "previous"
"""What a draft's scratch folder holds."""
_AT_FDCWD = -100
_RENAME_EXCHANGE = 2


@contextmanager
def replacing_file(path: str | Path) -> Iterator[Path]:
    """Yield a path to write, with the same ending. It takes the place of `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    with _draft(target, path) as draft:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot be written: it exists, and is not a file")
        yield draft
        draft.replace(target)


@contextmanager
def replacing_folder(path: str | Path) -> Iterator[Path]:
    """Yield an empty folder to fill. It takes the place of `path` if the block succeeds.

    Whatever `path` held is then deleted, so the caller must first make sure that it may be.
    """
    with replacing_tree(path) as draft:
        draft.mkdir()
        yield draft


@contextmanager
def replacing_tree(path: str | Path) -> Iterator[Path]:
    """As `replacing_folder`, for a library that makes the folder itself."""
    target = Path(os.path.realpath(path))
    with _draft(target, path) as draft:
        if target.exists() and not target.is_dir():
            raise InputError(f"{path}: cannot be written: it exists, and is not a folder")
        yield draft
        if not target.exists():
            draft.rename(target)
        elif not _exchange(draft, target):
            _replace_in_two_steps(draft, target)


def check_writable(path: str | Path) -> None:
    """Refuse an output that cannot be made, before any work is spent on it. The trial leaves nothing."""
    folder = nearest_existing(Path(os.path.realpath(path)).parent)
    if not folder.is_dir():
        raise InputError(f"{path}: cannot be written: {folder} is not a folder")
    try:
        trial = make_scratch(folder)
    except OSError as error:
        cause = (
            f"no permission to write in {folder}" if isinstance(error, PermissionError) else error.strerror
        )
        raise InputError(f"{path}: cannot be written: {cause}") from None
    # A run that starts there just now may have cleared it away.
    shutil.rmtree(trial, ignore_errors=True)


def clear_abandoned_drafts(folder: Path, grace: float = 60.0) -> None:
    """Remove what killed runs left in `folder`, and put back any output that one had moved aside.

    A writer takes its lock before it starts on its draft, and has `grace` seconds to do so.
    """
    for scratch in folder.glob(SCRATCH_PATTERN):
        # Another user's draft, or one that ends just now, is not ours to clear.
        with suppress(OSError):
            is_starting = not (scratch / _NEW).is_dir() and abs(time.time() - scratch.stat().st_mtime) < grace
            if is_starting or scratch.is_symlink():
                continue
            with try_lock(scratch / _LOCK) as abandoned:
                for previous in (scratch / _PREVIOUS).glob("*") if abandoned else ():
                    if not os.path.lexists(folder / previous.name):
                        previous.rename(folder / previous.name)
            if abandoned:
                shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _draft(target: Path, shown: str | Path) -> Iterator[Path]:
    """Yield a free path on the target's file system, since a rename cannot leave it."""
    try:
        check_writable(shown)
        target.parent.mkdir(parents=True, exist_ok=True)
        clear_abandoned_drafts(target.parent)
        scratch = make_scratch(target.parent)
        try:
            with try_lock(scratch / _LOCK):
                (scratch / _NEW).mkdir()
                yield scratch / _NEW / target.name
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise InputError(f"{shown}: cannot be written: {error.strerror or error}") from None


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system and the file system can."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if rename is None:
        return False
    return rename(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE) == 0


def _replace_in_two_steps(draft: Path, target: Path) -> None:
    previous = draft.parents[1] / _PREVIOUS / target.name
    previous.parent.mkdir()
    try:
        target.rename(previous)
        draft.rename(target)
    finally:
        if not target.exists():
            previous.rename(target)
