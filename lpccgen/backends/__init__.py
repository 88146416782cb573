"""The only modules that import a solver's package: one warm LP, and an adapter for each solver."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lpccgen.backends.adapter import Adapter


def adapter_for(solver: str) -> "type[Adapter]":
    """The class `SolverAdapter` in the module of that name. Raises ImportError if its package is missing."""
    return import_module(f"{__name__}.{solver}").SolverAdapter
