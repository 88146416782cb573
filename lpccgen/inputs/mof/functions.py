"""The components of all of a file's functions, as the rows of one matrix."""

from itertools import chain

import numpy as np
from scipy import sparse

from lpccgen.core import limits
from lpccgen.core.arrays import Floats
from lpccgen.core.errors import InputError, located, suggest
from lpccgen.inputs.mof import schema, trees
from lpccgen.inputs.mof.schema import Affine, Function, Named, Quadratic, Tree, Variables
from lpccgen.inputs.parsing.extremes import Extremes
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
        elif isinstance(function, schema.VectorQuadratic):
            function = self._affine_part(first, function)
        elif isinstance(function, schema.Trees):
            function = self._bare_part(first, function)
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
                _require_within(outputs, len(constants))
                self._rows += [first + output - 1 for output in outputs]
            variables, values = [term.variable for term in terms], [term.coefficient for term in terms]
        _require_finite([*constants, *values])
        self._columns += self.columns(variables)
        self._values += values
        self._constants += constants
        self.names += [name] if len(constants) == 1 else [f"{name}[{k + 1}]" for k in range(len(constants))]
        return range(first, len(self.names))

    def expand(self, lower: list[float], upper: list[float], extremes: Extremes) -> dict[int, Polynomial]:
        """Add the linear parts of the other functions, and return those. A fixed variable is a constant."""

        def variable(name: str) -> Polynomial:
            (j,) = self.columns([name])
            return Polynomial(lower[j]) if lower[j] == upper[j] else Polynomial(linear={j: 1.0})

        found = {}
        for row, function in self._nonlinear.items():
            with located(f"constraint {self.names[row]!r}" if row else "objective"):
                extremes.owner = self.names[row]
                found[row] = polynomial = trees.polynomial(function, variable, extremes)
                for part in (polynomial, *chain.from_iterable(polynomial.products)):
                    _require_finite([part.constant, *part.linear.values()])
            self._rows += [row] * len(polynomial.linear)
            self._columns += polynomial.linear
            self._values += polynomial.linear.values()
            self._constants[row] += polynomial.constant
        return found

    def arrays(self, width: int) -> tuple[sparse.csr_array, Floats]:
        """Repeated terms add up."""
        shape = (len(self.names), width)
        matrix = sparse.csr_array((self._values, (self._rows, self._columns)), shape=shape, dtype=np.float64)
        matrix.eliminate_zeros()
        return matrix, np.array(self._constants, dtype=np.float64)

    def _affine_part(self, first: int, function: schema.VectorQuadratic) -> schema.VectorAffine:
        """Its products wait for `expand`."""
        _require_within([term.output_index for term in function.quadratic_terms], len(function.constants))
        by_row: dict[int, list[schema.QuadraticTerm]] = {}
        for term in function.quadratic_terms:
            by_row.setdefault(first + term.output_index - 1, []).append(term.scalar_term)
        self._nonlinear.update({row: Quadratic([], terms, 0.0) for row, terms in by_row.items()})
        return schema.VectorAffine(function.affine_terms, function.constants)

    def _bare_part(self, first: int, function: schema.Trees) -> schema.VectorAffine:
        """The components that are variables, which stay so even if fixed. The others wait for `expand`."""
        terms = []
        for k, root in enumerate(function.rows):
            tree = Tree(root, function.node_list)
            if (name := trees.bare_name(tree)) is None:
                self._nonlinear[first + k] = tree
            else:
                terms.append(schema.VectorTerm(k + 1, schema.Term(1.0, name)))
        return schema.VectorAffine(terms, [0.0] * len(function.rows))


def _require_within(outputs: list[int], size: int) -> None:
    if outputs and not 1 <= min(outputs) <= max(outputs) <= size:
        raise InputError(f"an output_index is not from 1 to {size}; correct it")


def _require_finite(numbers: list[float]) -> None:
    if not all(abs(number) < limits.INFINITE for number in numbers):
        raise InputError(f"a coefficient or constant is not a number below {limits.INFINITE:g}; correct it")
