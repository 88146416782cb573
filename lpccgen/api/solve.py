"""`solve`."""

import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lpccgen.api.calls import public, shown
from lpccgen.api.interrupting import run_interruptibly
from lpccgen.api.keywords import choice, of_type
from lpccgen.api.loading import sources_of
from lpccgen.api.options import SolveOptions, WorkOptions
from lpccgen.api.result import Result, checked_as_stated, named_values
from lpccgen.backends.availability import requiring
from lpccgen.core import satisfaction
from lpccgen.core.errors import InputError, located, warn
from lpccgen.core.instance import Instance
from lpccgen.core.model import Model
from lpccgen.core.options import SOLVERS, TIME_LIMIT
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.scales import is_badly_scaled
from lpccgen.jobs.options import ReadOptions
from lpccgen.proofs.settling import settle
from lpccgen.search.state import Settings
from lpccgen.support.progress import Progress, Reporter

if TYPE_CHECKING:
    from lpccgen.verifier.followers import FollowerResult

_DUALS_SECONDS = 30.0  # at least, so that a solution at the time limit gets its prices too


class SolvedInstance(NamedTuple):
    result: Result
    is_interrupted: bool
    remaining: int  # instances after this one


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
    gap: float = 0.0,
    duals: bool = False,
    progress: Reporter = None,
) -> Result:
    """The optimum of an instance or of one variant's model. A relaxation's objective is its bound.

    Ctrl-C ends the solve of an instance as the time limit does, with the best solution and bound.
    `all_columns` also gives the values of the variables that were added to encode the input.
    `prove` goes on until an instance's verdict is proved in exact fractions, or the time is up.
    `gap` stops the search once the bound is within that share of the objective; 0.01 is one percent.
    `duals` also gives each row's price, with the solution's zeros and integers fixed.
    """
    options = SolveOptions(
        time_limit=time_limit, solver=solver, all_columns=all_columns, prove=prove, gap=gap, duals=duals
    )
    if isinstance(model, Model) and solver != "highs":
        raise InputError(f"solver is {solver!r}, but a Model goes to HiGHS; solve the instance, or use write")
    if isinstance(model, Model) and (prove or duals):
        keyword = "prove" if prove else "duals"
        raise InputError(f"{keyword} is for an instance, and this is a Model; solve the instance")
    with shown(progress) as steps:
        steps.start("Solving", 1)
        if isinstance(model, Model):
            result, is_interrupted = _solve_model(model, options), False
        else:
            result, is_interrupted = _solve_instance(model, options, steps)
        steps.advance()
    if is_interrupted and result.status == "time_limit":
        warn(f"{result.instance}: interrupted; the result has the best solution and bound so far")
    return result


def solve_each(
    inputs: Sequence[Path],
    reading: ReadOptions,
    options: SolveOptions,
    work: WorkOptions,
    target: Path | None,
) -> Iterator[SolvedInstance]:
    """Each instance of the inputs in turn. `target`, where the caller will save the solution, is checked."""
    if target:
        _require_writable(target, [*inputs, reading.named_aux] if reading.named_aux else inputs)
    with shown(work.progress) as progress:
        sources = sources_of(inputs, reading, work, progress)
    if target and len(sources) > 1:
        raise InputError(f"--out holds one solution, but there are {len(sources)} instances; use --json")
    for number, source in enumerate(sources, 1):
        instance = source.instance()
        with shown(work.progress) as progress, located(source.path):
            progress.start(f"Solving {number:,} of {len(sources):,}; Ctrl-C gives the best so far", 1)
            result, is_interrupted = _solve_instance(instance, options, progress)
        yield SolvedInstance(result, is_interrupted, remaining=len(sources) - number)


def best_so_far(result: Result) -> str:
    """The best solution, the bound and the gap."""
    parts = [
        "no solution found" if result.objective is None else f"best {result.objective:.10g}",
        "no bound" if result.bound is None else f"bound {result.bound:.10g}",
    ]
    return ", ".join(parts if result.gap_percent is None else [*parts, f"gap {result.gap_percent:.3g}%"])


def _require_writable(target: Path, inputs: Sequence[Path]) -> None:
    from lpccgen.api.saving import require_format

    if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
        raise InputError(f"{target}: --out would overwrite a file that this command reads; name another")
    require_format(target)
    folder = next(parent for parent in target.absolute().parents if parent.exists())
    if target.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{target}: no file can be written there; give --out another place")


def _solve_model(model: Model, options: SolveOptions) -> Result:
    from lpccgen.jobs.solve_model import origin_of, solve_model

    started = time.monotonic()
    instance, exact, big_m = origin_of(model)
    outcome = solve_model(model, started + options.time_limit, options.gap)
    result = _result(instance, outcome, options, started)
    if exact and big_m:
        warn(f"{instance.name}: this answer rests on your big M; solve the instance for one that does not")
    return result


def _solve_instance(instance: Instance, options: SolveOptions, progress: Progress) -> tuple[Result, bool]:
    """The result, and whether Ctrl-C ended the search."""
    instance.require_linear()
    started, last = time.monotonic(), ""

    def show(outcome: Outcome) -> None:
        nonlocal last
        line = best_so_far(
            _result(instance, Outcome("time_limit", outcome.objective, outcome.bound), options)
        )
        if outcome.settled:
            line = f"{outcome.status}; proving it in exact fractions"
        if line != last:
            progress.show(instance.name, last := line)

    def run(control: SolveControl) -> Outcome:
        settings = Settings(options.solver, gap=options.gap)
        with requiring(options.solver, instance):  # on the search's thread, which alone uses the licence
            return settle(instance, control, settings=settings, prove=options.prove)

    outcome, is_interrupted = run_interruptibly(run, started + options.time_limit, show)
    progress.show(instance.name, None)
    result = _result(instance, outcome, options, started)
    if result.violations:
        warn(f"{instance.name}: the solution failed its check and was dropped; {result.violations[0]}")
        result = _result(instance, Outcome("unknown"), options, started)
    elif outcome.settled and not result.proved and options.prove:
        warn(f"{instance.name}: no proof was finished, so the verdict rests on floating point")
    elif outcome.settled and not result.proved and is_badly_scaled(instance):
        warn(
            f"{instance.name}: its numbers differ hugely in size, and the verdict was not proved; "
            "--prove tries for the whole time limit"
        )
    if options.duals and result.values:
        result = _with_duals(result, instance, outcome, started + options.time_limit)
    if result.status in ("infeasible", "unbounded") and not is_interrupted:
        progress.show(instance.name, f"{result.status}; looking for the reason")
        result, is_interrupted = _with_explanation(result, instance, started + options.time_limit)
        progress.show(instance.name, None)
    return result, is_interrupted


def _with_explanation(result: Result, instance: Instance, deadline: float) -> tuple[Result, bool]:
    """And whether Ctrl-C cut it short."""
    from lpccgen.explanations.explaining import explain

    explained = [result]

    def run(control: SolveControl) -> Outcome:
        explained.append(replace(result, explanation=explain(instance, result.status, control)))
        return Outcome("unknown")

    _, is_interrupted = run_interruptibly(run, deadline, lambda _: None)
    return explained[-1], is_interrupted


def _with_duals(result: Result, instance: Instance, outcome: Outcome, deadline: float) -> Result:
    from lpccgen.jobs.duals import row_duals

    duals = row_duals(instance, outcome.points[0], max(deadline, time.monotonic() + _DUALS_SECONDS))
    if duals is None:
        warn(f"{instance.name}: the LP with the solution's zeros fixed was not solved, so there are no duals")
    return replace(result, duals=duals)


def _result(
    instance: Instance, outcome: Outcome, options: SolveOptions, started: float | None = None
) -> Result:
    values, violations = {}, []
    followers: list[FollowerResult] = []
    if outcome.points and outcome.status != "unbounded":
        z = outcome.points[0] + 0.0  # turns -0.0 into 0.0
        values = named_values(instance, z, options.all_columns)
        violations = [f"{v.kind}: {v}" for v in satisfaction.violations(instance, z)]
        if not violations:
            followers, violations = checked_as_stated(instance, z)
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
        stopped_at_gap=outcome.stopped_at_gap,
        word_of=outcome.word_of,
        followers=followers,
    )
