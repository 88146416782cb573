"""The follower of a bilevel linear program, by its KKT conditions.

The follower minimises d'y over its rows L <= A x + B y <= U, among which are the bounds of y. Each finite
side gets a slack and a multiplier, which conflict, and an equation gets a free multiplier:

    s = A x + B y - L,  t = U - A x - B y,  B'(lam - mu) = d,  {s, lam},  {t, mu},  {lam, mu}

Where m <= A x <= M, strong duality gives the primal-dual inequality of Kleinert, Labbé, Plein and Schmidt:

    d'y <= lam'(L - m) - mu'(U - M)

Costs and rows of an extreme size are first divided by powers of ten. The record keeps the factors that take
the slacks and multipliers back to the user's units.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, owners
from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance
from lpccgen.core.propagation import implied_bounds
from lpccgen.core.reformulation import EQUATION, LOWER, UPPER, Follower, Kind, Multipliers
from lpccgen.core.scales import Scales
from lpccgen.reformulations.encoder import Encoder
from lpccgen.support.wording import counted

OPTIMISTIC = (
    "The optimum is the optimistic one: where the follower has several best answers, the leader picks."
)
NOT_AN_LP = "optimality conditions are exact only if the follower solves a plain LP"
# Why a follower may not own an operand of these reformulations.
_RESTRICTIONS: dict[Kind, str] = {
    "complementarity": "is complemented",
    "semicontinuous": "is semi-continuous",
    "abs": "is in a general constraint",
    "max": "is in a general constraint",
    "min": "is in a general constraint",
    "and": "is in a general constraint",
    "or": "is in a general constraint",
    "piecewise_linear": "is in a general constraint",
}
# Data within these ranges of size are not rescaled.
_COSTS = (0.1, 1e4)
_COEFFICIENTS = (5e-3, 100.0)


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


def with_follower(base: Instance, follower: Follower) -> Instance:
    _require_plain(base, follower)
    follower = _with_range_slacks(base, follower)
    order = np.argsort(follower.columns)  # the order in which the user listed them must not matter
    follower = Follower(
        follower.sense, follower.columns[order], follower.costs[order], np.sort(follower.rows)
    )
    encoder = Encoder(base)
    encoder.begin("follower", follower=follower)
    can_vary = (base.lower < base.upper)[follower.columns]
    columns = follower.columns[can_vary]
    costs = follower.costs[can_vary] * (1 if follower.sense == "min" else -1)
    found = f"A follower with {counted(len(follower.columns), 'variable')}"
    found += f" and {counted(len(follower.rows), 'row')}"
    if costs.any():
        how = _add_conditions(encoder, columns, costs, follower.rows)
        encoder.note(f"{found} became its optimality conditions, {how}.")
    else:
        encoder.note(f"{found} is content with every feasible point, so nothing was added.")
    encoder.note(OPTIMISTIC)
    return encoder.instance()


def _with_range_slacks(base: Instance, follower: Follower) -> Follower:
    """Gurobi writes a ranged row as an equation with the slack RgROW, which is not the leader's to choose."""
    wanted = {prefix + base.rows[i] for i in follower.rows.tolist() for prefix in ("Rg", "MPS_Rg")}
    slacks = np.setdiff1d(np.flatnonzero([name in wanted for name in base.variables]), follower.columns)
    uses = np.bincount(base.matrix.indices, minlength=len(base.variables))
    slacks = slacks[(uses[slacks] == 1) & (base.objective[slacks] == 0) & ~base.integer[slacks]]
    columns, costs = np.append(follower.columns, slacks), np.append(follower.costs, np.zeros(len(slacks)))
    return replace(follower, columns=columns, costs=costs)


def require_no_follower(base: Instance) -> None:
    if base.is_bilevel:
        raise InputError("the model has a follower already; state all of the follower's parts at once")


def _require_plain(base: Instance, follower: Follower) -> None:
    """The one check of a follower, whether an aux file, a description or a call states it."""
    require_no_follower(base)
    columns, own = follower.columns, len(base.variables) - base.added
    checks = [(base.integer[columns], "is integer")]
    for step in base.reformulations:
        if step.kind in _RESTRICTIONS:
            checks.append((np.isin(columns, step.operands), _RESTRICTIONS[step.kind]))
    is_in_set = np.isin(columns, np.append(base.sets.members, base.chains.members))
    checks.append((is_in_set, "is in a conflict or an SOS set, or is semi-continuous"))
    for wrong, what in checks:
        if wrong.any():
            j = columns[wrong][0]
            raise InputError(
                f"the follower's variable {base.variables[j]!r} {what}, and {NOT_AN_LP}; make it an ordinary "
                "continuous variable, or give it to the leader"
            )
    has_added_column = np.diff(base.matrix[follower.rows][:, own:].indptr) > 0
    if has_added_column.any():
        i = follower.rows[has_added_column][0]
        raise InputError(
            f"the follower's row {base.rows[i]!r} is an indicator or another logical condition, and "
            f"{NOT_AN_LP}; make it an ordinary row, or give it to the leader"
        )


def _add_conditions(encoder: Encoder, columns: Ints, costs: Floats, rows: Ints) -> str:
    """Returns what was added, in words."""
    base = encoder.base
    cost_unit = _units(sparse.csr_array(costs[None, :]), *_COSTS)[0]
    costs = costs / cost_unit
    constraints = _Constraints.of(base, columns, rows)
    weights = _dual_weights(base, constraints, columns)
    size = float(np.abs(costs * Scales.of(base).columns[columns]).max())
    huge = tol.HUGE_BOUND * size
    has_primal_dual = bool((weights[np.isfinite([constraints.lower, constraints.upper])] < huge).all())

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
    encoder.record_multipliers(Multipliers(duals, constraints.rows[owner], constraints.bounded[owner], sides))

    factors = np.where(sides == UPPER, -1.0, 1.0) / constraints.units[owner]
    entries = constraints.matrix[owner][:, columns].tocoo()
    names = [f"stationary_{base.variables[j]}" for j in columns.tolist()]
    encoder.add_rows(
        names, costs, costs, (entries.col, duals[entries.row], entries.data * factors[entries.row])
    )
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


def _dual_weights(base: Instance, constraints: _Constraints, columns: Ints) -> Floats:
    """The multipliers' coefficients L - m and M - U in the primal-dual inequality, as two rows.

    They are infinite where A x has no bound.
    """
    leader = np.setdiff1d(np.arange(len(base.variables)), columns)
    matrix, weights = constraints.matrix[:, leader], []
    lower, upper = implied_bounds(base) if matrix.nnz else (base.lower, base.upper)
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
