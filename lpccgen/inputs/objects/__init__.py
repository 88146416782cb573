"""Models that are objects of a modelling tool. Each tool's module is imported only for one of its models."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any, Protocol

from lpccgen.core.instance import Instance

_MODEL_CLASSES = {("linopy", "Model"): "linopy_model", ("pyomo", "BlockData"): "pyomo_model"}


class Tool(Protocol):
    def read(self, model: Any) -> Instance:
        """It leaves the model unchanged. Products in the objective are still to be rewritten."""

    def assign(
        self,
        model: Any,
        status: str,
        objective: float | None,
        values: Mapping[str, float],
        duals: Mapping[str, float] | None,
    ) -> None:
        """Put a solution, under the names that `read` gives, where the tool's own solvers put theirs."""


def tool_of(model: object) -> Tool | None:
    for kind in type(model).__mro__:
        package, name = kind.__module__.partition(".")[0], kind.__name__.lstrip("_")
        if module := _MODEL_CLASSES.get((package, name)):
            return import_module(f"{__name__}.{module}")
    return None
