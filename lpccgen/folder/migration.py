"""Fills in the fields that records up to commit 4d16b6d held only as sentences.

This is the only code that reads our own prose. The patterns quote those releases, so they never change.
A record that has its fields is left as it is.
"""

import re

from lpccgen.folder.records import Check, FileEntry

_LOOP_LIMIT = re.compile(
    r"(?:separation stopped at|tightening was cut short by) the time limit of ([\d.]+(?:e[+-]\d+)?) s"
)
_COEFFICIENT = re.compile(r"row \S+ has the coefficient (-?\d+(?:\.\d+)?(?:e[+-]\d+)?), and HiGHS ")
_SOLVERS_OF_SUBJECT = re.compile(r" \([a-z, ]+\)$")
_WRONG_SOLVER = re.compile(r"(HiGHS|SCIP|Gurobi|CPLEX) ")
_FILE_LIMIT = re.compile(r"the time limit of \S+ s was reached")


def migrate_file(entry: FileEntry) -> None:
    for note in entry.notes:
        if entry.loop_time_limit is None and (found := _LOOP_LIMIT.match(note)):
            entry.loop_time_limit = float(found[1])
        if entry.extreme_coefficient is None and (found := _COEFFICIENT.match(note)):
            entry.extreme_coefficient, entry.coefficient_warning = float(found[1]), note


def migrate_checks(checks: list[Check]) -> None:
    for check in checks:
        if check.paths:
            continue
        check.paths = _SOLVERS_OF_SUBJECT.sub("", check.subject).split(", ")
        if check.outcome == "skipped":
            if " gives " in check.detail:
                check.cause = "missing_value"
            elif _FILE_LIMIT.fullmatch(check.detail):
                check.cause = "time_limit"
        elif check.name == "solver" and (found := _WRONG_SOLVER.match(check.detail)):
            check.wrong_solver = found[1].lower()
