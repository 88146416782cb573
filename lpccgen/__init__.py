"""MPS and LP files for linear programs with complementarity constraints.

The names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lpccgen.core.version import __version__ as __version__

if TYPE_CHECKING:
    from lpccgen.api.adding import add
    from lpccgen.api.comparing import compare
    from lpccgen.api.generating import generate
    from lpccgen.api.instances import draw, read, save
    from lpccgen.api.models import formulate, write
    from lpccgen.api.result import Result
    from lpccgen.api.solutions import read_solution
    from lpccgen.api.solve import solve
    from lpccgen.api.verifying import report, verify
    from lpccgen.core.errors import InputError, InputWarning
    from lpccgen.core.instance import Instance
    from lpccgen.core.model import Model

__all__ = [
    "InputError",
    "InputWarning",
    "Instance",
    "Model",
    "Result",
    "add",
    "compare",
    "draw",
    "formulate",
    "generate",
    "read",
    "read_solution",
    "report",
    "save",
    "solve",
    "verify",
    "write",
]

_HOMES = {
    "InputError": "core.errors",
    "InputWarning": "core.errors",
    "Instance": "core.instance",
    "Model": "core.model",
    "Result": "api.result",
    "add": "api.adding",
    "compare": "api.comparing",
    "draw": "api.instances",
    "formulate": "api.models",
    "generate": "api.generating",
    "read": "api.instances",
    "read_solution": "api.solutions",
    "report": "api.verifying",
    "save": "api.instances",
    "solve": "api.solve",
    "verify": "api.verifying",
    "write": "api.models",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `lpccgen --help` does not wait for NumPy and SciPy.
    if name not in __all__:
        raise AttributeError(f"module 'lpccgen' has no attribute {name!r}")
    return getattr(import_module(f"lpccgen.{_HOMES[name]}"), name)
