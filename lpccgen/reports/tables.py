"""The tables that the terminal and the report show."""

from collections.abc import Sequence

from lpccgen.folder.records import FileResult
from lpccgen.reports.summary import Gaps, Summary
from lpccgen.reports.table import Cell, Number, Table, number


def mean_gaps(summary: Summary) -> Table:
    """The paper's layout."""

    def cell(gaps: Gaps, instances: int) -> Cell:
        if not gaps.gaps:
            return ", ".join(gaps.left_out) or None
        return Number(gaps.mean, remark="" if len(gaps.gaps) == instances else f" ({len(gaps.gaps)})")

    rows = [
        [
            group,
            Number(len(names), "d"),
            *(cell(summary.cells[group, c], len(names)) for c in summary.columns),
        ]
        for group, names in summary.groups.items()
    ]
    return Table(["instances", "count", *summary.columns], rows)


def gap_statistics(summary: Summary) -> Table:
    rows: list[list[Cell]] = []
    for (group, column), cell in summary.cells.items():
        numbers = (
            [cell.mean, cell.median, cell.deviation, min(cell.gaps), max(cell.gaps)]
            if cell.gaps
            else [None] * 5
        )
        if cell.gaps or cell.left_out:
            rows.append([group, column, Number(len(cell.gaps), "d"), *map(number, numbers), cell.reasons])
    header = ["instances", "variant", "count", "mean", "median", "std. dev.", "min", "max", "left out"]
    return Table(header, rows)


def values(summary: Summary, names: Sequence[str]) -> Table:
    def cell(name: str, variant: str) -> Cell:
        _, result = summary.file_by_variant.get((name, variant), (None, None))
        if result is None or result.objective is None:
            return result.status.replace("_", " ") if result else None
        return Number(result.objective, ".6f" if not 0 < abs(result.objective) < 1e-3 else ".3e")

    return Table(
        ["instance", *summary.variants], [[n, *(cell(n, v) for v in summary.variants)] for n in names]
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
        ]

    header = ["instance", "variant", "format", "solver", "status", "objective", "gap %", "seconds"]
    every = (*summary.results.results, *summary.results.second_opinions)
    return Table(
        [*header, "rows", "columns", "nonzeros", "bytes", "best", "bound", "notes"],
        [row(r) for r in every if r.path in entries],
    )


def open_checks(summary: Summary) -> Table:
    """Every check that did not pass, failures first."""
    order = {"failed": 0, "warning": 1, "skipped": 2}
    checks = sorted((c for c in summary.checks if c.outcome in order), key=lambda check: order[check.outcome])
    rows = [[check.outcome, check.name, check.instance, check.subject, check.detail] for check in checks]
    return Table(["outcome", "check", "instance", "files", "detail"], rows)
