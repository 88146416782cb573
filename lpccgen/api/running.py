"""`run`: generate, verify and report, on one set of workers. A user's own model gets its answer first."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from lpccgen.api.calls import shown
from lpccgen.api.generating import Generated, output_of, plan_of
from lpccgen.api.keywords import Given, options_of
from lpccgen.api.stages import exact_first, shares
from lpccgen.api.verifying import Verification, check_folder, verifier_of
from lpccgen.folder.records import InstanceEntry, OwnAnswer
from lpccgen.folder.store import opened
from lpccgen.jobs.generate import generate
from lpccgen.reports.answers import answer_lines
from lpccgen.support.progress import Progress
from lpccgen.verifier.allowance import Allowance
from lpccgen.workers import Workers


@dataclass(frozen=True)
class Ran:
    generated: Generated
    verification: Verification
    cut_short: dict[
        str, list[str]
    ]  # by instance, the variants that had less than the time limit, and ran out


def run(
    given: Given, once_solved: Callable[[str], object], once_written: Callable[[Generated], object]
) -> Ran:
    """`once_solved` gets each user's model's answer in words, before any proof or relaxation, and again
    if the proof changes it."""
    root, options, output = given["out"], options_of(given), output_of(given)
    is_default = given.get("variant") is None and given.get("time_limit") is None
    with Workers(given["jobs"], given.get("scheduler")) as workers:
        with shown(given["progress"]) as progress:
            planned = plan_of(given, output, progress)
            own = [item for item in planned if not item.source.family]
            allowance = Allowance(
                options.time_limit,
                {item.entry.name: shares(item) for item in own if is_default},
                hurries_proofs=given.get("time_limit") is None,
            )
            verifier, exact = verifier_of(given, workers, allowance), None
            if own:
                first, planned = exact_first(planned, allowance)
                exact = generate(root, first, options, output, workers, progress)
                names = {item.entry.name for item in own}
                with opened(root) as folder:
                    verifier.begin(
                        folder,
                        progress,
                        {(item.entry.name, variant) for item in first for variant in item.cuts},
                        partial(_announce, once_solved, progress, root, names, set()),
                    )
            done = generate(root, planned, options, output, workers, progress)
        if exact:
            done.written[:0], done.failures[:0] = exact.written, exact.failures
            done.unchanged += exact.unchanged
        once_written(done)
        found = check_folder(given, verifier, with_report=True)
    return Ran(done, found, allowance.cut_short(done.manifest.files, found.results))


def _announce(
    tell: Callable[[str], object],
    progress: Progress,
    root: Path,
    names: set[str],
    announced: set[str],
    instance: InstanceEntry,
    answer: OwnAnswer,
) -> None:
    if instance.name in names:
        with progress.paused():
            tell(answer_lines(root, instance, answer, is_correction=instance.name in announced))
        announced.add(instance.name)
