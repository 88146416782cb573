"""What `mip-tight` rests on: a solution, its value as a cutoff, and the bounds and rows that follow."""

from dataclasses import replace

import numpy as np

from lpccgen.bounds.big_m import hiding_warning
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.errors import InputError, listing
from lpccgen.core.instance import Instance
from lpccgen.core.options import Options
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.problem import Problem
from lpccgen.core.propagation import Propagation, loosened_cutoff
from lpccgen.core.satisfaction import objective_value
from lpccgen.core.scales import Scales, is_badly_scaled
from lpccgen.cuts.loop import Loop
from lpccgen.cuts.pool import Grounds, Pool, Tightened
from lpccgen.cuts.rows import Cuts

_FINDING_SHARE = 0.5  # of the time limit
_INSTEAD = "`lpccgen solve` and the variant sos1 need no bounds"


def tighten(problem: Problem, options: Options, loop: Loop) -> Pool:
    """With --rounds 0 it only propagates, and never imports a solver."""
    instance, outcome, rows = problem.instance, Outcome("unknown"), Cuts.none(problem.width)
    if loop.max_rounds != 0:
        loop.progress("looking for a solution")
        outcome = _found(instance, loop.started + _FINDING_SHARE * loop.time_limit)
    if outcome.status == "unbounded":
        raise InputError(f"the instance is unbounded, so it has no optimum to keep; {_INSTEAD}")
    rests_on, cutoff, notes = _grounds(instance, outcome, options.cutoff)
    propagation = Propagation(instance, cutoff)
    maxima = propagation.tightened(propagation.stated)
    if loop.max_rounds != 0 and rests_on != "infeasible":
        from lpccgen.bounds.obbt import Obbt

        obbt = Obbt(replace(problem, cutoff=cutoff), propagation, loop)
        maxima, rows = obbt.run(maxima, outcome.points[0] if outcome.points else None)
    z = outcome.points[0] if rests_on == "solution" else None
    bounds, members = _for_the_file(propagation, maxima, z, rests_on), instance.conflicting
    is_late = loop.out_of_time or outcome.status == "time_limit"
    tightened = replace(problem, lower=-bounds[0], upper=bounds[1])
    _require_bounds(tightened, rests_on, is_late)
    if warning := hiding_warning(tightened):
        notes.append(warning)
    if is_late:
        notes.append(f"tightening was cut short by the time limit of {loop.time_limit:g} s")
    lower, upper = (0.0 - bounds[0, members]).tolist(), (bounds[1, members] + 0.0).tolist()
    return Pool(
        rows,
        rounds=loop.rounds,
        notes=tuple(notes),
        time_limit=loop.time_limit if is_late else None,
        tightened=Tightened(rests_on, cutoff, lower, upper, None if z is None else z.tolist()),
    )


def _found(instance: Instance, deadline: float) -> Outcome:
    """On badly scaled data, "infeasible" and "unbounded" count only once they are proved."""
    from lpccgen.proofs.settling import with_proof
    from lpccgen.search.driver import find

    outcome = find(instance, deadline)
    if outcome.status in ("infeasible", "unbounded") and is_badly_scaled(instance):
        outcome = with_proof(instance, outcome, SolveControl(deadline))
        if outcome.settled and not outcome.proof:
            return replace(outcome, status="unknown")
    return outcome


def _grounds(
    instance: Instance, outcome: Outcome, given: float | None
) -> tuple[Grounds, float | None, list[str]]:
    """The user's cutoff counts only where it may be right, and says more than the solution that was found."""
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


def _for_the_file(propagation: Propagation, maxima: Floats, z: Floats | None, rests_on: Grounds) -> Floats:
    """Maxima of -z and z, with margins. Each inferred one admits 0, so that bounds never cross."""
    stated = propagation.stated
    bounds = np.maximum(propagation.widened(maxima), 0)
    if z is not None:
        bounds = np.maximum(bounds, [-z, z])
    least = np.maximum(tol.MIN_TIGHTENED_BOUND * propagation.scales.columns, tol.MIN_BIG_M)
    bounds = np.where(bounds > 0, np.maximum(bounds, least), 0.0)
    if rests_on == "infeasible":  # any part of an empty set will do
        bounds = np.where(bounds < 1e15, bounds, 0.0)
    opposite = np.where(propagation.instance.integer, -np.floor(stated[::-1]), -stated[::-1])
    return np.minimum(np.maximum(bounds, opposite), stated)


def _require_bounds(problem: Problem, rests_on: Grounds, is_late: bool) -> None:
    if names := [repr(problem.instance.variables[j]) for j in problem.unbounded_members]:
        tried = "even under a cutoff" if rests_on != "nothing" else "and no solution to give a cutoff"
        mend = "state one, or raise --time-limit" if is_late else "state one"
        raise InputError(f"no finite bound was found for {listing(names)}, {tried}; {mend}. {_INSTEAD}")
