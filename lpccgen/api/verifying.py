"""`verify` and `report`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from msgspec.structs import asdict

from lpccgen.api.calls import public, shown
from lpccgen.api.keywords import PathLike, Words, word_list
from lpccgen.api.options import VerifyOptions, WorkOptions
from lpccgen.core.errors import InputError, warn
from lpccgen.core.options import TIME_LIMIT
from lpccgen.folder import records
from lpccgen.folder.runs import RUNS
from lpccgen.folder.store import opened
from lpccgen.reports.overview import overview
from lpccgen.reports.page import write_report
from lpccgen.reports.summary import Summary
from lpccgen.support.progress import Reporter
from lpccgen.support.wording import counted
from lpccgen.verifier.conclusion import check_hashes, conclude
from lpccgen.verifier.folder import Verifier
from lpccgen.verifier.time_budget import TimeBudget
from lpccgen.workers import Workers

# Fields of a result that no script needs.
_INTERNAL = ("input_digest", "model_digest", "judge", "by_search", "as_stated", "judged_against", "checks")


class Verification:
    """What `verify` found. It prints as the command's tables do."""

    def __init__(self, summary: Summary, reused: int = 0) -> None:
        self._summary = summary
        self.results: list[records.FileResult] = summary.results.results
        self.second_opinions: list[records.FileResult] = summary.results.second_opinions
        self.optima: list[records.Optimum] = summary.results.optima
        self.checks: Sequence[records.Check] = summary.checks
        self.passed = not any(check.outcome == "failed" for check in summary.checks)
        self.reused = reused  # results that came from an earlier verify
        self.tally = summary.tally()

    def __str__(self) -> str:
        return overview(self._summary)

    def __repr__(self) -> str:
        return f"<Verification: {counted(len(self.results), 'result')}; checks: {self.tally}>"


@public()
def verify(
    out: PathLike,
    *,
    time_limit: float = TIME_LIMIT,
    solver: Words | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
    progress: Reporter = None,
) -> Verification:
    """Solve, prove and cross-check what a folder holds. A failed check raises nothing: look at `passed`."""
    extra_solvers = () if solver is None else word_list("solver", solver)
    options = VerifyOptions(time_limit=time_limit, extra_solvers=extra_solvers, fresh=fresh)
    found = verify_folder(Path(out), options, WorkOptions(jobs=jobs, scheduler=scheduler, progress=progress))
    for check in found.checks:
        if check.outcome == "warning":
            warn(str(check))
    return found


@public()
def report(out: PathLike) -> Path:
    """Write the page, tables and figures of a verified or compared folder, and return the page's path."""
    write_page(Path(out))
    return Path(out) / "report.html"


def record_of(found: Verification) -> dict[str, object]:
    """For `verify --json`. Checks that passed are only counted."""

    def brief(result: records.FileResult) -> dict[str, object]:
        return {key: value for key, value in asdict(result).items() if key not in _INTERNAL}

    counts = Counter(check.outcome for check in found.checks)
    return {
        "passed": found.passed,
        "counts": {outcome: counts[outcome] for outcome in get_args(records.CheckOutcome)},
        "checks": [check for check in found.checks if check.outcome != "passed"],
        "optima": found.optima,
        "results": [brief(result) for result in found.results],
        "second_opinions": [brief(result) for result in found.second_opinions],
        "reused": found.reused,
    }


def verifier_of(options: VerifyOptions, workers: Workers, budget: TimeBudget) -> Verifier:
    others = [solver for solver in options.extra_solvers if solver != "highs"]
    return Verifier(budget, workers, others, options.fresh)


def verify_folder(root: Path, options: VerifyOptions, work: WorkOptions) -> Verification:
    verifier = verifier_of(options, Workers(work.jobs, work.scheduler), TimeBudget(options.time_limit))
    return finish_verifying(root, verifier, work.progress)


def finish_verifying(
    root: Path, verifier: Verifier, reporter: Reporter, *, with_report: bool = False
) -> Verification:
    """Verify the files that this verifier has not taken yet, and save the results."""
    with opened(root, may_be_read_only=not with_report) as folder:
        with verifier.workers, shown(reporter) as progress:
            verifier.finish(folder, progress)
        folder.save()
        summary = Summary(folder)
        if with_report:
            write_report(summary)
        if folder.is_read_only:
            warn(f"{folder.root} is read-only, so nothing was saved; verify a copy to keep the results")
    return Verification(summary, verifier.reused)


def write_page(root: Path) -> Verification:
    with opened(root) as folder:
        if folder.verified:
            conclude(folder, check_hashes(folder))
        elif folder.path(RUNS).exists():
            folder.checks = check_hashes(folder)
        else:
            raise InputError(
                f"{root}: there are no results yet; run `lpccgen verify {root}` first, "
                f"or a solver's script and `lpccgen compare {root}`"
            )
        summary = Summary(folder)
        write_report(summary)
    return Verification(summary)
