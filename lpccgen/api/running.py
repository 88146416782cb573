"""`run`: generate, verify and report, on one set of workers. A user's own model gets its answer first."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from lpccgen.api.calls import shown
from lpccgen.api.generating import Generated, Generation
from lpccgen.api.options import VerifyOptions
from lpccgen.api.verifying import Verification, finish_verifying, verifier_of
from lpccgen.core.errors import InputError
from lpccgen.folder.records import InstanceEntry, OwnAnswer
from lpccgen.folder.store import opened
from lpccgen.jobs.generate import generate
from lpccgen.jobs.plan import Planned
from lpccgen.jobs.stages import exact_first, time_shares
from lpccgen.reports.answers import answer_lines
from lpccgen.support.progress import Progress
from lpccgen.verifier.time_budget import TimeBudget
from lpccgen.workers import Workers

_STEP_SHARE = 0.25  # of the whole run's limit, so that one search does not leave every file unchecked


@dataclass(frozen=True)
class RunResult:
    generated: Generated
    verification: Verification
    # By instance, the variants that got less than the time limit, and ran out of time.
    cut_short: dict[str, list[str]]
    is_finished: bool = True  # before the limit of the whole run


def run(
    wanted: Generation,
    root: Path,
    verifying: VerifyOptions,
    *,
    has_time_limit: bool,
    total_time_limit: float = math.inf,
    on_answer: Callable[[str], object],
    on_written: Callable[[Generated], object],
) -> RunResult:
    """Unless the user gave a time limit or variants, their own models are on a time budget.

    `on_answer` gets the answer of each such model in words, before any proof or relaxation, and again if
    the proof changes it.
    """
    if not total_time_limit > 0:
        raise InputError("--total-time-limit must be more than 0 seconds")
    deadline, longest_step = time.monotonic() + total_time_limit, _STEP_SHARE * total_time_limit
    if not has_time_limit and longest_step < verifying.time_limit:
        wanted = replace(wanted, options=replace(wanted.options, time_limit=longest_step))
        verifying = replace(verifying, time_limit=longest_step)
    options, output, work = wanted.options, wanted.output, wanted.work
    is_on_budget = output.variants is None and not has_time_limit
    with Workers(work.jobs, work.scheduler, deadline) as workers:
        with shown(work.progress) as progress:
            planned = wanted.plan(progress)
            own = {item.entry.name: item for item in planned if not item.source.family}
            shares = {name: time_shares(item) for name, item in own.items()} if is_on_budget else {}
            budget = TimeBudget(verifying.time_limit, shares, hurries_proofs=not has_time_limit)
            verifier = verifier_of(verifying, workers, budget)
            if work.note:
                seconds = _most_seconds(planned, budget, verifying, workers.jobs)
                with progress.paused():
                    work.note(_forecast(seconds, total_time_limit))
            exact = None
            if own:
                first, planned = exact_first(planned, shares)
                exact = generate(root, first, options, output, workers, progress)
                written = {
                    (item.entry.name, output.name_of(variant)) for item in first for variant in item.cuts
                }
                with opened(root) as folder:
                    verifier.begin(folder, progress, written, _Announcer(on_answer, progress, root, set(own)))
            done = generate(root, planned, options, output, workers, progress)
        if exact:
            done.include_earlier(exact)
        on_written(done)
        found = finish_verifying(root, verifier, work.progress, with_report=True)
    cut_short = budget.cut_short(done.manifest.files, found.results)
    return RunResult(done, found, cut_short, is_finished=not workers.has_dropped_tasks)


def _most_seconds(
    planned: Sequence[Planned], budget: TimeBudget, verifying: VerifyOptions, jobs: int
) -> float:
    """If every search, proof, loop and solve used its whole limit."""
    limit, solves = budget.time_limit, 1 + 2 * len(verifying.extra_solvers)
    steps = 0.0
    for item in planned:
        shares = budget.shares.get(item.entry.name, {})
        for variant, cuts in item.cuts.items():
            steps += shares.get(variant, limit) * (solves + (cuts is not None))
    # One instance's search and proof follow each other, however many workers there are.
    return 2 * limit * math.ceil(len(planned) / jobs) + max(steps / jobs, limit)


def _forecast(seconds: float, total_time_limit: float) -> str:
    if total_time_limit <= seconds:
        if math.isinf(total_time_limit):
            return "this run has no time limit; --total-time-limit S sets one"
        return f"this run stops after about {_duration(total_time_limit)}"
    return (
        f"this run may take up to about {_duration(seconds)}, if every step needs its whole time limit; "
        "--total-time-limit S ends it sooner"
    )


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.3g} s"


@dataclass
class _Announcer:
    """Puts the answers for the instances in `names` into words. A second answer is a correction."""

    on_answer: Callable[[str], object]
    progress: Progress
    root: Path
    names: set[str]
    announced: set[str] = field(default_factory=set)

    def __call__(self, instance: InstanceEntry, answer: OwnAnswer) -> None:
        if instance.name not in self.names:
            return
        is_correction = instance.name in self.announced
        with self.progress.paused():
            self.on_answer(answer_lines(self.root, instance, answer, is_correction=is_correction))
        self.announced.add(instance.name)
