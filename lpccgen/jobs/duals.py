"""Prices at a solution: the duals of the LP in which its integers, and its conflicting zeros, are fixed."""

from dataclasses import replace

import numpy as np

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints
from lpccgen.core.instance import Instance
from lpccgen.core.reformulation import Reformulation
from lpccgen.core.scales import Scales
from lpccgen.search.node_lp import NodeLp


def row_duals(instance: Instance, z: Floats, deadline: float) -> dict[str, float] | None:
    """By the user's rows: the change in the objective for each unit by which the row's side rises.

    None if that LP was not solved.
    """
    scales = Scales.of(instance)
    model = scales.applied(_fixed_at(instance, z))
    cost = instance.sign * model.objective * (model.lower < model.upper)
    lp = NodeLp(replace(model, sense="min", objective=cost), scales)
    result = lp.solve(model.lower, model.upper, deadline)
    if result.duals is None:
        return None
    duals = np.where(np.abs(result.duals) > tol.LP_NOISE, result.duals, 0.0)
    duals *= instance.sign * scales.objective / scales.rows
    for step in instance.reformulations:
        rows, copies = _copies_of_rows(instance, step)
        np.add.at(duals, rows, duals[copies])
    own = np.flatnonzero(_is_users_row(instance)).tolist()
    return dict(zip((instance.rows[i] for i in own), (duals[own] + 0.0).tolist(), strict=True))


def _fixed_at(instance: Instance, z: Floats) -> Instance:
    """Whatever a reformulation derived from the sides is left out, since it would change with them."""
    is_fixed, members = instance.integer.copy(), instance.conflicting
    is_fixed[members] |= np.abs(z[members]) <= tol.ZERO * Scales.of(instance).columns[members]
    values = np.round(z)
    values[~instance.integer] = 0.0
    row_upper, objective = instance.row_upper.copy(), instance.objective
    for step in instance.reformulations:
        if step.kind == "follower":  # its one inequality is the primal-dual one
            rows = np.array(step.added_rows, dtype=np.int64)
            row_upper[rows[np.isinf(instance.row_lower[rows])]] = np.inf
        if stated := step.objective:  # the gradient of the user's own objective
            objective, products = np.zeros(len(z)), stated.products
            objective[: len(stated.costs)] = stated.costs
            np.add.at(objective, products.first, products.weights * z[products.second])
            np.add.at(objective, products.second, products.weights * z[products.first])
    return replace(
        instance,
        objective=objective,
        lower=np.where(is_fixed, values, instance.lower),
        upper=np.where(is_fixed, values, instance.upper),
        row_upper=row_upper,
    )


def _copies_of_rows(instance: Instance, step: Reformulation) -> tuple[Ints, Ints]:
    """A follower's rows, and the rows that define their slacks, which have the same sides.

    A slack is the added column that conflicts with a multiplier and is none itself.
    """
    if step.multipliers is None:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    row_of = np.full(len(instance.variables), -1)
    row_of[step.multipliers.columns] = step.multipliers.rows
    is_slack = np.zeros(len(instance.variables), bool)
    is_slack[step.added_columns.start : step.added_columns.stop] = True
    is_slack[step.multipliers.columns] = False
    slacks, multipliers = (
        instance.sets.select(np.flatnonzero(instance.sets.sizes == 2)).members.reshape(-1, 2).T
    )
    is_of_row = is_slack[slacks] & (row_of[multipliers] >= 0)
    by_column = instance.matrix.tocsc()
    return row_of[multipliers[is_of_row]], by_column.indices[by_column.indptr[slacks[is_of_row]]]


def _is_users_row(instance: Instance) -> Bools:
    """An indicator's row and a complementarity condition keep their names, with a slack added."""
    is_own = np.ones(len(instance.rows), bool)
    for step in instance.reformulations:
        rows = slice(step.added_rows.start, step.added_rows.stop)
        if step.kind in ("indicator", "complementarity"):
            definitions = {f"define_{instance.variables[j]}" for j in step.added_columns}
            definitions |= {f"{instance.variables[j]}_or_not" for j in step.operands.tolist()}
            is_own[rows] = [name not in definitions for name in instance.rows[rows]]
        else:
            is_own[rows] = False
    return is_own
