"""The errors that neuropipe raises on purpose. Their messages are written for the user."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class NeuropipeError(Exception):
    """Base of every error below."""


class InputError(NeuropipeError):
    """A file or an option cannot be used. The command line exits with status 2."""


class ModelError(NeuropipeError):
    """A model is not made of closed, outward surfaces that never meet. The command line exits with 1."""

    result: Any = None
    """From a verb of `neuropipe.mesh`, the faulty model that it made, to be looked at or mended further."""


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Put a file or a stage before the message of an error, since code that is handed data cannot name it."""
    try:
        yield
    except NeuropipeError as error:
        raise type(error)(f"{subject}: {error}") from None


@contextmanager
def reading(path: object) -> Iterator[None]:
    """Turn the system's refusal to read `path`, or a file in it, into an InputError."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be read: {error.strerror or error}") from None
