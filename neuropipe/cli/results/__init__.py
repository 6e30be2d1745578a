"""The results of the stages that do not flow on, as text. Each module is named after its stage, and has
`lines(data)` for the stage's own command, and `headline_rows(data)` for the summary of a run."""

from importlib import import_module
from types import ModuleType


def wording_of(stage: str) -> ModuleType:
    return import_module(f"{__name__}.{stage}")
