"""The followers of a bilevel program, by their KKT conditions.

A follower minimises d'y + z'Hz / 2 over its rows L <= A x + B y <= U, among which are the bounds of y. Here
z = (x, y), and x is all that others choose. With G as the rows of H for y, the gradient is d + G z. Each
finite side gets a slack and a multiplier, which conflict, and an equation gets a free multiplier:

    s = A x + B y - L,  t = U - A x - B y,  B'(lam - mu) = d + G z,  {s, lam},  {t, mu},  {lam, mu}

A variable that the user declares as a row's multiplier equals lam - mu, negated if the follower maximises.
Followers that share a row each have their own multiplier for it.

Where G = 0 and m <= A x <= M, strong duality gives the primal-dual inequality of Kleinert, Labbé, Plein and
Schmidt:

    d'y <= lam'(L - m) - mu'(U - M)

Costs and rows of an extreme size are first divided by powers of ten. The record keeps the factors that take
the slacks and multipliers back to the user's units.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, owners
from lpccgen.core.instance import Instance
from lpccgen.core.propagation import implied_bounds
from lpccgen.core.reformulation import EQUATION, LOWER, UPPER, Follower, Multipliers
from lpccgen.core.scales import Scales
from lpccgen.reformulations.convexity import hessian
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.follower_checks import require_exact, warn_of_doubtful_multipliers
from lpccgen.support.wording import counted

OPTIMISTIC = (
    "The optimum is the optimistic one: where the follower has several best answers, the leader picks."
)
# Data within these ranges of size are not rescaled.
_COSTS = (0.1, 1e4)
_COEFFICIENTS = (5e-3, 100.0)
_LARGEST_SIZE = 1e3  # that we assume of a variable in a product, as a wide bound may stand for none


@dataclass(frozen=True, eq=False)
class _Constraints:
    """The follower's rows that hold one of its columns, and then its columns' bounds."""

    names: list[str]
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    rows: Ints  # the instance's row, and -1 for a bound
    bounded: Ints  # the column that a bound is of, and -1 for a row
    units: Floats  # each constraint is divided by this before it gets a slack and a multiplier

    @classmethod
    def of(cls, base: Instance, columns: Ints, rows: Ints) -> "_Constraints":
        rows = rows[np.diff(base.matrix[rows][:, columns].indptr) > 0]
        bounds = sparse.eye_array(len(base.variables), format="csr")[columns]
        matrix = sparse.vstack([base.matrix[rows], bounds], format="csr")
        return cls(
            [base.rows[i] for i in rows.tolist()] + [base.variables[j] for j in columns.tolist()],
            matrix,
            np.append(base.row_lower[rows], base.lower[columns]),
            np.append(base.row_upper[rows], base.upper[columns]),
            np.append(rows, np.full(len(columns), -1)),
            np.append(np.full(len(rows), -1), columns),
            _units(matrix[:, columns], *_COEFFICIENTS),
        )

    def labels(self, stem: str, chosen: Ints, side: str) -> list[str]:
        """A row with only one side needs no word for the side."""
        is_one_sided = (self.bounded < 0) & (np.isinf(self.lower) | np.isinf(self.upper))
        return [f"{stem}_{self.names[i]}{'' if is_one_sided[i] else side}" for i in chosen.tolist()]


@dataclass(frozen=True, eq=False)
class _Gradient:
    """Of the objective that a follower minimises, along the columns that it can change: costs + slopes z."""

    columns: Ints
    costs: Floats
    slopes: sparse.csr_array

    def unit(self, base: Instance) -> float:
        """The power of ten that centres its terms on 1. The sizes of the variables are a guess, and too
        large a unit would hide multipliers, so no product counts for more than the largest cost."""
        costs = np.abs(self.costs[self.costs != 0])
        sizes = np.minimum(Scales.of(base).columns[self.slopes.indices], _LARGEST_SIZE)
        products = np.minimum(np.abs(self.slopes.data) * sizes, costs.max() if len(costs) else np.inf)
        terms = np.append(costs, products)
        return float(_units(sparse.csr_array(terms[None, :]), *_COSTS)[0]) if terms.any() else 1.0


def with_followers(base: Instance, followers: Sequence[Follower]) -> Instance:
    require_exact(base, followers)
    warn_of_doubtful_multipliers(base, followers)
    encoder = Encoder(base)
    has_linear_one = any(follower.products is None for follower in followers)
    is_coupled = has_linear_one and any(_holds_others(base, follower) for follower in followers)
    bounds = implied_bounds(base) if is_coupled else (base.lower, base.upper)
    for follower in followers:
        _add_follower(encoder, _in_order(_with_range_slacks(base, follower)), bounds)
    if len(followers) > 1:
        encoder.note("Each follower takes the others' choices as given.")
    encoder.note(OPTIMISTIC)
    return encoder.instance()


def _holds_others(base: Instance, follower: Follower) -> bool:
    """Whether its rows hold a variable that it cannot change."""
    own = follower.columns[(base.lower < base.upper)[follower.columns]]
    return not np.isin(base.matrix[follower.rows].indices, own).all()


def _in_order(follower: Follower) -> Follower:
    """The order in which the user listed its parts must not matter."""
    order = np.argsort(follower.columns)
    return replace(
        follower,
        columns=follower.columns[order],
        costs=follower.costs[order],
        rows=np.sort(follower.rows),
        duals=dict(sorted(follower.duals.items())),
    )


def _add_follower(encoder: Encoder, follower: Follower, bounds: tuple[Floats, Floats]) -> None:
    base = encoder.base
    encoder.begin("follower", np.array(list(follower.duals.values()), dtype=np.int64), follower=follower)
    can_vary = (base.lower < base.upper)[follower.columns]
    columns = follower.columns[can_vary]
    slopes = follower.sign * hessian(follower.products, len(base.variables))[columns]
    gradient = _Gradient(columns, follower.sign * follower.costs[can_vary], slopes)
    found = f"A follower with {counted(len(follower.columns), 'variable')}"
    if follower.products is not None:
        found += f", {counted(len(follower.products.weights), 'product')}"
    found += f" and {counted(len(follower.rows), 'row')}"
    if gradient.costs.any() or slopes.nnz or follower.duals:
        how = _add_conditions(encoder, follower, gradient, bounds)
        encoder.note(f"{found} became its optimality conditions, {how}.")
    else:
        encoder.note(f"{found} is content with every feasible point, so nothing was added.")
    if follower.duals:
        tied = counted(len(follower.duals), "declared variable")
        encoder.note(f"The rows named define_* tie {tied} to its multipliers.")


def _with_range_slacks(base: Instance, follower: Follower) -> Follower:
    """Gurobi writes a ranged row as an equation with the slack RgROW, which is not the leader's to choose."""
    wanted = {prefix + base.rows[i] for i in follower.rows.tolist() for prefix in ("Rg", "MPS_Rg")}
    slacks = np.setdiff1d(np.flatnonzero([name in wanted for name in base.variables]), follower.columns)
    uses = np.bincount(base.matrix.indices, minlength=len(base.variables))
    slacks = slacks[(uses[slacks] == 1) & (base.objective[slacks] == 0) & ~base.integer[slacks]]
    columns, costs = np.append(follower.columns, slacks), np.append(follower.costs, np.zeros(len(slacks)))
    return replace(follower, columns=columns, costs=costs)


def _add_conditions(
    encoder: Encoder, follower: Follower, gradient: _Gradient, bounds: tuple[Floats, Floats]
) -> str:
    """Returns what was added, in words. `bounds` hold at every feasible point."""
    base, columns, cost_unit = encoder.base, gradient.columns, gradient.unit(encoder.base)
    costs = gradient.costs / cost_unit
    constraints = _Constraints.of(base, columns, follower.rows)
    weights = _dual_weights(constraints, columns, *bounds)
    size = float(np.abs(costs * Scales.of(base).columns[columns]).max())
    huge = tol.HUGE_BOUND * size
    is_bounded = bool((weights[np.isfinite([constraints.lower, constraints.upper])] < huge).all())
    has_primal_dual = is_bounded and size > 0 and not gradient.slopes.nnz

    is_free = constraints.lower == constraints.upper
    if has_primal_dual:  # it needs an equation's multiplier in two parts wherever A x varies
        is_free &= (weights[0] == -weights[1]) & (np.abs(weights[0]) < huge)
    free = np.flatnonzero(is_free)
    low = np.flatnonzero(np.isfinite(constraints.lower) & ~is_free)
    up = np.flatnonzero(np.isfinite(constraints.upper) & ~is_free)

    scales = cost_unit / constraints.units
    lam = _add_side(encoder, constraints, low, LOWER, scales)
    mu = _add_side(encoder, constraints, up, UPPER, scales)
    encoder.add_pairs(lam[np.isin(low, up)], mu[np.isin(up, low)])
    nu = encoder.add_columns(constraints.labels("dual", free, ""), lower=-np.inf, scales=scales[free])
    duals, owner = np.concatenate([lam, mu, nu]), np.concatenate([low, up, free])
    sides = np.repeat([LOWER, UPPER, EQUATION], [len(low), len(up), len(free)])
    multipliers = Multipliers(duals, constraints.rows[owner], constraints.bounded[owner], sides)
    encoder.record_multipliers(multipliers)

    factors = np.where(sides == UPPER, -1.0, 1.0) / constraints.units[owner]
    entries = constraints.matrix[owner][:, columns].tocoo()
    names = [f"stationary_{base.variables[j]}" for j in columns.tolist()]
    of_duals = entries.col, duals[entries.row], entries.data * factors[entries.row]
    encoder.add_rows(names, costs, costs, of_duals, -gradient.slopes / cost_unit)
    if follower.duals:
        _tie_declared(encoder, follower, multipliers, scales[owner])
    if has_primal_dual:
        of_sides = _loosened(np.append(weights[0, low], weights[1, up]), size)
        coefficients = np.concatenate([costs, -of_sides, -weights[0, free]])
        terms = np.zeros(len(coefficients), dtype=np.int64), np.append(columns, duals), coefficients
        # Every solution may meet the row with equality, so it leaves room for rounded data.
        encoder.add_rows(["primal_dual"], -np.inf, tol.SOLVER_FEASIBILITY * size, terms)

    how = f"with {counted(len(duals), 'multiplier')} named dual_*"
    if cost_unit != 1 or (constraints.units != 1).any():
        how += " and rescaled by powers of ten"
    return f"{how}, and {'with' if has_primal_dual else 'without'} the primal-dual inequality"


def _tie_declared(encoder: Encoder, follower: Follower, multipliers: Multipliers, scales: Floats) -> None:
    """An equation for each declared multiplier: it is the signed sum of its row's, in the user's units."""
    rows, declared = np.array(list(follower.duals.items())).T
    is_tied = np.isin(multipliers.rows, rows)
    equation = np.searchsorted(rows, multipliers.rows[is_tied])
    units = np.ones(len(rows))
    units[equation] = np.minimum(scales[is_tied], 1.0)  # so that no coefficient is below 1
    factors = (multipliers.signs(follower) * scales)[is_tied] / units[equation]
    names = [f"define_{encoder.variables[j]}" for j in declared.tolist()]
    of_declared = np.arange(len(rows)), declared, 1 / units
    encoder.add_rows(names, 0.0, 0.0, of_declared, (equation, multipliers.columns[is_tied], -factors))


def _add_side(encoder: Encoder, constraints: _Constraints, chosen: Ints, side: int, scales: Floats) -> Ints:
    """The multipliers of the chosen constraints' LOWER or UPPER sides, each in conflict with its slack."""
    limits, word = (constraints.lower, "_lower") if side == LOWER else (constraints.upper, "_upper")
    duals = encoder.add_columns(constraints.labels("dual", chosen, word), scales=scales[chosen])
    has_slack = (constraints.lower != constraints.upper)[chosen]
    inequalities = chosen[has_slack]
    slacks = constraints.bounded[inequalities]
    is_new = (slacks < 0) | (limits[inequalities] != 0)  # at a bound of 0, the column is its own slack
    new = inequalities[is_new]
    units = constraints.units[new]
    slacks[is_new] = encoder.add_columns(constraints.labels("slack", new, word), scales=units)
    terms = np.arange(len(new)), slacks[is_new], -units if side == LOWER else units
    names = constraints.labels("define_slack", new, word)
    encoder.add_rows(names, limits[new], limits[new], constraints.matrix[new], terms)
    encoder.add_pairs(slacks, duals[has_slack])
    return duals


def _dual_weights(constraints: _Constraints, columns: Ints, lower: Floats, upper: Floats) -> Floats:
    """The multipliers' coefficients L - m and M - U in the primal-dual inequality, as two rows.

    They are infinite where A x has no bound.
    """
    leader = np.setdiff1d(np.arange(len(lower)), columns)
    matrix, weights = constraints.matrix[:, leader], []
    row, column = owners(matrix.indptr), leader[matrix.indices]
    for sign, sides in ((-1, constraints.lower), (1, constraints.upper)):
        terms = np.maximum(sign * matrix.data * lower[column], sign * matrix.data * upper[column])
        side = np.where(np.isfinite(sides), sides, 0.0)
        weight = np.bincount(row, terms, len(side)) - sign * side
        weights.append(np.where(np.abs(weight) < tol.SUM * np.abs(side), 0.0, weight) / constraints.units)
    return np.array(weights)


def _loosened(weights: Floats, size: float) -> Floats:
    """The weights, with tiny and hugely negative ones rounded up. That keeps the inequality valid."""
    least = tol.SOLVER_FEASIBILITY * size
    return np.where(
        np.abs(weights) < least, least * (weights > 0), np.maximum(weights, -tol.HUGE_BOUND * size)
    )


def _units(matrix: sparse.csr_array, low: float, high: float) -> Floats:
    """For each row, which is not empty, 1 or the power of ten that centres its entries on 1. Solvers take
    a tiny multiplier for 0, and would then lose its conflict."""
    sizes, starts = np.abs(matrix.data), matrix.indptr[:-1]
    least, most = np.minimum.reduceat(sizes, starts), np.maximum.reduceat(sizes, starts)
    middle = (np.log10(np.maximum(least, most * tol.SUM)) + np.log10(most)) / 2
    return np.where((least >= low) & (most <= high), 1.0, 10.0 ** np.round(np.maximum(middle, -300)))
