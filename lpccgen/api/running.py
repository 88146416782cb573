"""`run`: generate, verify and report, on one set of workers. A user's own model gets its answer first."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from lpccgen.api.calls import shown
from lpccgen.api.generating import Generated, Generation
from lpccgen.api.options import VerifyOptions
from lpccgen.api.verifying import Verification, finish_verifying, verifier_of
from lpccgen.folder.records import InstanceEntry, OwnAnswer
from lpccgen.folder.store import opened
from lpccgen.jobs.generate import generate
from lpccgen.jobs.stages import exact_first, time_shares
from lpccgen.reports.answers import answer_lines
from lpccgen.support.progress import Progress
from lpccgen.verifier.time_budget import TimeBudget
from lpccgen.workers import Workers


@dataclass(frozen=True)
class RunResult:
    generated: Generated
    verification: Verification
    # By instance, the variants that got less than the time limit, and ran out of time.
    cut_short: dict[str, list[str]]


def run(
    wanted: Generation,
    root: Path,
    verifying: VerifyOptions,
    *,
    has_time_limit: bool,
    on_answer: Callable[[str], object],
    on_written: Callable[[Generated], object],
) -> RunResult:
    """Unless the user gave a time limit or variants, their own models are on a time budget.

    `on_answer` gets the answer of each such model in words, before any proof or relaxation, and again if
    the proof changes it.
    """
    options, output, work = wanted.options, wanted.output, wanted.work
    is_on_budget = output.variants is None and not has_time_limit
    with Workers(work.jobs, work.scheduler) as workers:
        with shown(work.progress) as progress:
            planned = wanted.plan(progress)
            own = {item.entry.name: item for item in planned if not item.source.family}
            shares = {name: time_shares(item) for name, item in own.items()} if is_on_budget else {}
            budget = TimeBudget(verifying.time_limit, shares, hurries_proofs=not has_time_limit)
            verifier = verifier_of(verifying, workers, budget)
            exact = None
            if own:
                first, planned = exact_first(planned, shares)
                exact = generate(root, first, options, output, workers, progress)
                written = {(item.entry.name, variant) for item in first for variant in item.cuts}
                with opened(root) as folder:
                    verifier.begin(folder, progress, written, _Announcer(on_answer, progress, root, set(own)))
            done = generate(root, planned, options, output, workers, progress)
        if exact:
            done.include_earlier(exact)
        on_written(done)
        found = finish_verifying(root, verifier, work.progress, with_report=True)
    return RunResult(done, found, budget.cut_short(done.manifest.files, found.results))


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
