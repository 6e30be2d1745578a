"""How a verb declares itself: as a function, whose signature gives its arguments and flags.

This module imports nothing heavy, so that `--help` stays quick.
"""

from collections.abc import Callable
from dataclasses import MISSING, dataclass
from inspect import Parameter, signature
from typing import Any, TypeVar

from neuropipe.core.options import Setting

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Verb:
    function: Callable[..., Any]
    module: str
    """Of `neuropipe.mesh`. Its function of the verb's name takes a model, the names of the chosen objects
    and the options, and gives an `Outcome`. A module that is named like a verb would hide that verb."""
    mends: tuple[str, ...]
    """The kinds of fault that it is there to remove."""
    spoils: bool
    """Whether it is meant to make a valid model invalid."""

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def settings(self) -> dict[str, Setting]:
        """Its keyword arguments, each of which is annotated with a `Declaration`."""
        return {
            key: Setting(key, MISSING if p.default is p.empty else p.default, p.annotation.__metadata__[0])
            for key, p in signature(self.function).parameters.items()
            if p.kind is Parameter.KEYWORD_ONLY
        }

    @property
    def gives_contours(self) -> bool:
        return signature(self.function).return_annotation == "Contours"

    def takes(self, argument: str) -> bool:
        """Such as `models`, if it gathers several, or `other`, if it has a second operand."""
        return argument in signature(self.function).parameters


VERBS: dict[str, Verb] = {}


def verb(module: str, mends: tuple[str, ...] = (), spoils: bool = False) -> Callable[[Function], Function]:
    def declare(function: Function) -> Function:
        VERBS[function.__name__] = Verb(function, module, mends, spoils)
        return function

    return declare
