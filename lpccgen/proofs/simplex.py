"""The simplex method in fractions, which starts from the basis that floating point found.

Variable j < n is a column, and variable n + i is the level of row i. Missing bounds are None.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from fractions import Fraction

from flint import fmpq

from lpccgen.proofs.algebra import ZERO, Exact, Sparse, solve
from lpccgen.proofs.checker import ROUND_OFF, Model, Row

Bounds = tuple[list[Exact], list[Exact]]
_STALLS_BEFORE_BLAND = 10


def exact(value: Fraction | None) -> Exact:
    return None if value is None else fmpq(value.numerator, value.denominator)


def as_fraction(value: Exact) -> Fraction:
    return Fraction(int(value.p), int(value.q))


@dataclass
class Basis:
    basic: set[int]
    at_upper: set[int] = field(default_factory=set)


@dataclass
class Solution:
    status: str  # optimal, infeasible or unbounded
    point: list[Exact]  # of an infeasible LP, where the search for one ended
    multipliers: Sparse = field(default_factory=dict)
    value: Exact = None
    ray: list[Exact] | None = None


class ExactLp:
    def __init__(self, model: Model, tick: Callable[[], None]) -> None:
        self.width, self.tick = len(model.costs), tick
        self.costs = {j: exact(cost) for j, cost in enumerate(model.costs) if cost}
        self.lower, self.upper = list(map(exact, model.lower)), list(map(exact, model.upper))
        self.rows: list[Sparse] = []
        self.columns: list[Sparse] = [{} for _ in model.costs]
        for row in model.rows:
            tick()
            self.add_row(row)

    def add_row(self, row: Row) -> None:
        terms = {j: exact(a) for j, a in row.terms if a}
        for j, a in terms.items():
            self.columns[j][len(self.rows)] = a
        self.rows.append(terms)
        self.lower.append(exact(row.lower))
        self.upper.append(exact(row.upper))

    def without_round_off(self) -> "ExactLp":
        """With 0 for each entry that is only round-off, whose term the checker lets a point miss."""
        least, cleaned = exact(ROUND_OFF), copy(self)
        cleaned.rows, cleaned.columns = (
            [{k: a for k, a in line.items() if abs(a) >= least} for line in lines]
            for lines in (self.rows, self.columns)
        )
        return cleaned

    def slack_basis(self) -> Basis:
        return Basis(set(range(self.width, len(self.lower))))

    def multipliers(self, basis: Basis, costs: Sparse) -> Sparse:
        """Those that leave each basic variable a reduced cost of 0."""
        width, basic = self.width, basis.basic
        known = {j - width: -cost for j, cost in costs.items() if j >= width and j in basic}
        equations, sides = [], []
        for j in sorted(j for j in basic if j < width):
            column = self.columns[j]
            equations.append({i: a for i, a in column.items() if width + i not in basic})
            sides.append(
                costs.get(j, ZERO) - sum((y * column[i] for i, y in known.items() if i in column), ZERO)
            )
        return {i: y for i, y in (known | solve(equations, sides, self.tick)).items() if y}

    def reduced_costs(self, multipliers: Sparse, costs: Sparse) -> Sparse:
        reduced = dict(costs)
        for i, y in multipliers.items():
            self.tick()
            reduced[self.width + i] = reduced.get(self.width + i, ZERO) + y
            for j, a in self.rows[i].items():
                reduced[j] = reduced.get(j, ZERO) - y * a
        return {j: cost for j, cost in reduced.items() if cost}

    def bound(self, multipliers: Sparse, costs: Sparse, bounds: Bounds) -> Exact:
        """What the multipliers prove of these costs, or None if they need a missing bound."""
        total = ZERO
        for j, cost in self.reduced_costs(multipliers, costs).items():
            if (end := bounds[0 if cost > 0 else 1][j]) is None:
                return None
            total += cost * end
        return total

    def solve(self, bounds: Bounds, basis: Basis | None) -> Solution:
        """Minimise the sum of violations while there are any, and then the costs."""
        basis = Basis(set(basis.basic), set(basis.at_upper)) if basis else self.slack_basis()
        lower, upper = bounds
        try:
            values = self._vertex(basis, bounds)
        except ZeroDivisionError:
            basis = self.slack_basis()
            values = self._vertex(basis, bounds)
        stalls = 0
        while True:
            violated = {j: fmpq(-1) for j in basis.basic if lower[j] is not None and values[j] < lower[j]}
            violated |= {j: fmpq(1) for j in basis.basic if upper[j] is not None and values[j] > upper[j]}
            multipliers = self.multipliers(basis, violated or self.costs)
            reduced = self.reduced_costs(multipliers, violated or self.costs)
            movable = [
                j for j, cost in reduced.items() if not _is_at(values[j], bounds[1 if cost < 0 else 0][j])
            ]
            if not movable:
                break
            is_stalled = stalls > _STALLS_BEFORE_BLAND
            entering = min(movable) if is_stalled else max(movable, key=lambda j: abs(reduced[j]))
            direction = self._completed(basis, {entering: fmpq(1 if reduced[entering] < 0 else -1)})
            blocking = _ratio_test(values, direction, bounds, violated)
            if blocking is None:
                ray = [direction.get(j, ZERO) for j in range(self.width)]
                return Solution("unbounded", values[: self.width], ray=ray)
            step, leaving = blocking
            stalls = 0 if step else stalls + 1
            for j, slope in direction.items():
                values[j] += step * slope
            basis.basic.add(entering)
            basis.basic.remove(leaving)
        if violated:
            return Solution("infeasible", values[: self.width], multipliers)
        value = sum((cost * values[j] for j, cost in self.costs.items()), ZERO)
        return Solution("optimal", values[: self.width], multipliers, value)

    def _vertex(self, basis: Basis, bounds: Bounds) -> list[Exact]:
        fixed = {}
        for j, (lower, upper) in enumerate(zip(*bounds, strict=True)):
            end = upper if lower is None or (j in basis.at_upper and upper is not None) else lower
            if end and j not in basis.basic:
                fixed[j] = end
        values = self._completed(basis, fixed)
        return [values.get(j, ZERO) for j in range(len(self.lower))]

    def _completed(self, basis: Basis, nonbasic: Sparse) -> Sparse:
        """The nonzero values of all variables, given those of the nonbasic ones."""
        width, basic = self.width, basis.basic
        levels = self._levels({j: value for j, value in nonbasic.items() if j < width})
        tight = [i for i in range(len(self.rows)) if width + i not in basic]
        equations = [{j: a for j, a in self.rows[i].items() if j in basic} for i in tight]
        sides = [nonbasic.get(width + i, ZERO) - levels.get(width + i, ZERO) for i in tight]
        columns = {j: value for j, value in solve(equations, sides, self.tick).items() if value}
        for j, level in self._levels(columns).items():
            levels[j] = levels.get(j, ZERO) + level
        return nonbasic | columns | {j: level for j, level in levels.items() if level}

    def _levels(self, columns: Sparse) -> Sparse:
        levels: Sparse = {}
        for j, value in columns.items():
            self.tick()
            for i, a in self.columns[j].items():
                levels[self.width + i] = levels.get(self.width + i, ZERO) + a * value
        return levels


def _is_at(value: Exact, end: Exact) -> bool:
    return end is not None and value == end


def _ratio_test(
    values: list[Exact], direction: Sparse, bounds: Bounds, violated: Sparse
) -> tuple[Exact, int] | None:
    """The step to the first bound that is met, and whose it is."""
    steps = []
    for j, slope in direction.items():
        if j in violated and violated[j] * slope > 0:
            continue
        meets_upper = violated[j] > 0 if j in violated else slope > 0
        if (end := bounds[1 if meets_upper else 0][j]) is not None:
            steps.append(((end - values[j]) / slope, j))
    return min(steps, default=None)
