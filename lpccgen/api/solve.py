"""`solve`."""

import os
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from lpccgen.api.calls import Reporter, public, shown
from lpccgen.api.interrupting import run_interruptibly
from lpccgen.api.keywords import Given, choice, of_type
from lpccgen.api.loading import sources_of
from lpccgen.api.result import Result, named_values
from lpccgen.backends.availability import requiring
from lpccgen.core import satisfaction
from lpccgen.core.errors import InputError, located, warn
from lpccgen.core.instance import Instance
from lpccgen.core.model import Model
from lpccgen.core.options import SOLVERS, TIME_LIMIT, Options
from lpccgen.core.outcome import Outcome
from lpccgen.core.scales import is_badly_scaled
from lpccgen.jobs.solve_model import origin_of, solve_model
from lpccgen.proofs.settling import settle
from lpccgen.search.state import Settings
from lpccgen.support.progress import Progress


class Solved(NamedTuple):
    result: Result
    is_interrupted: bool
    waiting: int = 0  # instances after this one


@public(
    model=of_type((Model, Instance), "a Model from formulate, or an Instance, such as read(path)"),
    solver=choice(SOLVERS),
    prove=of_type((bool,), "True or False"),
)
def solve(
    model: Model | Instance,
    *,
    time_limit: float = TIME_LIMIT,
    solver: str = "highs",
    all_columns: bool = False,
    prove: bool = False,
    progress: Reporter = None,
) -> Result:
    """The optimum of an instance or of one variant's model. A relaxation's objective is its bound.

    Ctrl-C ends the solve of an instance as the time limit does, with the best solution and bound.
    `all_columns` also gives the values of the variables that were added to encode the input.
    `prove` goes on until an instance's verdict is proved in exact fractions, or the time is up.
    """
    time_limit = Options(time_limit=time_limit).time_limit
    if isinstance(model, Model) and solver != "highs":
        raise InputError(f"solver is {solver!r}, but a Model goes to HiGHS; solve the instance, or use write")
    if isinstance(model, Model) and prove:
        raise InputError("prove is for an instance, and this is a Model; solve the instance")
    with shown(progress) as steps:
        steps.start("Solving", 1)
        if isinstance(model, Model):
            solved = Solved(_solve_model(model, time_limit, all_columns), False)
        else:
            solved = _solve_instance(model, time_limit, solver, steps, all_columns, prove)
        steps.advance()
    if solved.is_interrupted and solved.result.status == "time_limit":
        warn(f"{solved.result.instance}: interrupted; the result has the best solution and bound so far")
    return solved.result


def solve_each(given: Given, target: Path | None, *, prove: bool = False) -> Iterator[Solved]:
    """Each instance of the inputs in turn. `target`, where the caller will save the solution, is checked."""
    time_limit, [solver] = Options(time_limit=given["time_limit"]).time_limit, given["solver"]
    if target:
        _require_writable(target, [path for path in (*given["inputs"], given.get("aux")) if path])
    with shown(given["progress"]) as progress:
        sources = sources_of(given, progress)
    if target and len(sources) > 1:
        raise InputError(f"--out holds one solution, but there are {len(sources)} instances; use --json")
    for number, source in enumerate(sources, 1):
        instance = source.instance()
        with shown(given["progress"]) as progress, located(source.path):
            progress.start(f"Solving {number:,} of {len(sources):,}; Ctrl-C gives the best so far", 1)
            solved = _solve_instance(instance, time_limit, solver, progress, given["all_columns"], prove)
        yield solved._replace(waiting=len(sources) - number)


def standing(result: Result) -> str:
    """The best solution, the bound and the gap."""
    parts = [
        "no solution found" if result.objective is None else f"best {result.objective:.10g}",
        "no bound" if result.bound is None else f"bound {result.bound:.10g}",
    ]
    return ", ".join(parts if result.gap_percent is None else [*parts, f"gap {result.gap_percent:.3g}%"])


def _require_writable(target: Path, inputs: list[Path]) -> None:
    from lpccgen.api.solutions import require_format

    if target.exists() and any(isinstance(p, Path) and p.exists() and target.samefile(p) for p in inputs):
        raise InputError(f"{target}: --out would overwrite a file that this command reads; name another")
    require_format(target)
    folder = next(parent for parent in target.absolute().parents if parent.exists())
    if target.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{target}: no file can be written there; give --out another place")


def _solve_model(model: Model, time_limit: float, all_columns: bool) -> Result:
    started, (instance, exact, big_m) = time.monotonic(), origin_of(model)
    result = _result(instance, solve_model(model, started + time_limit), started, all_columns)
    if exact and big_m:
        warn(f"{instance.name}: this answer rests on your big M; solve the instance for one that does not")
    return result


def _solve_instance(
    instance: Instance, time_limit: float, solver: str, progress: Progress, all_columns: bool, prove: bool
) -> Solved:
    started, last = time.monotonic(), ""

    def show(outcome: Outcome) -> None:
        nonlocal last
        line = standing(_result(instance, Outcome("time_limit", outcome.objective, outcome.bound)))
        if outcome.settled:
            line = f"{outcome.status}; proving it in exact fractions"
        if line != last:
            progress.show(instance.name, last := line)

    run = partial(settle, instance, settings=Settings(solver), prove=prove)
    with requiring(solver, instance):
        outcome, is_interrupted = run_interruptibly(run, started + time_limit, show)
    progress.show(instance.name, None)
    result = _result(instance, outcome, started, all_columns)
    if result.violations:
        warn(f"{instance.name}: the solution failed its check and was dropped; {result.violations[0]}")
        result = _result(instance, Outcome("unknown"), started)
    elif outcome.settled and not result.proved and prove:
        warn(f"{instance.name}: no proof was finished, so the verdict rests on floating point")
    elif outcome.settled and not result.proved and is_badly_scaled(instance):
        warn(
            f"{instance.name}: its numbers differ hugely in size, and the verdict was not proved; "
            "--prove tries for the whole time limit"
        )
    return Solved(result, is_interrupted)


def _result(
    instance: Instance, outcome: Outcome, started: float | None = None, all_columns: bool = False
) -> Result:
    values, violations = {}, []
    if outcome.points and outcome.status != "unbounded":
        z = outcome.points[0] + 0.0
        values = named_values(instance, z, all_columns)
        violations = [f"{v.kind}: {v}" for v in satisfaction.violations(instance, z)]
    return Result(
        instance=instance.name,
        sense=instance.sense,
        status="error" if outcome.status == "unknown" else outcome.status,
        objective=outcome.objective,
        bound=outcome.bound,
        seconds=None if started is None else time.monotonic() - started,
        values=values,
        violations=violations,
        proved=outcome.proof is not None,
    )
