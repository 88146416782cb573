"""The methods of the search. Each is a module of this folder, and a line in ORDER."""

from importlib import import_module
from typing import Protocol

from lpccgen.search.state import SearchState

ORDER = [
    "presolve",
    "components",
    "long_set",
    "dense",
    "windows",
    "root",
    "handover",
    "penalty",
    "spatial",
    "mip",
    "branching",
]


class Method(Protocol):
    def applies(self, state: SearchState) -> bool:
        """Whether it is worth running now."""

    def run(self, state: SearchState) -> bool:
        """Offer points to `state.incumbent`, or raise `state.bound`. True ends the search."""


def named(name: str) -> Method:
    return import_module(f"{__name__}.{name}")
