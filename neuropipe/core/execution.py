"""The one executor behind every stage, and the channel on which stages report progress.

Tasks run on threads: the kernels and GEOS release the interpreter lock. How work is
cut into tasks never depends on the number of workers, so neither does any result.
"""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from threading import Semaphore
from typing import Any, TypeVar

from neuropipe.core.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")
Value = TypeVar("Value")

Observer = Callable[[str, int, int], None]
"""Told an activity's label, how many of its parts are done, and how many there are."""

_jobs: ContextVar[int | None] = ContextVar("jobs", default=None)
_seats: ContextVar[Semaphore | None] = ContextVar("seats", default=None)
"""Keeps the threads of several pools to the number of workers."""
_is_seated: ContextVar[bool] = ContextVar("is seated", default=False)
_observer: ContextVar[Observer | None] = ContextVar("observer", default=None)
_announcer: ContextVar[Callable[[str], None] | None] = ContextVar("announcer", default=None)
_warner: ContextVar[Callable[[str], None] | None] = ContextVar("warner", default=None)


@contextmanager
def setting(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def workers(jobs: int | None) -> Iterator[None]:
    """Run the stages called inside this block on `jobs` threads. `None` means one for each core."""
    if jobs is not None and jobs < 1:
        raise InputError(f"the number of workers must be at least 1, not {jobs}")
    with setting(_jobs, jobs):
        yield


def observing(observer: Observer) -> AbstractContextManager[None]:
    """Send the progress of the stages called inside this block to `observer`."""
    return setting(_observer, observer)


def announcing(announcer: Callable[[str], None]) -> AbstractContextManager[None]:
    """Send the lines of `announce` inside this block to `announcer`."""
    return setting(_announcer, announcer)


def announce(sentence: str) -> None:
    """Tell the user something about this run that is no part of its result."""
    if announcer := _announcer.get():
        announcer(f"  {sentence}")


def sending_warnings(warner: Callable[[str], None]) -> AbstractContextManager[None]:
    """Send the sentences of `warn` inside this block to `warner`, and no further."""
    return setting(_warner, warner)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Yield a list that gets the sentences of `warn` inside this block. They also go where they did."""
    noted: list[str] = []
    outer = _warner.get()

    def note(sentence: str) -> None:
        noted.append(sentence)
        with setting(_warner, outer):
            warn(sentence)

    with sending_warnings(note):
        yield noted


def warn(sentence: str) -> None:
    """For a doubt that no stage's figures can carry. A Python caller gets it as a UserWarning."""
    if warner := _warner.get():
        warner(sentence)
    else:
        warnings.warn(sentence, stacklevel=2)


def report_progress(label: str, done: int, total: int) -> None:
    """An activity starts with `done == 0` and ends with `done == total`."""
    observer = _observer.get()
    if observer and label:
        observer(label, done, total)


def parallel_map(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    label: str = "",
    size: Callable[[Task], int] | None = None,
) -> list[Result]:
    """Apply `function` to every task, in order. With a `label`, progress is reported.

    With a `size`, the largest are started first, so that none is left to run alone at the end.
    """
    jobs = min(worker_count(), len(tasks))
    report_progress(label, 0, len(tasks))
    results = []
    with _standing() if jobs > 1 else nullcontext(), _pool(jobs) if jobs > 1 else nullcontext() as pool:
        futures = {}
        if pool:
            order = sorted(range(len(tasks)), key=lambda k: -size(tasks[k])) if size else range(len(tasks))
            futures = {k: pool.submit(_on_thread, _seats.get(), function, tasks[k]) for k in order}
        for k, task in enumerate(tasks):
            result, held = futures.pop(k).result() if pool else (function(task), [])
            for sentence in held:
                warn(sentence)
            results.append(result)
            report_progress(label, len(results), len(tasks))
    return results


def all_of(*jobs: Callable[[], Any]) -> list[Any]:
    """The results of some jobs that have nothing to do with one another."""
    return parallel_map(lambda job: job(), jobs)


@contextmanager
def meanwhile(function: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Run a job beside the block, on threads that together are no more than the workers.

    Yields a function that waits for the result. Only that raises the job's errors and gives its warnings.
    """
    jobs = worker_count()
    if jobs == 1:
        yield cache(function)
        return

    def run(_: None) -> Result:
        with setting(_jobs, jobs - 1), setting(_seats, seats), setting(_is_seated, True):
            return function()

    def wait() -> Result:
        with _standing():
            result, held = future.result()
        for sentence in held:
            warn(sentence)
        return result

    seats = _seats.get() or Semaphore(jobs)
    # The block's own thread works too.
    own_seat = nullcontext() if _is_seated.get() else seats
    with setting(_seats, seats), own_seat, setting(_is_seated, True), _pool(1) as pool:
        future = pool.submit(_on_thread, seats, run, None)
        yield cache(wait)


def worker_count() -> int:
    return _jobs.get() or _core_count()


@contextmanager
def _standing() -> Iterator[None]:
    """Within `meanwhile`, a thread gives up its seat while it only waits for others."""
    seats = _seats.get() if _is_seated.get() else None
    if seats:
        seats.release()
    try:
        yield
    except KeyboardInterrupt:
        # Waiting for a seat would hold up the exit.
        seats = None
        raise
    finally:
        if seats:
            seats.acquire()


@contextmanager
def _pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    pool, interrupted = ThreadPoolExecutor(threads), False
    try:
        yield pool
    except KeyboardInterrupt:
        interrupted = True
        raise
    finally:
        # A task may be compiling its kernel, which cannot be stopped and takes many seconds.
        pool.shutdown(wait=not interrupted, cancel_futures=True)


def _on_thread(
    seats: Semaphore | None, function: Callable[[Task], Result], task: Task
) -> tuple[Result, list[str]]:
    """A thread does not know where warnings go, and its own would come in no fixed order."""
    held: list[str] = []
    # The other threads are busy too, so a task starts none of its own.
    with seats or nullcontext(), sending_warnings(held.append), setting(_jobs, 1):
        return function(task), held


def map_ranges(
    function: Callable[..., Result], count: int, *arguments: object, size: int = 16384
) -> list[Result]:
    """Call `function(start, stop, *arguments)` on consecutive ranges that cover `range(count)`."""
    return parallel_map(
        lambda start: function(start, min(start + size, count), *arguments), range(0, count, size)
    )


def _core_count() -> int:
    # A cluster job may use only some of its node's cores.
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
