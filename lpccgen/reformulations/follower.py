"""The follower of a bilevel linear program, by its KKT conditions.

The follower minimises d'y over its rows L <= A x + B y <= U, among which are the bounds of y. Each finite
side gets a slack and a multiplier, which conflict, and an equation gets a free multiplier:

    s = A x + B y - L,  t = U - A x - B y,  B'(lam - mu) = d,  {s, lam},  {t, mu},  {lam, mu}

Where m <= A x <= M, strong duality gives the primal-dual inequality of Kleinert, Labbé, Plein and Schmidt:

    d'y <= lam'(L - m) - mu'(U - M)
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, owners
from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance, Sense
from lpccgen.core.propagation import implied_bounds
from lpccgen.core.scales import Scales
from lpccgen.reformulations.encoder import Encoder
from lpccgen.support.wording import counted

OPTIMISTIC = (
    "The optimum is the optimistic one: where the follower has several best answers, the leader picks."
)
NOT_AN_LP = "optimality conditions are exact only if the follower solves a plain LP"
_COSTS, _COEFFICIENTS = (0.1, 1e4), (5e-3, 100.0)  # sizes that keep their units


@dataclass(frozen=True, eq=False)
class Follower:
    sense: Sense
    columns: Ints
    costs: Floats
    rows: Ints


@dataclass(frozen=True, eq=False)
class _Constraints:
    """The follower's rows that hold one of its columns, and then its columns' bounds."""

    names: list[str]
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    bounded: Ints  # the column that a bound is of, and -1 for a row
    units: Floats  # a multiplier is that of its row divided by this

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
            np.append(np.full(len(rows), -1), columns),
            _units(matrix[:, columns], *_COEFFICIENTS),
        )

    def labels(self, stem: str, chosen: Ints, side: str) -> list[str]:
        is_plain = (self.bounded < 0) & (np.isinf(self.lower) | np.isinf(self.upper))
        return [f"{stem}_{self.names[i]}{'' if is_plain[i] else side}" for i in chosen.tolist()]


def with_follower(base: Instance, follower: Follower) -> Instance:
    _require_plain(base, follower)
    follower = _with_range_slacks(base, follower)
    encoder = Encoder(base)
    order = np.argsort(follower.columns)
    order = order[(base.lower < base.upper)[follower.columns[order]]]  # a fixed column leaves no choice
    columns, costs = follower.columns[order], follower.costs[order] * (1 if follower.sense == "min" else -1)
    found = f"A follower with {counted(len(follower.columns), 'variable')}"
    found += f" and {counted(len(follower.rows), 'row')}"
    if costs.any():
        how = _add_conditions(encoder, columns, costs, np.sort(follower.rows))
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
    if OPTIMISTIC in base.encodings:
        raise InputError("the model has a follower already; state all of the follower's parts at once")


def _require_plain(base: Instance, follower: Follower) -> None:
    """The one check of a follower, whether an aux file, a description or a call states it."""
    require_no_follower(base)
    columns, own = follower.columns, len(base.variables) - base.added
    for wrong, what in (
        (base.integer[columns], "is integer"),
        *((np.isin(columns, marked), role) for role, marked in base.roles),
        (
            np.isin(columns, np.append(base.sets.members, base.chains.members)),
            "is in a conflict or an SOS set, or is semi-continuous",
        ),
    ):
        for j in columns[wrong][:1]:
            raise InputError(
                f"the follower's variable {base.variables[j]!r} {what}, and {NOT_AN_LP}; make it an ordinary "
                "continuous variable, or give it to the leader"
            )
    for i in follower.rows[np.diff(base.matrix[follower.rows][:, own:].indptr) > 0][:1]:
        raise InputError(
            f"the follower's row {base.rows[i]!r} is an indicator or another logical condition, and "
            f"{NOT_AN_LP}; make it an ordinary row, or give it to the leader"
        )


def _add_conditions(encoder: Encoder, columns: Ints, costs: Floats, rows: Ints) -> str:
    """Returns what was added, in words."""
    base, unit = encoder.base, _units(sparse.csr_array(costs[None, :]), *_COSTS)[0]
    held, costs = _Constraints.of(base, columns, rows), costs / unit
    gains = _gains(base, held, columns)
    size = float(np.abs(costs * Scales.of(base).columns[columns]).max())
    is_formed = bool((gains[np.isfinite([held.lower, held.upper])] < tol.HUGE_BOUND * size).all())
    is_equation = held.lower == held.upper
    # Only the inequality needs an equation's multiplier in two parts, and only where A x varies.
    is_free = is_equation & (
        (gains[0] == -gains[1]) & (np.abs(gains[0]) < tol.HUGE_BOUND * size) | (not is_formed)
    )
    free = np.flatnonzero(is_free)
    low, up = (np.flatnonzero(np.isfinite(side) & ~is_free) for side in (held.lower, held.upper))
    lam = _add_side(encoder, held, low, 1, ~is_equation)
    mu = _add_side(encoder, held, up, -1, ~is_equation)
    encoder.add_pairs(lam[np.isin(low, up)], mu[np.isin(up, low)])
    duals = np.concatenate([lam, mu, encoder.add_columns(held.labels("dual", free, ""), lower=-np.inf)])

    owner = np.concatenate([low, up, free])
    signs = np.repeat([1.0, -1.0, 1.0], [len(low), len(up), len(free)]) / held.units[owner]
    entries = held.matrix[owner][:, columns].tocoo()
    names = [f"stationary_{base.variables[j]}" for j in columns.tolist()]
    encoder.add_rows(
        names, costs, costs, (entries.col, duals[entries.row], entries.data * signs[entries.row])
    )
    if is_formed:
        weights = np.append(_loosened(np.append(gains[0, low], gains[1, up]), size), gains[0, free])
        terms = np.append(columns, duals)
        # Every solution may meet the row with equality, so it leaves room for rounded data.
        encoder.add_rows(
            ["primal_dual"],
            -np.inf,
            tol.SOLVER_FEASIBILITY * size,
            (0 * terms, terms, np.append(costs, -weights)),
        )
    how = f"with {counted(len(duals), 'multiplier')} named dual_*"
    if unit != 1 or (held.units != 1).any():
        how += " and rescaled by powers of ten"
    return f"{how}, and with{'' if is_formed else 'out'} the primal-dual inequality"


def _add_side(encoder: Encoder, held: _Constraints, chosen: Ints, sign: int, has_room: Bools) -> Ints:
    """The multipliers of these lower (sign 1) or upper sides, each in conflict with its slack."""
    sides, word = (held.lower, "_lower") if sign > 0 else (held.upper, "_upper")
    duals = encoder.add_columns(held.labels("dual", chosen, word))
    loose = chosen[has_room[chosen]]
    slacks = held.bounded[loose]
    is_new = (slacks < 0) | (sides[loose] != 0)  # at a bound of 0, the column is its own slack
    new = loose[is_new]
    slacks[is_new] = encoder.add_columns(held.labels("slack", new, word))
    terms = np.arange(len(new)), slacks[is_new], -sign * held.units[new]
    encoder.add_rows(held.labels("define_slack", new, word), sides[new], sides[new], held.matrix[new], terms)
    encoder.add_pairs(slacks, duals[has_room[chosen]])
    return duals


def _gains(base: Instance, held: _Constraints, columns: Ints) -> Floats:
    """L - m and M - U, in the multipliers' units. They are infinite where A x has no bound."""
    leader = np.setdiff1d(np.arange(len(base.variables)), columns)
    matrix, gains = held.matrix[:, leader], []
    lower, upper = implied_bounds(base) if matrix.nnz else (base.lower, base.upper)
    row, column = owners(matrix.indptr), leader[matrix.indices]
    for sign, sides in ((-1, held.lower), (1, held.upper)):
        terms = np.maximum(sign * matrix.data * lower[column], sign * matrix.data * upper[column])
        side = np.where(np.isfinite(sides), sides, 0.0)
        gain = np.bincount(row, terms, len(side)) - sign * side
        gains.append(np.where(np.abs(gain) < tol.SUM * np.abs(side), 0.0, gain) / held.units)
    return np.array(gains)


def _loosened(gains: Floats, size: float) -> Floats:
    """No smaller, and so still valid, but without the tiny and huge values that solvers mishandle."""
    least = tol.SOLVER_FEASIBILITY * size
    return np.where(np.abs(gains) < least, least * (gains > 0), np.maximum(gains, -tol.HUGE_BOUND * size))


def _units(matrix: sparse.csr_array, low: float, high: float) -> Floats:
    """For each row, which is not empty, 1 or the power of ten that centres its entries on 1. Solvers take
    a tiny multiplier for 0, and would then lose its conflict."""
    sizes, starts = np.abs(matrix.data), matrix.indptr[:-1]
    least, most = np.minimum.reduceat(sizes, starts), np.maximum.reduceat(sizes, starts)
    middle = (np.log10(np.maximum(least, most * tol.SUM)) + np.log10(most)) / 2
    return np.where((least >= low) & (most <= high), 1.0, 10.0 ** np.round(np.maximum(middle, -300)))
