"""Solving one variant's model in memory, by HiGHS or, where that cannot be trusted, by the search."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from lpccgen.backends import highs
from lpccgen.backends.adapter import Request
from lpccgen.core import limits, satisfaction
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Sets, owners
from lpccgen.core.errors import InputError
from lpccgen.core.gaps import gap_percent
from lpccgen.core.instance import Instance
from lpccgen.core.model import Model, Origin
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.problem import Problem
from lpccgen.core.scales import Scales
from lpccgen.search.driver import search
from lpccgen.search.state import Settings
from lpccgen.variants.parts.advice import SMALLEST_EXACT, for_a_bound


def origin_of(model: Model) -> Origin:
    if model.origin is None:
        raise InputError("this model does not know its instance; make it with formulate")
    return model.origin


def solve_model(model: Model, deadline: float, gap: float = 0.0) -> Outcome:
    """The points hold the instance's variables alone. An exact model's point satisfies the instance."""
    instance, exact, _ = origin_of(model)
    if model.special_sets:
        return search(_with_conflicts(model, instance), SolveControl(deadline), Settings(gap=gap))
    if model.size.nonzeros > limits.HELD_NONZEROS:
        other = SMALLEST_EXACT if exact else for_a_bound(Problem.of(instance), limits.HELD_NONZEROS).variant
        raise InputError(
            f"{model.title}: the model has {model.size.nonzeros:,} nonzeros, past the limit of "
            f"{limits.HELD_NONZEROS:,} in memory; write it for your solver, or try the variant {other}"
        )
    whole, width = _as_instance(model.expanded()), len(instance.variables)
    scales = Scales.of(instance).extended(whole, np.arange(width))
    if gap and whole.integer.any():
        outcome = _within_gap(whole, scales, deadline, gap)
    else:
        outcome = highs.solve_model(whole, scales, deadline)
    outcome = replace(outcome, points=[x[:width] for x in outcome.points])
    if (
        outcome.status == "optimal" and not outcome.stopped_at_gap
    ):  # HiGHS's own bound differs from the objective by round-off
        outcome = replace(outcome, bound=outcome.objective)
    # A binary within HiGHS's tolerance of 0 lets a variable with a large bound be far from 0.
    is_broken = any(satisfaction.violations(instance, z) for z in outcome.points)
    if exact and (is_broken or outcome.status == "unknown"):
        return search(_with_conflicts(model, instance), SolveControl(deadline), Settings(gap=gap))
    return outcome


def _within_gap(model: Instance, scales: Scales, deadline: float, gap: float) -> Outcome:
    """HiGHS's word. The constant is the cost of a column fixed at 1, so that it counts in the gap."""
    scaled = scales.applied(model)
    minimised = replace(
        scaled,
        sense="min",
        objective=model.sign * np.append(scaled.objective, model.constant / scales.objective),
        lower=np.append(scaled.lower, 1.0),
        upper=np.append(scaled.upper, 1.0),
        integer=np.append(scaled.integer, False),
        matrix=sparse.hstack([scaled.matrix, sparse.csr_array((len(scaled.row_lower), 1))], format="csr"),
    )
    with highs.SolverAdapter() as adapter:
        adapter.load(minimised)
        outcome = adapter.solve(Request(SolveControl(deadline), gap=gap))
    objective, bound = (
        None if value is None else model.sign * value * scales.objective
        for value in (outcome.objective, outcome.bound)
    )
    is_open = outcome.status == "optimal" and (gap_percent(bound, objective) or 0) > 100 * tol.PRUNING_GAP
    points = [x[:-1] * scales.columns for x in outcome.points]
    return replace(outcome, objective=objective, bound=bound, points=points, stopped_at_gap=is_open)


def _as_instance(model: Model) -> Instance:
    columns, rows = model.columns, model.rows
    return Instance(
        model.title, model.sense, model.constant, tuple(columns.names.astype(str).tolist()),
        columns.cost, columns.lower, columns.upper, columns.integer,
        tuple(rows.names.astype(str).tolist()), rows.matrix, rows.lower, rows.upper, Sets.of([]), None,
    )  # fmt: skip


def _with_conflicts(model: Model, instance: Instance) -> Instance:
    """An exact model with the conflicts in place of what encodes them. Its bounds, cutoff and cuts stay."""
    width, matrix = len(instance.variables), model.rows.matrix
    rows_with_binaries = owners(matrix.indptr)[matrix.indices >= width]
    rows = model.rows.select(np.setdiff1d(np.arange(len(model.rows)), rows_with_binaries))
    core = replace(
        model, columns=model.columns.select(slice(width)), rows=replace(rows, matrix=rows.matrix[:, :width])
    )
    return replace(_as_instance(core), sets=instance.sets, chains=instance.chains, integer=instance.integer)
