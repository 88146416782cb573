"""A bilevel solution from each follower's side. The check solves the follower's own problem at the others'
choices, and uses none of the optimality conditions.

A convex objective is replaced by its tangent at the solution: the solution is optimal for one exactly if it
is for the other. By convexity, a box around the solution is enough, which keeps the LP bounded.
"""

import time
from dataclasses import dataclass

import numpy as np

from lpccgen.backends.highs import solve_model
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.instance import NO_SETS, Instance
from lpccgen.core.reformulation import Follower, Reformulation
from lpccgen.core.scales import Scales

_BOX = 10.0  # times the size of the follower's values
_SECONDS = 10.0


@dataclass(frozen=True)
class FollowerResult:
    """In the follower's own sense and the user's units."""

    sense: str
    objective: float
    multipliers: dict[str, float]  # by row: the change in its optimum for each unit by which the side rises
    is_best: bool | None  # whether it has no better answer; None if its problem was not solved


def follower_results(
    instance: Instance, z: Floats, uncertainty: Floats | None = None
) -> list[FollowerResult]:
    """`uncertainty` is how far printing may have moved each value."""
    uncertainty = np.zeros(len(z)) if uncertainty is None else uncertainty
    results = []
    for step in instance.reformulations:
        if follower := step.follower:
            objective = float(follower.costs @ z[follower.columns])
            objective += follower.products.at(z) if follower.products else 0.0
            is_best = _is_best(instance, follower, z, uncertainty)
            results.append(
                FollowerResult(follower.sense, objective + 0.0, _multipliers(instance, step, z), is_best)
            )
    return results


def faults_of(results: list[FollowerResult]) -> list[str]:
    return [
        f"follower: follower {number} can do better than its objective here, {result.objective:.9g}"
        for number, result in enumerate(results, 1)
        if result.is_best is False
    ]


def _multipliers(instance: Instance, step: Reformulation, z: Floats) -> dict[str, float]:
    assert step.follower
    by_row = np.zeros(len(instance.rows))
    if (found := step.multipliers) is not None:
        values = (z * instance.unit_factors)[found.columns] * found.signs(step.follower)
        np.add.at(by_row, found.rows[found.rows >= 0], values[found.rows >= 0])
    return {instance.rows[i]: float(by_row[i]) + 0.0 for i in step.follower.rows.tolist()}


def _gradient(follower: Follower, z: Floats) -> tuple[Floats, Floats]:
    """In the follower's variables, and the sum of the sizes of each entry's terms."""
    gradient, sizes = np.zeros((2, len(z)))
    if products := follower.products:
        for own, other in ((products.first, products.second), (products.second, products.first)):
            np.add.at(gradient, own, products.weights * z[other])
            np.add.at(sizes, own, np.abs(products.weights * z[other]))
    return follower.costs + gradient[follower.columns], np.abs(follower.costs) + sizes[follower.columns]


def _is_best(instance: Instance, follower: Follower, z: Floats, uncertainty: Floats) -> bool | None:
    """The LP is over the step from the solution, so the others' terms drop out."""
    columns, rows = follower.columns, follower.rows
    gradient, sizes = _gradient(follower, z)
    y, scales = z[columns], Scales.of(instance)
    reach = _BOX * (np.abs(y) + scales.columns[columns])
    activity = instance.matrix[rows] @ z
    problem = Instance(
        name=instance.name,
        sense=follower.sense,
        constant=0.0,
        variables=tuple(instance.variables[j] for j in columns.tolist()),
        objective=gradient,
        lower=np.clip(instance.lower[columns] - y, -reach, 0),
        upper=np.clip(instance.upper[columns] - y, 0, reach),
        integer=np.zeros(len(y), bool),
        rows=tuple(instance.rows[i] for i in rows.tolist()),
        matrix=instance.matrix[rows][:, columns],
        row_lower=np.minimum(instance.row_lower[rows] - activity, 0),
        row_upper=np.maximum(instance.row_upper[rows] - activity, 0),
        sets=NO_SETS,
        cover=None,
    )
    typical_term = float((sizes * scales.columns[columns]).max(initial=0))
    units = Scales(scales.columns[columns], scales.rows[rows], 2.0 ** np.frexp(typical_term)[1])
    step = solve_model(problem, units, time.monotonic() + _SECONDS).point
    if step is None:
        return None
    gain = -problem.sign * float(gradient @ step)
    moved = np.abs(y) + np.abs(step) + scales.columns[columns]
    # Printing moves the rows, the values and, through the products, the costs.
    printed = float((uncertainty / (np.abs(z) + scales.columns)).max(initial=0))
    return gain <= (tol.SOLUTION + _BOX * printed) * float(sizes @ moved)
