"""The components of all of a file's functions, as the rows of one matrix."""

from itertools import chain

import numpy as np
from scipy import sparse

from lpccgen.core import limits
from lpccgen.core.arrays import Floats
from lpccgen.core.errors import InputError, located, suggest
from lpccgen.inputs.mof import trees
from lpccgen.inputs.mof.schema import Affine, Function, Named, Quadratic, Tree, Variables
from lpccgen.inputs.parsing.polynomials import Polynomial


class Functions:
    def __init__(self, variables: list[str]) -> None:
        self.names: list[str] = []  # of the components
        self._column_of = {name: j for j, name in enumerate(variables)}
        self._rows: list[int] = []
        self._columns: list[int] = []
        self._values: list[float] = []
        self._constants: list[float] = []
        self._nonlinear: dict[int, Quadratic | Tree] = {}

    def columns(self, variables: list[str]) -> list[int]:
        try:
            return list(map(self._column_of.__getitem__, variables))
        except KeyError as error:
            fix = suggest(error.args[0][:200], self._column_of)
            raise InputError(f"{error} is not a variable; declare it, or {fix}") from None

    def add(self, name: str, function: Function) -> range:
        """The rows of its components."""
        first = len(self.names)
        if isinstance(function, Quadratic | Tree):
            self._nonlinear[first], function = function, Affine([], 0.0)
        if isinstance(function, Named | Variables):
            variables = [function.name] if isinstance(function, Named) else function.variables
            constants, values, rows = [0.0] * len(variables), [1.0] * len(variables), range(len(variables))
            self._rows += [first + row for row in rows]
        else:
            if isinstance(function, Affine):
                constants, terms = [function.constant], function.terms
                self._rows += [first] * len(terms)
            else:
                constants, terms = function.constants, [term.scalar_term for term in function.terms]
                outputs = [term.output_index for term in function.terms]
                if outputs and not 1 <= min(outputs) <= max(outputs) <= len(constants):
                    raise InputError(f"an output_index is not from 1 to {len(constants)}; correct it")
                self._rows += [first + output - 1 for output in outputs]
            variables, values = [term.variable for term in terms], [term.coefficient for term in terms]
        _require_finite([*constants, *values])
        self._columns += self.columns(variables)
        self._values += values
        self._constants += constants
        self.names += [name] if len(constants) == 1 else [f"{name}[{k + 1}]" for k in range(len(constants))]
        return range(first, len(self.names))

    def expand(self, lower: list[float], upper: list[float]) -> dict[int, Polynomial]:
        """Add the linear parts of the other functions, and return those. A fixed variable is a constant."""

        def variable(name: str) -> Polynomial:
            (j,) = self.columns([name])
            return Polynomial(lower[j]) if lower[j] == upper[j] else Polynomial(linear={j: 1.0})

        found = {}
        for row, function in self._nonlinear.items():
            with located(f"constraint {self.names[row]!r}" if row else "objective"):
                found[row] = polynomial = trees.polynomial(function, variable)
                for part in (polynomial, *chain.from_iterable(polynomial.products)):
                    _require_finite([part.constant, *part.linear.values()])
            self._rows += [row] * len(polynomial.linear)
            self._columns += polynomial.linear
            self._values += polynomial.linear.values()
            self._constants[row] = polynomial.constant
        return found

    def arrays(self) -> tuple[sparse.csr_array, Floats]:
        """Repeated terms add up."""
        shape = (len(self.names), len(self._column_of))
        matrix = sparse.csr_array((self._values, (self._rows, self._columns)), shape=shape, dtype=np.float64)
        matrix.eliminate_zeros()
        return matrix, np.array(self._constants, dtype=np.float64)


def _require_finite(numbers: list[float]) -> None:
    if not all(abs(number) < limits.INFINITE for number in numbers):
        raise InputError(f"a coefficient or constant is not a number below {limits.INFINITE:g}; correct it")
