"""Skipped checks, with one line for each reason."""

from collections import defaultdict

from lpccgen.core.errors import listing, printable
from lpccgen.folder.records import Check
from lpccgen.reports.summary import SETTLED, Summary
from lpccgen.support.wording import counted

_REASONS = {"time_limit": "the time limit was reached", "missing_value": "a value to compare is missing"}


def skip_lines(summary: Summary) -> list[str]:
    """The commonest reason first, each with the variants and instances that it concerns."""
    by_reason: dict[str, list[Check]] = defaultdict(list)
    for check in summary.checks:
        if check.outcome == "skipped":
            by_reason[_REASONS.get(check.cause, check.detail)].append(check)
    variant_of = {entry.path: entry.variant for entry in summary.folder.files}
    settled = {entry.path for entry, result in summary.files if result.status in SETTLED}
    lines = []
    for reason, checks in sorted(by_reason.items(), key=lambda item: -len(item[1])):
        paths = {path for check in checks for path in check.paths if path in variant_of}
        # A comparison names two files, of which the one without a value is the cause.
        variants = sorted({variant_of[path] for path in paths - settled or paths})
        names = list(dict.fromkeys(check.instance for check in checks))
        where = names[0] if len(names) == 1 else counted(len(names), "instance")
        details = {check.detail for check in checks}
        said = details.pop() if len(details) == 1 and checks[0].cause == "time_limit" else reason
        files = f"{listing(variants, 12)} of " if variants else ""
        lines.append(printable(f"{len(checks):,} skipped: {said} ({files}{where})"))
    return lines
