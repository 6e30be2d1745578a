"""The channel through which a long stage keeps its progress, without touching a file itself."""

from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any, Protocol

from neuropipe.core.execution import setting

State = dict[str, Any]
"""Named arrays."""


class Store(Protocol):
    """Keeps one state. `key` stands for the input and the options of the work that it belongs to."""

    def load(self, key: str) -> State | None: ...

    def offer(self, key: str, state: State) -> None:
        """Keep `state`, unless the last was kept only a moment ago."""


_store: ContextVar[Store | None] = ContextVar("store", default=None)


def checkpointing(store: Store) -> AbstractContextManager[None]:
    """Let the stages called inside this block resume from `store`, and keep their progress in it."""
    return setting(_store, store)


def current_store() -> Store | None:
    return _store.get()
