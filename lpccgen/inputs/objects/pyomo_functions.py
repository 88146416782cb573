"""Pyomo's objective and ordinary rows, which may hold products of two factors, abs, min and max."""
# mypy: disable-error-code="import-untyped,import-not-found"

import math
from collections.abc import Mapping
from typing import Any

from pyomo import core
from pyomo.core.expr import numeric_expr as nodes

from lpccgen.core.errors import InputError
from lpccgen.inputs.objects.pyomo_expressions import Columns, Linear, evaluating
from lpccgen.inputs.parsing import operators
from lpccgen.inputs.parsing.extremes import Extremes
from lpccgen.inputs.parsing.polynomials import NotQuadraticError, Polynomial
from lpccgen.reformulations.quadratic_terms import OBJECTIVE

_OPERATORS = {
    nodes.SumExpression: "+",
    nodes.ProductExpression: "*",
    nodes.DivisionExpression: "/",
    nodes.PowExpression: "^",
    nodes.NegationExpression: "-",
    nodes.AbsExpression: "abs",
    nodes.MinExpression: "min",
    nodes.MaxExpression: "max",
}


class Functions:
    """Each is known by its row's number, or as OBJECTIVE."""

    def __init__(self, components: Mapping[int, Any], columns: Columns) -> None:
        self.linear_parts = {OBJECTIVE: Linear([], [])}
        self._columns = columns
        self._nonlinear: dict[int, Any] = {}
        for i, component in components.items():
            with evaluating(_noun(i), component):
                body = columns.linear_if_any(_expression(i, component))
            if body is None:
                self._nonlinear[i] = component
            else:
                self.linear_parts[i] = body

    def expand(self, extremes: Extremes) -> dict[int, Polynomial]:
        """Add the linear parts of the other functions, and return those."""
        found = {}
        for i, component in self._nonlinear.items():
            extremes.owner = component.name
            with evaluating(_noun(i), component):
                found[i] = one = _polynomial(_expression(i, component), self._columns, extremes)
                if not math.isfinite(one.constant):
                    raise InputError(f"its constant is {one.constant:g}; give a finite number")
            self.linear_parts[i] = Linear.of(one)
        return found


def _noun(row: int) -> str:
    return "objective" if row == OBJECTIVE else "constraint"


def _expression(row: int, component: Any) -> Any:
    return component.expr if row == OBJECTIVE else component.body


def _polynomial(expression: Any, columns: Columns, extremes: Extremes) -> Polynomial:
    def expanded(node: Any) -> Polynomial:
        if core.is_fixed(node):
            return Polynomial(float(core.value(node)))
        if node.is_variable_type():
            j = columns.number(node)
            is_fixed = columns.lower[j] == columns.upper[j]
            return Polynomial(columns.lower[j]) if is_fixed else Polynomial(linear={j: 1.0})
        if node.is_named_expression_type():
            return expanded(node.expr)
        for base in type(node).__mro__:
            if base in _OPERATORS:
                return operators.applied(_OPERATORS[base], list(map(expanded, node.args)), extremes)
        raise NotQuadraticError(
            f"applies {node.getname()} to a variable; restate it, for example with Piecewise"
        )

    try:
        return expanded(expression)
    except NotQuadraticError as error:
        raise InputError(f"it {error}") from None
