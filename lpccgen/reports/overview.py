"""A folder's results as the text that `verify` prints."""

from lpccgen.core.errors import printable
from lpccgen.reports import tables
from lpccgen.reports.skips import skip_lines
from lpccgen.reports.summary import Summary

_MOST_VALUES, _MOST_REASONS = 20, 6


def overview(summary: Summary) -> str:
    lines = []
    alone = [names[0] for names in summary.groups.values() if len(names) == 1]
    if 0 < len(alone) <= _MOST_VALUES:
        lines.append(f"Objective values\n{tables.values(summary, alone).text()}")
    if summary.columns:
        lines.append(f"Mean gap to the optimum, in percent\n{tables.mean_gaps(summary).text()}")
    unfinished = _at_most(summary.unfinished(), _MOST_VALUES, "results.json has {:,} more that timed out")
    for line in (*summary.not_averaged(), *unfinished, *summary.assumptions(), *summary.proofs()):
        lines.append(printable(f"{line}."))
    lines.append(f"Checks: {summary.tally()}.")
    skips = _at_most(skip_lines(summary), _MOST_REASONS, "results.json has the other reasons ({:,})")
    return "\n".join([*lines, *(f"  {line}" for line in skips)])


def _at_most(lines: list[str], most: int, rest: str) -> list[str]:
    return lines if len(lines) <= most else [*lines[:most], rest.format(len(lines) - most)]
