"""abs, min and max inside expressions. Each stands for an added column, which a general constraint sets.

`and` and `or` are the min and max of operands that are 0 or 1, and need no conflicts.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, get_args

import numpy as np

from lpccgen.core import limits
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Sets, starts_of
from lpccgen.core.instance import Instance
from lpccgen.inputs.parsing.polynomials import NotQuadraticError, Polynomial
from lpccgen.reformulations import general
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.logic import known_bounds
from lpccgen.support.unique_names import unique_names

Kind = Literal["abs", "min", "max", "and", "or"]


class _Operand(NamedTuple):
    constant: float
    terms: tuple[tuple[int, float], ...]


class _Call(NamedTuple):
    kind: Kind
    operands: tuple[_Operand, ...]


class Extremes:
    """The results' columns follow the user's. A call that comes twice has one result."""

    def __init__(self, variables: Sequence[str], lower: Sequence[float], upper: Sequence[float]) -> None:
        self.owner = ""  # the row or objective being read, after which its results are named
        self._variables, self._lower, self._upper = variables, list(lower), list(upper)
        self._column_of: dict[_Call, int] = {}
        self._names: list[str] = []

    def __len__(self) -> int:
        return len(self._names)

    def result(self, kind: Kind, operands: list[Polynomial]) -> Polynomial:
        """No operand of `and` or `or` may be a constant."""
        if not operands:
            raise NotQuadraticError("has no operand; correct it")
        if any(operand.products for operand in operands):
            raise NotQuadraticError("is applied to a product of variables; its operands must be linear")
        numbers = (number for operand in operands for number in (operand.constant, *operand.linear.values()))
        if not all(abs(number) < limits.INFINITE for number in numbers):
            raise NotQuadraticError(f"needs numbers below {limits.INFINITE:g}; correct them")
        if not any(operand.size for operand in operands):
            values = [operand.constant for operand in operands]
            return Polynomial({"abs": abs(values[0]), "min": min(values), "max": max(values)}[kind])
        call = _Call(kind, tuple(_Operand(o.constant, tuple(sorted(o.linear.items()))) for o in operands))
        if call not in self._column_of:
            self._add(call)
        return Polynomial(linear={self._column_of[call]: 1.0})

    def columns(self, integer: Sequence[bool]) -> tuple[list[str], Floats, Floats, list[bool]]:
        """The names, bounds and integrality of the user's columns and the results."""
        names = [*self._variables, *unique_names(self._names, set(self._variables))]
        return names, np.array(self._lower), np.array(self._upper), [*integer, *[False] * len(self)]

    def marked(self, instance: Instance) -> Instance:
        """With the results, which are its last columns, counted as added ones."""
        return replace(instance, added=len(self))

    def encode(self, encoder: Encoder) -> None:
        for kind in get_args(Kind):
            calls = {call: column for call, column in self._column_of.items() if call.kind == kind}
            if not calls:
                continue
            results = np.array(list(calls.values()))
            names = [encoder.variables[j] for j in calls.values()]
            operands = self._operand_columns(encoder, list(calls), names)
            if kind == "abs":
                general.absolute(encoder, names, results, operands.members)
            elif kind in ("and", "or"):
                general.junction(encoder, names, results, operands, every=kind == "and")
            else:
                constants = np.array([operand.constant for call in calls for operand in call.operands])
                general.extreme(encoder, names, results, operands, constants, largest=kind == "max")

    def _add(self, call: _Call) -> None:
        lows, highs = zip(*map(self._range, call.operands), strict=True)
        if call.kind == "abs":
            low, high = max(lows[0], -highs[0], 0.0), max(-lows[0], highs[0])
        elif call.kind in ("and", "or"):
            low, high = 0.0, 1.0
        else:
            low, high = (max(lows), max(highs)) if call.kind == "max" else (min(lows), min(highs))
        self._column_of[call] = len(self._lower)
        self._lower.append(low)
        self._upper.append(high)
        self._names.append(f"{self.owner}_{call.kind}")

    def _range(self, operand: _Operand) -> tuple[float, float]:
        low = high = operand.constant
        for j, value in operand.terms:
            ends = [value * bound for bound in _usable(self._lower[j], self._upper[j])]
            low, high = low + min(ends), high + max(ends)
        return _usable(low, high)

    def _operand_columns(self, encoder: Encoder, calls: list[_Call], names: list[str]) -> Sets:
        """A constant is -1, and a bounded variable is itself. Any other operand gets a column and a row."""
        operands = [operand for call in calls for operand in call.operands]
        labels = [f"{name}_operand" for name, call in zip(names, calls, strict=True) for _ in call.operands]
        lower, upper = np.array(list(map(self._range, operands))).T
        columns = np.array([operand.terms[0][0] if operand.terms else -1 for operand in operands])
        is_bare = np.array([not o.constant and [value for _, value in o.terms] == [1] for o in operands])
        own = np.flatnonzero((columns >= 0) & ~(is_bare & np.isfinite(upper - lower)))
        if len(own):
            terms = [(row, *term) for row, k in enumerate(own.tolist()) for term in operands[k].terms]
            rows, variables, values = map(np.array, zip(*terms, strict=True))
            constants = np.array([operands[k].constant for k in own.tolist()])
            encoder.begin(calls[0].kind, variables[variables < len(self._variables)])
            columns[own] = added = encoder.add_columns([labels[k] for k in own], lower[own], upper[own])
            encoder.add_rows(
                [f"define_{encoder.variables[j]}" for j in added.tolist()],
                constants,
                constants,
                (np.arange(len(own)), added, 1.0),
                (rows, variables, -values),
            )
            # The parts of an operand take their bounds from it, and no row would bound them later.
            low, high = known_bounds(encoder, added)
            added = added[low[added] <= high[added]]
            encoder.lower[added], encoder.upper[added] = low[added], high[added]
        return Sets(starts_of(np.array([len(call.operands) for call in calls])), columns)


def _usable(lower: float, upper: float) -> tuple[float, float]:
    """Without the bounds that are too large to compute with."""
    return (
        lower if abs(lower) < tol.HUGE_BOUND else -math.inf,
        upper if abs(upper) < tol.HUGE_BOUND else math.inf,
    )
