"""Multipliers that close a leaf, by the cheapest means that works, and the points that leaves offer."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq, fmpz

from lpccgen.core import tolerances as tol
from lpccgen.proofs import checker
from lpccgen.proofs.algebra import Declined, Exact, Sparse
from lpccgen.proofs.relaxation import Box, Estimate, Relaxation
from lpccgen.proofs.simplex import Bounds, ExactLp, Solution, as_fraction, exact

# Shares of the checker's allowance, the least first, so that a point gains as little by it as it can.
_SHARES = (Fraction(1, 10**7), Fraction(1, 10**4), Fraction(1, 100), Fraction(1, 10), Fraction(9, 10))
_BITS_PER_DIGIT = 3.3  # rounded down


class Leaf(NamedTuple):
    node: dict[str, Any]
    bound: Exact = None  # None if it is empty


EMPTY_BOX = Leaf({})


def exact_leaf(multipliers: Sparse, bound: Exact) -> Leaf:
    rows, over = sorted(multipliers), fmpz(1)
    for y in multipliers.values():
        over = over.lcm(y.q)
    times = [int((multipliers[i] * over).p) for i in rows]
    if max(abs(value) for value in (int(over), *times)).bit_length() > _BITS_PER_DIGIT * checker.MOST_DIGITS:
        raise Declined
    return Leaf({"rows": rows, "times": times, "over": 0 if bound is None else int(over)}, bound)


class Leaves:
    def __init__(self, model: checker.Model, relaxation: Relaxation, lp: ExactLp) -> None:
        self.model, self.relaxation, self.lp = model, relaxation, lp
        self._root = tuple(
            np.array([missing if end is None else float(end) for end in ends])
            for ends, missing in ((model.lower, -np.inf), (model.upper, np.inf))
        )
        self.rounded_rows = []
        for i, row in enumerate(model.rows):
            lp.tick()
            if _is_rounded(model, row):
                self.rounded_rows.append(i)
        self._has_round_off = any(
            0 < abs(a) < checker.ROUND_OFF for i in self.rounded_rows for _, a in model.rows[i].terms
        )

    def bounds(self, box: Box) -> Bounds:
        """Whatever differs from the instance's bounds is a whole number."""
        bounds = list(self.lp.lower), list(self.lp.upper)
        for ends, mine, stated in zip(bounds, box, self._root, strict=True):
            for j in np.flatnonzero(mine != stated).tolist():
                ends[j] = fmpq(int(mine[j]))
        return bounds

    def without_pivots(self, box: Box, is_empty: bool, cutoff: Exact) -> Leaf | None:
        """From the last LP: its multipliers rounded, or else those of its basis in fractions."""
        y = self.relaxation.multipliers(is_empty)
        if y is None:
            return None
        data_error = float(checker.ROUNDING) if is_empty and self.rounded_rows else 0.0
        target = 0.0 if is_empty else float(np.nextafter(float(cutoff), np.inf))
        for bits in (14, 48):
            shift = min(bits - math.frexp(np.abs(y).max(initial=0))[1], 900)
            shift = shift if is_empty else max(shift, 0)
            times = np.round(np.ldexp(y, shift))
            bound = self.relaxation.safe_bound(np.ldexp(times, -shift), box, is_empty, data_error)
            if target < bound < np.inf:
                rows = np.flatnonzero(times)
                node = {"rows": rows.tolist(), "times": list(map(int, times[rows].tolist()))}
                if is_empty:
                    return Leaf(node | {"over": 0})
                return Leaf(node | {"over": 2**shift}, fmpq(*bound.as_integer_ratio()))
        if (basis := self.relaxation.basis()) is None or not basis.basic:
            return None
        costs = self.lp.costs
        if is_empty:
            source, sign = self.relaxation.ray_source(y, basis)
            costs = {source: fmpq(sign)}
        try:
            multipliers = self.lp.multipliers(basis, costs)
        except ZeroDivisionError:
            return None
        bounds = self.bounds(box)
        least = self.lp.bound(multipliers, {} if is_empty else costs, bounds)
        if least is None:
            return None
        if is_empty:
            return exact_leaf(multipliers, None) if self.is_clearly_empty(multipliers, bounds) else None
        return exact_leaf(multipliers, least) if least >= cutoff else None

    def is_clearly_empty(self, multipliers: Sparse, bounds: Bounds) -> bool:
        """The multipliers show a contradiction that rounded data cannot explain."""
        reduced = self.lp.reduced_costs(multipliers, {})
        terms = [cost * bounds[0 if cost > 0 else 1][j] for j, cost in reduced.items()]
        if multipliers.keys().isdisjoint(self.rounded_rows):
            return sum(terms) > 0
        round_off = exact(checker.ROUND_OFF) * sum(map(abs, multipliers.values()))
        return sum(terms) > 10 * exact(checker.ROUNDING) * sum(map(abs, terms)) + round_off

    def solutions(self, box: Box, estimate: Estimate) -> tuple[Solution, Solution | None]:
        """The LP's exact solution. Where rounded data has cost it much, also one that just misses rows."""
        bounds, basis = self.bounds(box), self.relaxation.basis()
        solution = self.lp.solve(bounds, basis)
        if not self.rounded_rows or self._matches(solution, estimate):
            return solution, None
        is_empty = solution.status == "infeasible"
        if is_empty and estimate.point is None and self.is_clearly_empty(solution.multipliers, bounds):
            return solution, None
        near = (
            solution.point if estimate.point is None else map(exact, map(Fraction, estimate.point.tolist()))
        )
        if self._has_round_off:
            found = self.lp.without_round_off().solve(bounds, basis)
            if self._matches(found, estimate):
                return solution, found
        nearby = None
        for widened in self._widened(bounds, list(map(as_fraction, near))):
            if (found := self.lp.solve(widened, basis)).status != "infeasible":
                nearby = nearby or (found if is_empty else None)
                if self._matches(found, estimate):
                    return solution, found
        return solution, nearby

    def notable_gain(self, point: list[Exact]) -> float:
        """A change of the objective that is more than rounding."""
        return tol.NOTABLE_GAIN * sum(abs(float(cost * point[j])) for j, cost in self.lp.costs.items())

    def _matches(self, solution: Solution, estimate: Estimate) -> bool:
        if solution.status != "optimal" or estimate.point is None:
            return solution.status != "infeasible"
        return float(solution.value) <= estimate.value + self.notable_gain(solution.point)

    def _widened(self, bounds: Bounds, point: list[Fraction]) -> Iterator[Bounds]:
        """Ever wider rows. The last allow for integers' rounded coefficients, unlike the checker."""
        model, allowed, for_integers = self.model, {}, {}
        for i in self.rounded_rows:
            self.lp.tick()
            allowed[i] = model.allowance(model.rows[i], point)
            terms = [
                a * point[j] for j, a in model.rows[i].terms if model.integer[j] and checker.looks_rounded(a)
            ]
            for_integers[i] = checker.ROUNDING / 10 * sum(map(abs, terms))
        widths = [{i: share * width for i, width in allowed.items()} for share in _SHARES]
        if any(for_integers.values()):
            widths.append({i: allowed[i] + for_integers[i] for i in allowed})
        for by_row in widths:
            lower, upper = list(bounds[0]), list(bounds[1])
            for i, width in by_row.items():
                j, short = self.lp.width + i, exact(Fraction(f"{float(width):.2g}"))
                lower[j] = None if lower[j] is None else min(lower[j] - short, _cleaned(lower[j]))
                upper[j] = None if upper[j] is None else max(upper[j] + short, _cleaned(upper[j]))
            yield lower, upper


def _cleaned(side: Exact) -> Exact:
    """A side of 1e-16 stands for 0, and must not force a flow that has a set-up cost."""
    return fmpq(0) if abs(side) < exact(checker.ROUND_OFF) else side


def _is_rounded(model: checker.Model, row: checker.Row) -> bool:
    bounds = [ends[j] for j, _ in row.terms if not model.integer[j] for ends in (model.lower, model.upper)]
    return any(map(checker.looks_rounded, [row.lower, row.upper, *(a for _, a in row.terms), *bounds]))
