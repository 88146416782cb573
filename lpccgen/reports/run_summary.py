"""The runs of each solver on each variant, as counts and means.

The shifted geometric mean of t_1, ..., t_n is (prod (t_i + s))^(1/n) - s.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean

from msgspec import Struct

from lpccgen.core.errors import listing
from lpccgen.core.gaps import gap_percent
from lpccgen.folder.folder import Folder
from lpccgen.folder.runs import Run
from lpccgen.reports.table import Cell, Number, Table, number
from lpccgen.reports.variant_options import options_by_variant
from lpccgen.support.wording import counted

TIME_SHIFT, NODE_SHIFT = 1.0, 100.0
LEGEND = (
    f"Times and nodes are shifted geometric means, with shifts of {TIME_SHIFT:g} s and {NODE_SHIFT:g} nodes. "
    "An unsolved run counts as its time limit, and each seed is a run of its own. "
    "The gap is the mean of |bound - best| / |best| at the limit"
)
Column = tuple[str, str]  # solver and variant


class RunSummary(Struct, kw_only=True):
    """One solver on one variant. `runs` is the sum of `solved`, `at_limit`, `false` and `failed`."""

    solver: str
    variant: str
    instances: int
    runs: int
    solved: int
    at_limit: int
    false: int
    failed: int  # it crashed or gave no verdict, or its log cannot be read
    replaced: int  # runs of a file that has changed since, which are in no other figure
    mean_seconds: float | None
    mean_nodes: float | None  # of the runs without a fault that give a count
    mean_gap_percent: float | None  # of the runs at the limit that have a gap
    with_gap: int  # how many those are
    time_shift: float = TIME_SHIFT
    node_shift: float = NODE_SHIFT


def shifted_geometric_mean(values: Iterable[float | None], shift: float) -> float | None:
    """Of the values that are known."""
    logs = [math.log1p(max(value, 0) / shift) for value in values if value is not None]
    return shift * math.expm1(fmean(logs)) if logs else None


def outcome_of(run: Run) -> str:
    if run.fault in ("false", "replaced"):
        return run.fault
    if run.is_solved:
        return "solved"
    return "at limit" if run.status == "time_limit" and not run.fault else "failed"


def gap_left(run: Run) -> float | None:
    gap = gap_percent(run.bound, run.objective) if outcome_of(run) == "at limit" else None
    return gap if gap is not None and math.isfinite(gap) else None


def by_column(runs: Iterable[Run]) -> dict[Column, list[Run]]:
    columns: dict[Column, list[Run]] = defaultdict(list)
    for run in runs:
        columns[run.solver, run.variant].append(run)
    return dict(columns)


def current(runs: Iterable[Run]) -> list[Run]:
    return [run for run in runs if run.fault != "replaced"]


def longest_seconds(runs: Iterable[Run]) -> float | None:
    """What an unsolved run with no limit counts as, so that an early crash never looks quick."""
    times = (time for run in current(runs) for time in (run.seconds, _limit(run)) if time is not None)
    return max(times, default=None)


def counted_seconds(run: Run, longest: float | None) -> float | None:
    if run.is_solved:
        return run.seconds
    if (limit := _limit(run)) is not None:
        return limit
    return run.seconds if outcome_of(run) == "at limit" and run.seconds is not None else longest


def summarise(runs: Sequence[Run]) -> list[RunSummary]:
    longest = longest_seconds(runs)
    return [summarise_column(own, longest) for own in by_column(runs).values()]


def summarise_column(runs: Sequence[Run], longest: float | None) -> RunSummary:
    outcomes, valid = Counter(map(outcome_of, runs)), current(runs)
    gaps = [gap for run in valid if (gap := gap_left(run)) is not None]
    return RunSummary(
        solver=runs[0].solver,
        variant=runs[0].variant,
        instances=len({run.instance for run in valid}),
        runs=len(valid),
        solved=outcomes["solved"],
        at_limit=outcomes["at limit"],
        false=outcomes["false"],
        failed=outcomes["failed"],
        replaced=outcomes["replaced"],
        mean_seconds=shifted_geometric_mean((counted_seconds(run, longest) for run in valid), TIME_SHIFT),
        mean_nodes=shifted_geometric_mean((run.nodes for run in valid if not run.fault), NODE_SHIFT),
        mean_gap_percent=fmean(gaps) if gaps else None,
        with_gap=len(gaps),
    )


def ordered_columns(runs: Iterable[Run], folder: Folder) -> dict[Column, list[Run]]:
    """The exact variants first, and then in the order of the other tables."""
    variants = folder.variants
    order = sorted(variants, key=lambda name: not variants[name].exact)
    place = {name: i for i, name in enumerate(order)}
    columns = by_column(runs)
    return {
        key: columns[key] for key in sorted(columns, key=lambda c: (place.get(c[1], len(place)), c[::-1]))
    }


def mean_making_seconds(runs: Iterable[Run], folder: Folder) -> float | None:
    """Over the same runs as the time to solve, and unknown if that of any file is."""
    times = [folder.making_seconds(run.instance, run.variant) for run in current(runs)]
    return None if None in times else shifted_geometric_mean(times, TIME_SHIFT)


FIGURES = ("runs", "solved", "at limit", "false", "failed", "solve s", "make s", "nodes", "gap %")


def figures(runs: Sequence[Run], folder: Folder, longest: float | None) -> list[Cell]:
    """The cells under FIGURES."""
    line = summarise_column(runs, longest)
    gap: Cell = "no gap known" if line.at_limit else None
    if line.mean_gap_percent is not None:
        gap = Number(
            line.mean_gap_percent, remark=f" ({line.with_gap})" if line.with_gap < line.at_limit else ""
        )
    return [
        *(Number(n, ",d") for n in (line.runs, line.solved, line.at_limit, line.false, line.failed)),
        number(line.mean_seconds, ",.3f"),
        number(mean_making_seconds(runs, folder), ",.3f"),
        number(line.mean_nodes, ",.0f"),
        gap,
    ]


def summary_table(runs: Sequence[Run], folder: Folder) -> Table:
    """A row for each solver and variant. Its notes define the means, and say what is not comparable."""
    longest, options, variants = longest_seconds(runs), options_by_variant(folder.files), folder.variants
    rows: list[list[Cell]] = []
    for (solver, variant), own in ordered_columns(current(runs), folder).items():
        kind = "exact" if variant in variants and variants[variant].exact else "relaxation"
        rows.append([solver, variant, kind, *figures(own, folder, longest), options.get(variant, "")])
    return Table(["solver", "variant", "kind", *FIGURES, "options"], rows, [LEGEND, *caveats(runs)])


def caveats(runs: Sequence[Run]) -> list[str]:
    """Why the rows might not be comparable."""
    valid = current(runs)
    columns, lines = by_column(valid), []
    if replaced := len(runs) - len(valid):
        lines.append(
            f"Left out: {counted(replaced, 'run')} whose file has changed since; run the scripts again"
        )
    every = len({run.instance for run in valid})
    covered = {column: len({run.instance for run in own}) for column, own in columns.items()}
    if fewer := [f"{name_of(column)} has {n:,}" for column, n in covered.items() if n < every]:
        lines.append(f"The rows cover different instances: of {every:,}, {listing(fewer, 6)}")
    settings: dict[str, Callable[[Run], str]] = {
        "time limits": lambda run: "none known" if _limit(run) is None else f"{run.time_limit:g} s",
        "machines": lambda run: run.machine or "unknown",
        "target gaps": lambda run: "unknown" if run.gap is None else f"{run.gap:g}",
        "numbers of threads": lambda run: "not set" if run.threads is None else str(run.threads),
    }
    for what, value_of in settings.items():
        if len(values := {value_of(run) for run in valid}) > 1:
            users = {
                v: [c for c, own in columns.items() if v in map(value_of, own)] for v in sorted(values)[:6]
            }
            parts = [f"{value} ({listing(list(map(name_of, those)), 3)})" for value, those in users.items()]
            lines.append(f"The runs had {len(values):,} different {what}: {'; '.join(parts)}")
    if len({frozenset(run.seed for run in own) for own in columns.values()}) > 1:
        lines.append("The rows have different seeds")
    if unlimited := sum(outcome_of(run) in ("false", "failed") and _limit(run) is None for run in valid):
        lines.append(
            f"With no time limit known, {counted(unlimited, 'false or failed run')} took the longest "
            "time or limit of any run in the means"
        )
    if untimed := sum(run.is_solved and run.seconds is None for run in valid):
        lines.append(f"In no mean of times and no profile: {counted(untimed, 'solved run')} without a time")
    return lines


def name_of(column: Column) -> str:
    return " on ".join(column)


def _limit(run: Run) -> float | None:
    return run.time_limit if run.time_limit is not None and math.isfinite(run.time_limit) else None
