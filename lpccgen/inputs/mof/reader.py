"""MathOptFormat, as JuMP writes it: models with products, complementarity, sets and indicators.

Version 1 is read. A function is a variable, an affine, quadratic or nonlinear function, or a vector of one
of these. A set is a range or a linear cone (schema.py lists them), HyperRectangle, Integer, ZeroOne,
Semicontinuous, Semiinteger, SOS1, SOS2, Indicator, Complements, or the cone of the 1-norm or the infinity
norm. Any other function or set is refused.
"""

from collections import Counter
from typing import Any

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Floats, Ints, Sets
from lpccgen.core.errors import InputError, located
from lpccgen.core.instance import Instance
from lpccgen.inputs import description
from lpccgen.inputs.mof import schema
from lpccgen.inputs.mof.functions import Functions
from lpccgen.inputs.mof.schema import CONES, RANGES, checked, require_size
from lpccgen.inputs.parsing.extremes import Extremes
from lpccgen.inputs.parsing.polynomials import Polynomial, quadratic_terms
from lpccgen.inputs.parsing.quadratic_rows import blanked, restored
from lpccgen.inputs.source import Source
from lpccgen.reformulations.complementarity import bare_variables, complementary
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.logic import indicators, semicontinuous
from lpccgen.reformulations.norms import norm_bounds
from lpccgen.reformulations.quadratic import with_quadratic_terms
from lpccgen.reformulations.quadratic_terms import OBJECTIVE
from lpccgen.support.wording import counted

_DOMAINS = ("Integer", "ZeroOne", "Semicontinuous", "Semiinteger")
_BOXES = (*CONES, "HyperRectangle")
_SETS = [*RANGES, *_BOXES, *_DOMAINS, *schema.NORMS, "Complements", "SOS1", "SOS2", "Indicator"]


def read(source: Source) -> Instance:
    table = description.parse(source.data, "json")
    if (major := checked(table, schema.Versioned).version.major) != 1:
        raise InputError(
            f"version: it is {major}, and only version 1 is read; write it with JuMP 1.0 or later"
        )
    file = checked(table, schema.File)
    variables = [variable.name for variable in file.variables]
    given = [constraint.name for constraint in file.constraints if constraint.name]
    for kind, names in (("variables", variables), ("constraints", given)):
        if len(set(names)) < len(names):
            raise InputError(f"two {kind} are named {Counter(names).most_common(1)[0][0]!r}; rename one")
    if not variables:
        raise InputError("there are no variables; declare at least one")
    model, taken = _Model(variables), set(given)
    with located("objective"):
        model.set_objective(file.objective)
    for number, constraint in enumerate(file.constraints, 1):
        name = constraint.name or f"c{number}"
        while not constraint.name and name in taken:
            name += "_"
        with located(f"constraint {number} ({name!r})" if constraint.name else f"constraint {number}"):
            model.add(name, constraint)
    return model.instance(source.name, sense_given=source.sense_given)


class _Model:
    """All constraints are gathered before any is encoded, since bounds may come last."""

    def __init__(self, variables: list[str]) -> None:
        self.variables, self.functions, self.is_max = variables, Functions(variables), False
        self.lower, self.upper = [-np.inf] * len(variables), [np.inf] * len(variables)
        self.integer = [False] * len(variables)
        self.semi: dict[int, tuple[float, float]] = {}
        # A component is a row of `functions`. The objective is the first.
        self.rows: list[tuple[int, float, float]] = []  # a component and its sides
        self.pairs: list[tuple[int, int]] = []  # the components of F and of its variable
        self.sets: dict[str, list[list[int]]] = {"SOS1": [], "SOS2": []}
        self.switched: list[tuple[int, bool, float, float]] = []  # the binary's component; the body's is next
        self.norms: dict[float, dict[str, range]] = {1: {}, np.inf: {}}  # components, by order and name

    def set_objective(self, objective: schema.Objective) -> None:
        function: schema.Function = schema.Affine([], 0.0)
        if objective.sense != "feasibility":
            function = schema.function_of(objective.function or {})
        if not isinstance(function, schema.Scalar):
            raise InputError("it is a vector of objectives; keep one, or add them up")
        self.is_max = objective.sense == "max"
        self.functions.add("objective", function)

    def add(self, name: str, constraint: schema.Constraint) -> None:
        function, table = schema.function_of(constraint.function), constraint.set
        kind = schema.type_of(table, "set", _SETS)
        if isinstance(function, schema.Scalar) != (kind in RANGES or kind in _DOMAINS):
            raise InputError(f"one of its function and its set {kind} is a vector, and the other is not")
        if kind in _DOMAINS:
            if not isinstance(function, schema.Named):
                raise InputError(f"{kind} is read only on a variable; give the expression one of its own")
            self._add_domain(self.functions.columns([function.name])[0], kind, table)
        elif isinstance(function, schema.Named):
            self._bound(self.functions.columns([function.name])[0], *schema.range_of(table, kind))
        elif kind in RANGES:
            self.rows.append((self.functions.add(name, function)[0], *schema.range_of(table, kind)))
        elif kind in _BOXES and isinstance(function, schema.Variables):
            columns = self.functions.columns(function.variables)
            for column, sides in zip(columns, schema.ranges_of(table, kind, len(columns)), strict=True):
                self._bound(column, *sides)
        else:
            self._add_vector(name, self.functions.add(name, function), kind, table)

    def instance(self, name: str, *, sense_given: bool) -> Instance:
        extremes = Extremes(self.variables, self.lower, self.upper)
        polynomials = self.functions.expand(self.lower, self.upper, extremes)
        variables, least, most, integer = extremes.columns(self.integer)
        matrix, constants = self.functions.arrays(len(variables))
        rows, lower, upper = np.array(self.rows).reshape(-1, 3).T
        at = rows.astype(np.int64)
        base = Instance.from_arrays(
            name=name, sense="max" if self.is_max else "min", objective=matrix[[0]].toarray().ravel(),
            constant=constants[0], variables=variables, lower=least, upper=most, integer=integer,
        )  # fmt: skip
        encoder = Encoder(extremes.marked(base))
        encoder.add_rows(self._names(at), lower - constants[at], upper - constants[at], matrix[at])
        base = encoder.instance()
        terms = quadratic_terms(self._products_by_row(polynomials), len(variables))
        terms = terms.in_binding_rows(lower - constants[at], upper - constants[at])
        encoder, bare = Encoder(blanked(base, terms)), bare_variables(matrix, constants)
        bare[bare >= len(self.variables)] = -1  # the result of abs, min or max is no variable of the user's

        semi = np.array(list(self.semi), dtype=np.int64)
        semicontinuous(encoder, semi, *np.array(list(self.semi.values())).reshape(-1, 2).T)
        encoder.lower[semi] = np.maximum(encoder.lower[semi], base.lower[semi])
        encoder.upper[semi] = np.minimum(encoder.upper[semi], base.upper[semi])
        extremes.encode(encoder)

        at, others = np.array(self.pairs, dtype=np.int64).reshape(-1, 2).T
        columns = self._variables(bare, others, "the second half of Complements")
        if len(both := np.intersect1d(columns, semi)):
            raise InputError(
                f"{self.variables[both[0]]!r} is semi-continuous, so its bounds in Complements are unclear; "
                "use another variable there"
            )
        has_lower, has_upper = np.isfinite(base.lower[columns]), np.isfinite(base.upper[columns])
        complementary(encoder, self._names(at), matrix[at], constants[at], columns, has_lower, has_upper)

        rows, values, lower, upper = np.array(self.switched).reshape(-1, 4).T
        at = rows.astype(np.int64) + 1
        binaries = self._variables(bare, at - 1, "the first component of an Indicator")
        sides = lower - constants[at], upper - constants[at]
        indicators(encoder, self._names(at), binaries, values != 0, matrix[at], *sides)

        self._encode_sets(encoder, matrix, constants, bare)
        for order, cones in self.norms.items():
            components = Sets.of([list(cone) for cone in cones.values()])
            norm_bounds(encoder, list(cones), components, matrix, constants, order)
        return with_quadratic_terms(restored(encoder.instance(), base), terms, sense_given=sense_given)

    def _products_by_row(self, polynomials: dict[int, Polynomial]) -> dict[int, Polynomial]:
        row_of = {0: OBJECTIVE} | {component: row for row, (component, _, _) in enumerate(self.rows)}
        quadratic = {k: polynomial for k, polynomial in polynomials.items() if polynomial.products}
        if others := quadratic.keys() - row_of.keys():
            raise InputError(
                f"constraint {self.functions.names[min(others)]!r} multiplies two variables, but must be "
                "linear in Complements, an Indicator, a norm or an SOS set; fix one factor of each product"
            )
        return {row_of[k]: polynomial for k, polynomial in quadratic.items()}

    def _bound(self, column: int, lower: float, upper: float) -> None:
        self.lower[column], self.upper[column] = (
            max(self.lower[column], lower),
            min(self.upper[column], upper),
        )

    def _add_domain(self, column: int, kind: str, table: dict[str, Any]) -> None:
        self.integer[column] |= kind != "Semicontinuous"
        if kind == "ZeroOne":
            self._bound(column, 0.0, 1.0)
        elif kind != "Integer":
            if column in self.semi:
                raise InputError(f"{self.variables[column]!r} is semi-continuous already; keep one range")
            self.semi[column] = schema.range_of(table, "Interval")

    def _add_vector(self, name: str, components: range, kind: str, table: dict[str, Any]) -> None:
        if kind == "Indicator":
            require_size(len(components), 2)
            indicator = checked(table, schema.Indicator)
            sides = schema.range_of(indicator.set, schema.type_of(indicator.set, "set", list(RANGES)))
            self.switched.append((components[0], indicator.activate_on == "one", *sides))
            self.functions.names[components[0]] = self.functions.names[components[1]] = name
        elif kind in self.sets:
            weights = checked(table, schema.Weights).weights
            require_size(len(components), len(weights))
            if kind == "SOS2" and (len(set(weights)) < len(weights) or np.isnan(weights).any()):
                raise InputError("its weights do not give one order; make them different numbers")
            self.sets[kind].append([k for _, k in sorted(zip(weights, components, strict=True))])
        elif kind in schema.NORMS:
            self.norms[schema.order_of(table, kind, len(components))][name] = components
        elif kind in _BOXES:
            ranges = schema.ranges_of(table, kind, len(components))
            self.rows += [(k, *sides) for k, sides in zip(components, ranges, strict=True)]
        else:
            require_size(len(components), checked(table, schema.Dimension).dimension)
            half, is_odd = divmod(len(components), 2)
            if is_odd:
                raise InputError("Complements has an odd dimension; give each expression one variable")
            self.pairs += zip(components[:half], components[half:], strict=True)
            if half == 1:
                self.functions.names[components[0]] = name

    def _encode_sets(self, encoder: Encoder, matrix: sparse.csr_array, constants: Floats, bare: Ints) -> None:
        """A member that is an expression gets a free column of its own."""
        sos1, sos2 = map(Sets.of, self.sets.values())
        members, columns = np.append(sos1.members, sos2.members), bare.copy()
        at = members[bare[members] < 0]
        names = self._names(at)
        if names:
            encoder.begin("sos_expression")
        columns[at] = encoder.add_columns(names, -np.inf)
        own = (np.arange(len(at)), columns[at], -1.0)
        encoder.add_rows(
            [f"define_{name}" for name in names], -constants[at], -constants[at], matrix[at], own
        )
        encoder.add_sos1(Sets(sos1.starts, columns[sos1.members]))
        encoder.add_sos2(Sets(sos2.starts, columns[sos2.members]))
        if len(at):
            encoder.note(f"{counted(len(at), 'expression')} in SOS sets: each has an added free variable")

    def _names(self, components: Ints) -> list[str]:
        return [self.functions.names[k] for k in components]

    def _variables(self, bare: Ints, components: Ints, what: str) -> Ints:
        for name in self._names(components[bare[components] < 0][:1]):
            raise InputError(
                f"constraint {name!r}: {what} must be a bare variable; give the expression one of its own"
            )
        return bare[components]
