"""Every stage, in the usual order. To add one, make its folder and name it here."""

from importlib import import_module

from neuropipe.core.stage import Stage

_NAMES = (
    "parse",
    "resample",
    "tile",
    "remesh",
    "meshmorph",
    "validate",
    "measure",
    "contacts",
    "tortuosity",
    "export",
    "report",
)

STAGES: dict[str, Stage] = {name: import_module(f"neuropipe.stages.{name}").STAGE for name in _NAMES}
