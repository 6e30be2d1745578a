"""Progress on stderr: bars in a terminal, and a few plain lines in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

from neuropipe.cli.flags import shared_flag
from neuropipe.cli.terminal import note
from neuropipe.core.compiling import when_compiling
from neuropipe.core.execution import Observer, observing, workers
from neuropipe.core.text import printable

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_SECONDS_BETWEEN_LINES = 10


@contextmanager
def working() -> Iterator[None]:
    """Around the work of a command that runs kernels."""
    announce_compiling()
    with workers(shared_flag("jobs")), showing_progress():
        yield


@contextmanager
def showing_progress() -> Iterator[None]:
    bars = _Bars() if sys.stderr.isatty() else None
    try:
        observer = bars if bars and bars.progress.console.is_interactive else log_lines()
        with observing(observer):
            yield
    finally:
        if bars:
            bars.stop()


def log_lines() -> Observer:
    """An observer that stays silent about quick work, and writes a line now and then during slow work."""
    last_line = time.monotonic()

    def observe(label: str, done: int, total: int) -> None:
        nonlocal last_line
        if done < total and time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            note(f"  {label}: {done:,} of {total:,}")

    return observe


class _Bars:
    """One bar for each activity under way. They leave nothing on the screen."""

    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self.progress: Progress = progress.Progress(
            progress.TextColumn("  {task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            console=Console(file=sys.stderr),
            transient=True,
            redirect_stdout=False,
        )
        self._tasks: dict[str, TaskID] = {}

    def __call__(self, label: str, done: int, total: int) -> None:
        if label not in self._tasks:
            self._tasks[label] = self.progress.add_task(printable(label), total=total)
            self.progress.start()
        self.progress.update(self._tasks[label], completed=done, total=total)
        if done >= total:
            self.progress.remove_task(self._tasks.pop(label))
            if not self._tasks:
                self.stop()

    def stop(self) -> None:
        if self.progress.live.is_started:
            self.progress.stop()


@cache
def announce_compiling() -> None:
    """Explain the wait if numba starts to compile."""
    when_compiling(
        lambda: note("  Compiling kernels for this machine. They are kept, so later runs skip this.")
    )
