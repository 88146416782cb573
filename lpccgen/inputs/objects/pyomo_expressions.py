"""Pyomo's variables as columns, and its expressions as rows over them."""
# mypy: disable-error-code="import-untyped,import-not-found"

import math
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from pyomo import core
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, starts_of
from lpccgen.core.errors import InputError
from lpccgen.inputs.parsing.polynomials import Polynomial


class Linear(NamedTuple):
    columns: Sequence[int]
    coefficients: Sequence[float]
    constant: float = 0.0

    @classmethod
    def of(cls, polynomial: Polynomial) -> "Linear":
        """Without its products."""
        return cls(list(polynomial.linear), list(polynomial.linear.values()), polynomial.constant)


class Row(NamedTuple):
    name: str
    lower: float
    body: Linear
    upper: float


@contextmanager
def evaluating(noun: str, component: Any) -> Iterator[None]:
    """Name the component in a refusal, and in Pyomo's own errors, such as for a Param with no value."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{noun} {component.name!r}: {error}") from None
    except RecursionError:
        raise InputError(
            f"{noun} {component.name!r} is nested too deeply; give parts variables of their own"
        ) from None
    except (ValueError, TypeError, AttributeError, ArithmeticError) as error:
        reason = " ".join(str(error).split())
        raise InputError(
            f"{noun} {component.name!r}: Pyomo cannot evaluate it ({reason}); check its parameters' values"
        ) from None


class Columns:
    """It grows as expressions name variables of deactivated blocks. A fixed variable is a column with equal
    bounds, and a constant in expressions."""

    def __init__(self, model: Any, variables: Iterable[Any]) -> None:
        self.names: list[str] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.integer: list[bool] = []
        self._model = model.model()
        self._numbers: dict[int, int] = {}
        self._whole_domains: dict[int, bool] = {}
        for variable in variables:
            self.number(variable)

    def number(self, variable: Any) -> int:
        if id(variable) not in self._numbers:
            with evaluating("variable", variable):
                self._add(variable)
        return self._numbers[id(variable)]

    def boolean_number(self, boolean: Any) -> int:
        """That of its binary, as for a disjunct's indicator_var. Without one it is a binary column itself."""
        if (binary := associated_binary(boolean)) is not None:
            if boolean.fixed and not (binary.fixed and binary.value == boolean.value):
                raise InputError(
                    f"{boolean.name!r} is fixed, and its binary {binary.name!r} is not so; fix both"
                )
            return self.number(binary)
        if id(boolean) not in self._numbers:
            with evaluating("variable", boolean):
                ends = (_fixed_value(boolean, 0, 1, True),) * 2 if boolean.fixed else (0.0, 1.0)
                self._append(boolean, *ends, is_integer=True)
        return self._numbers[id(boolean)]

    def linear(self, expression: Any) -> Linear:
        if (body := self.linear_if_any(expression)) is None:
            raise InputError(
                "it is not linear, as it must be in a disjunct or a condition; fix a factor of each product, "
                "or give abs, min or max a variable and a row of its own"
            )
        return body

    def linear_if_any(self, expression: Any) -> Linear | None:
        """Either way its variables get columns."""
        try:
            if (form := generate_standard_repn(expression, quadratic=False)).is_linear():
                return self._linear_part(form)
        except ValueError:  # also for min and max, which that call does not know
            if core.polynomial_degree(expression) is not None:
                raise
        for variable in identify_variables(expression, include_fixed=False):
            self.number(variable)
        return None

    def _linear_part(self, form: Any) -> Linear:
        if not math.isfinite(form.constant):
            raise InputError(f"its constant is {form.constant:g}; give a finite number")
        return Linear(list(map(self.number, form.linear_vars)), form.linear_coefs, float(form.constant))

    def _add(self, variable: Any) -> None:
        lower, upper = sides(*variable.bounds)
        is_integer = self._is_whole(variable.domain)
        if variable.fixed:
            lower = upper = _fixed_value(variable, lower, upper, is_integer)
            is_integer = is_integer and lower.is_integer()
        self._append(variable, lower, upper, is_integer)

    def _append(self, variable: Any, lower: float, upper: float, is_integer: bool) -> None:
        if variable.model() is not self._model:
            raise InputError("it is not part of this model; add it to the model")
        self._numbers[id(variable)] = len(self.names)
        self.names.append(variable.name)
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(is_integer)

    def _is_whole(self, domain: Any) -> bool:
        if id(domain) not in self._whole_domains:
            start, end, step = domain.get_interval()
            is_whole = step == 1 and all(x is None or x == int(x) for x in (start, end))
            if step != 0 and not is_whole:
                raise InputError(
                    f"its domain {domain.name} is no interval of real or whole numbers; use binaries to "
                    "choose among its values"
                )
            self._whole_domains[id(domain)] = is_whole
        return self._whole_domains[id(domain)]


def associated_binary(boolean: Any) -> Any:
    """None if it has none. Pyomo's own call may add one to the model, after core.logical_to_linear."""
    link = boolean._associated_binary
    return link() if isinstance(link, weakref.ref) else None


def _fixed_value(variable: Any, lower: float, upper: float, is_integer: bool) -> float:
    """It may miss the variable's domain by as much as a solver's value does."""
    if variable.value is None:
        raise InputError("it is fixed, but has no value; give it one")
    value = float(variable.value)
    margin = tol.SOLUTION * max(1.0, abs(value))
    if not lower - margin <= value <= upper + margin or (is_integer and abs(value - round(value)) > margin):
        raise InputError(f"it is fixed at {value:g}, outside its bounds or its domain; correct one of them")
    return value


def sides(lower: Any, upper: Any) -> tuple[float, float]:
    """Each is a number, an expression with a value, or None for no side."""
    low = -math.inf if lower is None else float(core.value(lower))
    return low, math.inf if upper is None else float(core.value(upper))


def stacked(bodies: Sequence[Linear], width: int) -> tuple[sparse.csr_array, Floats]:
    """Their coefficients and their constants."""
    starts = starts_of(np.array([len(body.columns) for body in bodies], dtype=np.int64))
    columns = np.array([j for body in bodies for j in body.columns], dtype=np.int64)
    values = np.array([value for body in bodies for value in body.coefficients], dtype=float)
    matrix = sparse.csr_array((values, columns, starts), shape=(len(bodies), width))
    matrix.eliminate_zeros()
    return matrix, np.array([body.constant for body in bodies], dtype=float)


def row_arrays(rows: Sequence[Row], width: int) -> tuple[sparse.csr_array, Floats, Floats]:
    """The matrix and both sides, with each constant moved into the sides."""
    matrix, constants = stacked([row.body for row in rows], width)
    lower, upper = np.array([row.lower for row in rows]), np.array([row.upper for row in rows])
    return matrix, lower - constants, upper - constants
