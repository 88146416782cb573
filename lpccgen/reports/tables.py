"""The tables that the terminal and the report show."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from lpccgen.folder.records import FileResult
from lpccgen.reports.summary import BEST_MARK, BEST_NOTE, SETTLED, Gaps, Summary
from lpccgen.reports.table import Cell, Number, Table, number
from lpccgen.reports.variant_options import flags_of

_TO_BEST = "to best known"


def mean_gaps(summary: Summary) -> Table:
    """The paper's layout."""

    def cell(gaps: Gaps, instances: int) -> Cell:
        if not gaps.gaps:
            return ", ".join(gaps.left_out) or None
        count = "" if len(gaps.gaps) == instances else f" ({len(gaps.gaps)})"
        return Number(gaps.mean, remark=BEST_MARK + count if gaps.to_best else count)

    rows: list[list[Cell]] = [
        [
            group,
            Number(len(names), "d"),
            *(cell(summary.cells[group, c], len(names)) for c in summary.columns),
        ]
        for group, names in summary.groups.items()
    ]
    header = ["instances", "count", *summary.columns]
    subtitles = ["", "", *map(summary.short_options, summary.columns)]
    notes = option_notes(summary, summary.columns)
    if has_gaps_to_best(summary):
        # CSV holds bare numbers, so the mark needs a column too.
        for row, group in zip(rows, summary.groups, strict=True):
            row.append(Number(max(summary.cells[group, c].to_best for c in summary.columns), "d"))
        return Table([*header, _TO_BEST], rows, [BEST_NOTE, *notes], [*subtitles, ""])
    return Table(header, rows, notes, subtitles)


def has_gaps_to_best(summary: Summary) -> bool:
    return any(cell.to_best for cell in summary.cells.values())


def option_notes(summary: Summary, columns: Sequence[str]) -> list[str]:
    """In full, the options that a column's heading only calls mixed."""
    full = {column: summary.options[summary.variant_of(column)] for column in columns}
    return [f"The options of {c} are {text}" for c, text in full.items() if text != summary.short_options(c)]


def variants(summary: Summary) -> Table:
    """Each variant's solver and options, and the time to make its files beside the time to solve them."""
    files: dict[str, list[FileResult]] = defaultdict(list)
    for (_, variant), (_, result) in summary.file_by_variant.items():
        files[variant].append(result)
    rows: list[list[Cell]] = []
    for variant in summary.variants:
        timed = [r for r in files[variant] if r.path not in summary.disputed and r.status in SETTLED]
        timed = [r for r in timed if summary.solver_seconds(r) is not None]
        rows.append(
            [
                variant,
                summary.solvers_of(variant),
                "exact" if summary.traits[variant].exact else "relaxation",
                Number(len(files[variant]), ",d"),
                Number(len(timed), ",d"),
                number(mean_if_known([r.seconds for r in timed]), ",.3f"),
                number(
                    mean_if_known([summary.folder.making_seconds(r.instance, variant) for r in timed]), ",.3f"
                ),
                summary.options[variant],
            ]
        )
    note = "Times are the verifier's, as arithmetic means over the instances that its solver solved"
    return Table(
        ["variant", "solver", "kind", "instances", "solved", "solve s", "make s", "options"], rows, [note]
    )


def mean_if_known(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known and len(known) == len(values) else None


def gap_statistics(summary: Summary) -> Table:
    rows: list[list[Cell]] = []
    for (group, column), cell in summary.cells.items():
        numbers = (
            [cell.mean, cell.median, cell.deviation, min(cell.gaps), max(cell.gaps)]
            if cell.gaps
            else [None] * 5
        )
        if cell.gaps or cell.left_out:
            rows.append(
                [
                    group,
                    column,
                    Number(len(cell.gaps), "d"),
                    *map(number, numbers),
                    cell.reasons,
                    Number(cell.to_best, "d"),
                ]
            )
    header = ["instances", "variant", "count", "mean", "median", "std. dev.", "min", "max", "left out"]
    if has_gaps_to_best(summary):
        return Table([*header, _TO_BEST], rows)
    return Table(header, [row[:-1] for row in rows])


def values(summary: Summary, names: Sequence[str]) -> Table:
    def cell(name: str, variant: str) -> Cell:
        _, result = summary.file_by_variant.get((name, variant), (None, None))
        if result is None or result.objective is None:
            return result.status.replace("_", " ") if result else None
        return Number(result.objective, ".6f" if not 0 < abs(result.objective) < 1e-3 else ".3e")

    rows = [[name, *(cell(name, variant) for variant in summary.variants)] for name in names]
    return Table(
        ["instance", *summary.variants], rows, subtitles=["", *map(summary.short_options, summary.variants)]
    )


def results(summary: Summary) -> Table:
    entries = {entry.path: entry for entry, _ in summary.files}

    def row(result: FileResult) -> list[Cell]:
        entry = entries[result.path]
        sizes = [Number(size, ",d") for size in (entry.rows, entry.columns, entry.nonzeros, entry.bytes)]
        numbers = (
            number(result.objective, ".6f"),
            number(result.gap_percent),
            number(result.seconds, ".3f"),
        )
        notes = "; ".join(filter(None, [result.detail, *entry.notes]))
        return [
            entry.instance,
            entry.variant,
            entry.format,
            result.solver,
            result.status,
            *numbers,
            *sizes,
            number(result.incumbent, ".6f"),
            number(result.bound, ".6f"),
            notes,
            number(summary.folder.making_seconds(entry.instance, entry.variant), ".3f"),
            number(summary.gap(result) if entry.instance in summary.best_known else None),
            flags_of(entry),
        ]

    header = ["instance", "variant", "format", "solver", "status", "objective", "gap %", "seconds"]
    every = (*summary.results.results, *summary.results.second_opinions)
    return Table(
        [
            *header,
            "rows",
            "columns",
            "nonzeros",
            "bytes",
            "best",
            "bound",
            "notes",
            "make s",
            "gap % to best known",
            "options",
        ],
        [row(r) for r in every if r.path in entries],
    )


def open_checks(summary: Summary) -> Table:
    """Every check that did not pass, failures first."""
    order = {"failed": 0, "warning": 1, "skipped": 2}
    checks = sorted((c for c in summary.checks if c.outcome in order), key=lambda check: order[check.outcome])
    rows = [[check.outcome, check.name, check.instance, check.subject, check.detail] for check in checks]
    return Table(["outcome", "check", "instance", "files", "detail"], rows)
