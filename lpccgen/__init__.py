"""MPS and LP files for linear programs with complementarity constraints.

The names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lpccgen.api import formulate, read, write
    from lpccgen.errors import InputError, InputWarning
    from lpccgen.instance import Instance
    from lpccgen.model import Model

__version__ = "0.1.0"
__all__ = ["InputError", "InputWarning", "Instance", "Model", "formulate", "read", "write"]

_HOMES = {"InputError": "errors", "InputWarning": "errors", "Instance": "instance", "Model": "model"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `lpccgen --help` does not wait for NumPy and SciPy.
    if name not in __all__:
        raise AttributeError(f"module 'lpccgen' has no attribute {name!r}")
    return getattr(import_module(f"lpccgen.{_HOMES.get(name, 'api')}"), name)
