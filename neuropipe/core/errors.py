"""The errors that neuropipe raises on purpose. Their messages are written for the user."""


class NeuropipeError(Exception):
    """Base of every error below."""


class InputError(NeuropipeError):
    """A file or an option cannot be used. The command line exits with status 2."""


class ModelError(NeuropipeError):
    """A model is not made of closed, outward surfaces that never meet. The command line exits with 1."""
