"""The extended relaxations of Del Pia, Linderoth and Zhu. `hull` states each block's rows."""

import numpy as np

from lpccgen import limits
from lpccgen.errors import InputError
from lpccgen.formulations.hull import hull
from lpccgen.model import Model
from lpccgen.problem import Problem


def edge_hull(problem: Problem, *, literal: bool = False) -> Model:
    """`er-ee`, their (11): the intersection over the edges {i, j} of conv(P with z_j = 0, P with z_i = 0)."""
    model = hull(problem.polyhedron(), problem.conflicts.edge_disjunctions, literal=literal)
    return _with_legend(model, "edge, whose first end is T and whose second is delta(T)", literal)


def vertex_cover_hull(problem: Problem, polyhedron: Model, *, literal: bool = False) -> Model:
    """`er-vc`, their (2)-(7): the intersection over the groups T of a feasible cover partition of
    conv(P with z(delta(T)) = 0, P with z(T) = 0)."""
    model = hull(polyhedron, problem.conflicts.partition, literal=literal)
    return _with_legend(model, f"group T of the vertex cover ({problem.conflicts.rule})", literal)


def require_one_regular(problem: Problem) -> None:
    """`erlt`, their (13), is `er-vc` where each conflicting variable has one partner."""
    degrees = problem.conflicts.neighbours.sizes
    for j in np.flatnonzero(degrees > 1)[:1]:
        raise InputError(
            f"it needs a 1-regular conflict graph, but {problem.instance.variables[j]!r} conflicts with "
            f"{degrees[j]} variables; use er-vc, which generalises it"
        )


def at_level(problem: Problem, model: Model, level: int, *, literal: bool = False) -> Model:
    """Theorem 2: R^k(P) = R(R^(k-1)(P)), given the first level. Level |T| is the convex hull already."""
    partition = problem.conflicts.partition
    level = min(level, len(partition))
    for step in range(2, level + 1):
        # Each further level multiplies the size by |T| or more, so a hopeless one is refused unbuilt.
        if model.size.nonzeros * len(partition) ** min(level - step, 64) > limits.HELD_NONZEROS:
            raise InputError(
                f"level {level} is built on level {level - 1}, which would pass the limit of "
                f"{limits.HELD_NONZEROS:,} nonzeros in memory; lower --level"
            )
        model = hull(model.expanded(), partition, literal=literal, level=step)
    if level > 1:
        return model.described(
            f"Level {level}: names that start with L<n> are level n's copies of all before."
        )
    return model


def _with_legend(model: Model, unit: str, literal: bool) -> Model:
    if not model.blocks:
        return model
    column, row = model.names.column_prefix, model.names.row_prefix
    other_half = f"{column}w<k>_<j> and {column}p<k> are the same for z(T) = 0." if literal else (
        "It is z itself on T and 0 on delta(T), and has no column there."
    )  # fmt: skip
    return model.described(
        f"Block k of {len(model.blocks)} is for the k-th {unit}; all numbers count from 0.",
        f"{column}q<k> is the weight of its half z(delta(T)) = 0, and {column}v<k>_<j> that half's share of "
        f"variable j. {other_half}",
        f"Rows {row}i<k>... hold in that half and {row}o<k>... in the other: r<i> and g<i> copy row i, "
        "l<j> and u<j> the bounds of variable j.",
    )
