"""Performance profiles (Dolan and Moré, 2002).

A problem p is an instance with a seed. Column c has the ratio r_pc = t_pc / min_k t_pk if it solved p, and
its profile is rho_c(tau) = |{p : r_pc <= tau}| / |P|. P holds the problems that every column ran.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lpccgen.folder.runs import Run
from lpccgen.reports.run_summary import Column

LEAST_SECONDS = 0.01  # logs give no finer times, and a time of 0 has no ratio


@dataclass(frozen=True)
class Profile:
    ratios: dict[Column, list[float]]  # sorted, and only of the problems that the column solved
    problems: int
    left_out: int  # runs that have no counterpart in some other column

    def share(self, column: Column, tau: float) -> float:
        return bisect_right(self.ratios[column], tau) / self.problems

    def steps(self, column: Column) -> list[tuple[float, float]]:
        """Each tau at which the share rises, after tau = 1."""
        return [(tau, self.share(column, tau)) for tau in sorted({1.0, *self.ratios[column]})]


def profile_of(columns: Mapping[Column, Sequence[Run]]) -> Profile:
    by_instance: dict[str, dict[Column, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for column, runs in columns.items():
        for run in runs:
            if run.seconds is not None or not run.is_solved:
                by_instance[run.instance][column].append(run)
    shared = [list(own.values()) for own in by_instance.values() if len(own) == len(columns)]
    problems = [problem for runs in shared for problem in _paired(runs)]
    ratios: dict[Column, list[float]] = {column: [] for column in columns}
    for problem in problems:
        times = {(r.solver, r.variant): max(r.seconds or 0, LEAST_SECONDS) for r in problem if r.is_solved}
        for column, seconds in times.items():
            ratios[column].append(seconds / min(times.values()))
    left_out = sum(map(len, columns.values())) - len(problems) * len(columns)
    return Profile({column: sorted(own) for column, own in ratios.items()}, len(problems), left_out)


def _paired(columns: list[list[Run]]) -> list[tuple[Run, ...]]:
    """One instance's runs, matched by seed. Seeds that not every column has are matched in their order."""
    common = set.intersection(*({run.seed for run in runs} for runs in columns))
    ordered = [
        sorted(runs, key=lambda r: (r.seed not in common, r.seed is not None, r.seed)) for runs in columns
    ]
    return list(zip(*ordered, strict=False))
