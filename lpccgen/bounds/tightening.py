"""For `mip-tight`: find a solution, take its value as a cutoff, and infer bounds and rows under that."""

from dataclasses import replace

import numpy as np

from lpccgen.bounds.big_m import unsafe_big_m_warning
from lpccgen.core import margins
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.errors import InputError, listing
from lpccgen.core.instance import Instance
from lpccgen.core.maxima import Maxima, to_bounds, to_maxima
from lpccgen.core.options import Options
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.problem import UNUSABLE, Problem
from lpccgen.core.propagation import Propagation, loosened_cutoff
from lpccgen.core.satisfaction import objective_value
from lpccgen.core.scales import Scales, is_badly_scaled
from lpccgen.cuts.loop import Loop
from lpccgen.cuts.pool import Grounds, Pool, Tightened
from lpccgen.cuts.rows import Cuts

_HEURISTIC_SHARE = 0.5  # of the time limit
_ALTERNATIVES = "`lpccgen solve` and the variant sos1 need no bounds"


def tighten(problem: Problem, options: Options, loop: Loop) -> Pool:
    """With --rounds 0 it only propagates, and never imports a solver."""
    instance, outcome, rows = problem.instance, Outcome("unknown"), Cuts.none(problem.width)
    if loop.max_rounds != 0:
        loop.progress("looking for a solution")
        outcome = _find_solution(instance, loop.started + _HEURISTIC_SHARE * loop.time_limit)
    if outcome.status == "unbounded":
        raise InputError(f"the instance is unbounded, so it has no optimum to keep; {_ALTERNATIVES}")
    rests_on, cutoff, notes = _choose_cutoff(instance, outcome, options.cutoff)
    propagation = Propagation(instance, cutoff)
    maxima = propagation.tightened(propagation.stated)
    if loop.max_rounds != 0 and rests_on != "infeasible":
        from lpccgen.bounds.obbt import Obbt

        obbt = Obbt(replace(problem, cutoff=cutoff), propagation, loop)
        maxima, rows = obbt.run(maxima, outcome.point)
    z = outcome.points[0] if rests_on == "solution" else None
    lower, upper = to_bounds(_with_margins(propagation, maxima, z, rests_on))
    is_late = loop.out_of_time or outcome.status == "time_limit"
    tightened = replace(problem, lower=lower, upper=upper)
    _require_bounds(tightened, rests_on, is_late)
    if warning := unsafe_big_m_warning(tightened):
        notes.append(warning)
    if is_late:
        notes.append(f"tightening was cut short by the time limit of {loop.time_limit:g} s")
    members = instance.conflicting
    bounds = lower[members].tolist(), (upper[members] + 0.0).tolist()  # adding 0 turns -0 into 0
    return Pool(
        rows,
        rounds=loop.rounds,
        notes=tuple(notes),
        time_limit=loop.time_limit if is_late else None,
        tightened=Tightened(rests_on, cutoff, *bounds, None if z is None else z.tolist()),
    )


def _find_solution(instance: Instance, deadline: float) -> Outcome:
    """On badly scaled data, "infeasible" and "unbounded" count only once they are proved."""
    from lpccgen.proofs.settling import with_proof
    from lpccgen.search.driver import find

    outcome = find(instance, deadline)
    if outcome.status in ("infeasible", "unbounded") and is_badly_scaled(instance):
        outcome = with_proof(instance, outcome, SolveControl(deadline))
        if outcome.settled and not outcome.proof:
            return replace(outcome, status="unknown")
    return outcome


def _choose_cutoff(
    instance: Instance, outcome: Outcome, given: float | None
) -> tuple[Grounds, float | None, list[str]]:
    """Where the cutoff comes from, its value, and notes for the user. The `given` one is used only if it is
    better than the solution that was found, and that solution is not proved optimal."""
    if outcome.status == "infeasible":
        return "infeasible", None, ["the instance is infeasible, and so is its mip-tight"]
    if not outcome.points:
        if given is not None:
            return "cutoff", given, []
        return "nothing", None, ["no solution was found, so mip-tight has no cutoff and no start"]
    z, notes = outcome.points[0], []
    value = objective_value(instance, z)
    if given is not None and instance.sign * (value - instance.constant) > loosened_cutoff(instance, given):
        if outcome.status != "optimal":
            unreached = f"no solution that was found reaches the cutoff {given!r}, so mip-tight has no start"
            return "cutoff", given, [unreached]
        notes.append(f"mip-tight ignores the cutoff {given!r}, which is better than the optimum {value:.10g}")
    terms = np.abs(instance.objective) @ np.abs(z * (instance.lower < instance.upper))
    margin = max(tol.CUTOFF_MARGIN * (terms + Scales.of(instance).objective), 2 * np.spacing(abs(value)))
    return "solution", float(value + instance.sign * margin), notes


def _with_margins(propagation: Propagation, maxima: Maxima, z: Floats | None, rests_on: Grounds) -> Maxima:
    """The bounds for the file. Each inferred one admits 0, so that none cross, and admits the solution z."""
    maxima = np.maximum(propagation.widened(maxima), 0)
    if z is not None:
        maxima = np.maximum(maxima, to_maxima(z, z))
    maxima = margins.away_from_zero(maxima, tol.MIN_TIGHTENED_BOUND * propagation.scales.columns)
    if rests_on == "infeasible":  # there is no point to lose, so a missing bound may be 0
        maxima = np.where(maxima < UNUSABLE, maxima, 0.0)
    return margins.within_stated(maxima, propagation.stated, propagation.instance.integer)


def _require_bounds(problem: Problem, rests_on: Grounds, is_late: bool) -> None:
    if names := [repr(problem.instance.variables[j]) for j in problem.unbounded_members]:
        tried = "even under a cutoff" if rests_on != "nothing" else "and no solution to give a cutoff"
        fix = "state one, or raise --time-limit" if is_late else "state one"
        raise InputError(
            f"no finite bound was found for {listing(names)}, {tried}; {fix}, or assume one with "
            f"--variant mip --big-m auto. {_ALTERNATIVES}"
        )
