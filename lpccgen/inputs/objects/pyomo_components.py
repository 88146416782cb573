"""The active components of a Pyomo model, by kind. A kind that is not known here is refused."""
# mypy: disable-error-code="import-untyped,import-not-found"

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pyomo import core
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity
from pyomo.network import Port

from lpccgen.core.errors import InputError, listing, warn

# These restrict nothing by themselves.
_PASSIVE = (
    core.Param, core.Set, core.SetOf, core.RangeSet, core.Expression, core.BooleanVar, core.Suffix,
    core.BuildAction, core.BuildCheck, core.ExternalFunction, core.Connector, Port,
)  # fmt: skip
_FIXES = {
    "Arc": "apply Pyomo's transformation network.expand_arcs first",
    "DerivativeVar": "discretise the model first",
}
# What mpec.nl and mpec.standard_form put inside a condition. They restate it, and do not replace it.
_RESTATEMENT = ("c", "bv", "bc", "v", "e", "ve")


@dataclass
class Components:
    """A row, a logical constraint or a disjunction comes with the disjunct that it is in, or None."""

    variables: list[Any] = field(default_factory=list)
    objectives: list[Any] = field(default_factory=list)
    rows: list[tuple[Any, Any]] = field(default_factory=list)
    propositions: list[tuple[Any, Any]] = field(default_factory=list)
    conditions: list[Any] = field(default_factory=list)
    sets: list[Any] = field(default_factory=list)
    disjunctions: list[tuple[Any, Any]] = field(default_factory=list)
    disjuncts: list[tuple[Any, Any]] = field(default_factory=list)
    # A Reference shows a component again. In another disjunct, or outside one, it must hold there too.
    _seen: set[tuple[int, int]] = field(default_factory=set)

    @classmethod
    def of(cls, model: Any) -> "Components":
        if not model.is_constructed():
            raise InputError("this Pyomo model is abstract; read what its create_instance returns")
        if not model.active:
            raise InputError(f"the block {model.name!r} is deactivated; activate it")
        found = cls()
        found._add_block(model, None)
        _warn_of_moved_bounds(found.conditions)
        return found

    def _add_block(self, block: Any, disjunct: Any, skipped: tuple[str, ...] = ()) -> None:
        for component in block.component_objects(active=True, descend_into=False):
            if component.ctype is core.Suffix and component.local_name == "sosno" and len(component):
                raise InputError(f"the suffix {component.name!r} is not read; use SOSConstraint for its sets")
            if not issubclass(component.ctype, _PASSIVE) and component.local_name not in skipped:
                for item in self._new_items(component, disjunct):
                    self._add(item, component.ctype, disjunct)

    def _new_items(self, component: Any, disjunct: Any) -> Iterator[Any]:
        for item in component.values() if hasattr(component, "values") else [component]:
            if item.active and (key := (id(item), id(disjunct))) not in self._seen:
                self._seen.add(key)
                yield item

    def _add(self, item: Any, kind: type, disjunct: Any) -> None:
        if kind is core.Var:
            self.variables.append(item)
        elif kind is core.Constraint:
            self.rows.append((item, disjunct))
        elif kind is core.LogicalConstraint:
            self.propositions.append((item, disjunct))
        elif kind is Disjunction:
            self.disjunctions.append((item, disjunct))
        elif kind is Disjunct:
            self.disjuncts.append((item, disjunct))
            self._add_block(item, item)
        elif kind is Complementarity or (kind is core.Block and _is_restated(item)):
            _require_outside(item, "complementarity", disjunct)
            self.conditions.append(item)
            self._add_block(item, None, _RESTATEMENT)
        elif kind in (core.Block, core.Piecewise):
            self._add_block(item, disjunct)
        elif kind is core.SOSConstraint:
            _require_outside(item, "SOS set", disjunct)
            self.sets.append(item)
        elif kind is core.Objective:
            _require_outside(item, "objective", disjunct)
            self.objectives.append(item)
        else:
            fix = _FIXES.get(kind.__name__, "state it with linear constraints, or deactivate it")
            raise InputError(f"{item.name!r} is of the type {kind.__name__}, which is not read; {fix}")


def _require_outside(item: Any, noun: str, disjunct: Any) -> None:
    if disjunct is not None:
        raise InputError(
            f"{noun} {item.name!r} is inside the disjunct {disjunct.name!r}, where only linear and "
            "logical constraints and disjunctions are read; move it out"
        )


def _is_restated(block: Any) -> bool:
    """Whether it is a condition that a transformation has turned into a block, with a mark on one row."""
    row = block.component("c")
    return hasattr(row, "_complementarity") or hasattr(row, "_complementarity_type")


def _warn_of_moved_bounds(conditions: list[Any]) -> None:
    """mpec.nl sets the bounds of the user's variable, where it adds no variable `v` of its own."""
    names = [
        repr(c.name) for c in conditions if hasattr(c.component("c"), "_vid") and c.component("v") is None
    ]
    if names:
        warn(
            f"complementarity {listing(names, 3)}: Pyomo's mpec.nl, which its asl solvers apply, may have "
            "changed a bound of a variable in it; to be sure of the bounds, read a newly built model"
        )
