"""Quadratic and nonlinear functions as polynomials."""

from collections.abc import Callable
from typing import Any

from lpccgen.core import limits
from lpccgen.core.errors import InputError
from lpccgen.inputs.mof import schema
from lpccgen.inputs.parsing import operators
from lpccgen.inputs.parsing.extremes import Extremes
from lpccgen.inputs.parsing.polynomials import NotQuadraticError, Polynomial, product, total

Variable = Callable[[str], Polynomial]


def polynomial(
    function: schema.Quadratic | schema.Tree, variable: Variable, extremes: Extremes
) -> Polynomial:
    if isinstance(function, schema.Tree):
        try:
            return _Tree(function, variable, extremes).value(function.root)
        except RecursionError:
            raise InputError(
                "its nodes form a cycle, or are nested too deeply; write it as one sum"
            ) from None
    parts = [variable(term.variable).scaled(term.coefficient) for term in function.affine_terms]
    for term in function.quadratic_terms:
        # The function is z'Qz / 2, and a term off the diagonal stands for both of its entries.
        weight = term.coefficient / 2 if term.variable_1 == term.variable_2 else term.coefficient
        parts.append(product(variable(term.variable_1).scaled(weight), variable(term.variable_2)))
    return total([Polynomial(function.constant), *parts])


def bare_name(function: schema.Tree) -> str | None:
    """The variable that it is, perhaps as a sum of one term."""
    given, nodes, seen = function.root, function.node_list, set()
    while isinstance(given, dict):
        node = schema.checked(given, schema.Node)
        if node.type == "variable":
            given = schema.checked(given, schema.Named).name
        elif node.type == "+" and len(node.args) == 1:
            given = node.args[0]
        elif node.type == "node" and 1 <= node.index <= len(nodes) and node.index not in seen:
            seen.add(node.index)
            given = nodes[node.index - 1]
        else:
            return None
    return given if isinstance(given, str) else None


class _Tree:
    def __init__(self, function: schema.Tree, variable: Variable, extremes: Extremes) -> None:
        self._nodes, self._variable, self._extremes = function.node_list, variable, extremes
        self._known: dict[int, Polynomial] = {}
        self._budget = limits.SUBSTITUTED_TERMS

    def value(self, given: Any) -> Polynomial:
        if isinstance(given, str):
            return self._variable(given)
        if not isinstance(given, dict):
            return Polynomial(schema.checked(given, float))
        node = schema.checked(given, schema.Node)
        if node.type == "variable":
            return self._variable(schema.checked(given, schema.Named).name)
        if node.type == "real":
            return Polynomial(schema.checked(given, schema.Real).value)
        if node.type == "node":
            return self._listed(node.index)
        operands = [self.value(operand) for operand in node.args]
        try:
            return operators.applied(node.type, operands, self._extremes)
        except NotQuadraticError as error:
            raise InputError(f"the operator {node.type[:60]!r} {error}") from None

    def _listed(self, index: int) -> Polynomial:
        if not 1 <= index <= len(self._nodes):
            raise InputError(f"a node's index is not from 1 to {len(self._nodes)}; correct it")
        if index not in self._known:
            self._known[index] = self.value(self._nodes[index - 1])
        self._budget -= self._known[index].size
        if self._budget < 0:
            raise InputError(f"its nodes pass the limit of {limits.SUBSTITUTED_TERMS:,} terms; simplify it")
        return self._known[index].scaled(1)
