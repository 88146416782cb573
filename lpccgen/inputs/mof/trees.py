"""Quadratic and nonlinear functions as polynomials."""

from collections.abc import Callable
from functools import reduce
from typing import Any

from lpccgen.core import limits
from lpccgen.core.errors import InputError
from lpccgen.inputs.mof import schema
from lpccgen.inputs.parsing import polynomials
from lpccgen.inputs.parsing.polynomials import ONLY_QUADRATIC, NotQuadraticError, Polynomial, product, total

Variable = Callable[[str], Polynomial]


def polynomial(function: schema.Quadratic | schema.Tree, variable: Variable) -> Polynomial:
    if isinstance(function, schema.Tree):
        try:
            return _Tree(function, variable).value(function.root)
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


class _Tree:
    def __init__(self, function: schema.Tree, variable: Variable) -> None:
        self._nodes, self._variable = function.node_list, variable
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
        try:
            return _operation(node.type, [self.value(operand) for operand in node.args])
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


def _operation(operator: str, operands: list[Polynomial]) -> Polynomial:
    if operator == "+":
        return total(operands)
    if operator == "*":
        return reduce(product, operands, Polynomial(1.0))
    if operator == "-" and len(operands) in (1, 2):
        return total([*operands[:-1], operands[-1].scaled(-1)])
    if operator == "/" and len(operands) == 2:
        return polynomials.quotient(*operands)
    if operator == "^" and len(operands) == 2:
        return polynomials.power(*operands)
    if operator in ("-", "/", "^"):
        raise NotQuadraticError("needs two operands; correct it")
    raise NotQuadraticError(f"is none of + - * / and ^; {ONLY_QUADRATIC}")
