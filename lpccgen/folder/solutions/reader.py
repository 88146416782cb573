"""Solvers' solution files, recognised by their content."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

from lpccgen.core.errors import InputError, warn
from lpccgen.folder.solutions import glpk
from lpccgen.folder.solutions.values import (
    CUT_OFF,
    Entry,
    Solution,
    apparent_rounding,
    by_name,
    check_status,
    finite,
    no_solution,
    rounding_to,
)
from lpccgen.inputs import description
from lpccgen.inputs.parsing.blocks import filled_lines
from lpccgen.inputs.parsing.text import naming, read_bytes
from lpccgen.inputs.parsing.words import float_or_nan
from lpccgen.support.spelling import from_cell, from_words

_Line = tuple[int, list[str]]  # its number and its words

_OUR_HEADING = "# Objective value = "
# Lines that are values, though they start like comments. We write every value with a point or an exponent.
_HASH_WORD = re.compile(r"\s*+#\S++\s++-?\d\S*+\s*+")
_HASH_NAME = re.compile(r" *+#.* -?\d++[.e][-+e\d]++\s*+")
_OUR_VALUE = re.compile(r"-?\d++[.e][-+e\d]++")
_GUROBI_FAILURES = {"3": "infeasible", "4": "infeasible or unbounded", "5": "unbounded"}
_HIGHS_PRETTY_DIGITS, _CBC_DIGITS = 6, 8


__all__ = ["Solution", "read_solution"]


def read_solution(path: Path) -> Solution:
    """Refusals and warnings name the file."""
    with naming(path):
        text = read_bytes(path).decode()
        for opening, reader in _READERS:
            if re.match(rf"\s*+(?:{opening})", text, re.IGNORECASE):
                return reader(text)
        return _plain(text)


def _lines(text: str) -> list[_Line]:
    return [(number, line.split()) for number, line in filled_lines(text)]


def _entries(lines: Iterable[_Line], size: int, form: str) -> Iterator[Entry]:
    """From lines of `size` words that start with a name and its value."""
    for number, words in lines:
        if len(words) != size:
            raise InputError(f"line {number}: the line is not `{form}`, {CUT_OFF}")
        yield f"line {number}", words[0], words[1]


def _stated(text: str, label: str) -> float | None:
    """The number after the label that starts a line."""
    found = re.search(rf"(?mi)^[ \t]*+{label}[ \t]*+(\S*+)[ \t]*+$", text)
    return finite("the objective", found[1]) if found else None


def _plain(text: str) -> Solution:
    """Gurobi's .sol and our .txt, MIPLIB's, and bare `name value` lines."""
    objective = _stated(text, r"#[ \t]*+Objective value[ \t]*+=")
    if objective is None:
        lines = [(number, line.split()) for number, line in filled_lines(text) if line.lstrip()[0] != "#"]
    else:
        lines = _named_lines(text)
    for number, words in lines:
        if words[0] == "=infeas=" and (objective is None or len(words) == 1):
            check_status("infeasible")
        if number == lines[0][0] and math.isnan(float_or_nan(words[-1].encode())):
            check_status(" ".join(words))
        if len(words) != 2:
            raise InputError(
                f"line {number}: the line is not `name value`; give a whole solution file of Gurobi, CPLEX, "
                "HiGHS, SCIP, CBC or GLPK, or a name and a value on each line"
            )
    entries = list(_entries(lines, 2, "name value"))
    if not entries:
        raise InputError(f"it lists no values, {CUT_OFF}")
    if objective is None:
        stated = by_name(entry for entry in entries if entry[1] == "=obj=").get("=obj=")
        return _as_printed(
            "plain", [entry for entry in entries if entry[1] != "=obj="], stated, complete=False
        )
    if not text[-1].isspace():
        warn(f"line {lines[-1][0]}: the last line has no end, {CUT_OFF}")
    return _as_printed("Gurobi", entries, objective, complete=True)


def _under_obj(text: str) -> Solution:
    """Our .sol, which is MIPLIB's form with spaces in names. Others may leave out the zeros."""
    (first, heading), *written = filled_lines(text)
    lines = [(number, _name_and_value(line.lstrip())) for number, line in written if line.lstrip()[0] != "#"]
    if len(heading.split()) != 2 or not lines or not all(_OUR_VALUE.fullmatch(w[-1]) for _, w in lines):
        return _plain(text)
    if not text[-1].isspace():
        warn(f"line {lines[-1][0]}: the last line has no end, {CUT_OFF}")
    entries = list(_entries(_unquoted(lines), 2, "name value"))
    return _as_printed("plain", entries, finite(f"line {first}", heading.split()[1]), complete=False)


def _named_lines(text: str) -> list[_Line]:
    """Under a stated objective, a name is all that comes before the value, since we write the user's names.

    They may hold spaces, and start with #. Their spaces are evened out, unless that makes two the same.
    """
    is_ours = text.startswith(_OUR_HEADING)
    written = [
        (number, line)
        for number, line in filled_lines(text)
        if line.lstrip()[0] != "#"
        or _HASH_WORD.fullmatch(line)
        or (is_ours and number > 1 and _HASH_NAME.fullmatch(line))
    ]
    return _unquoted([(number, _name_and_value(line)) for number, line in written])


def _unquoted(lines: list[_Line]) -> list[_Line]:
    evened = [(n, [" ".join(w[0].split()), *w[1:]]) if from_words(w[0]) == w[0] else (n, w) for n, w in lines]
    if len({words[0] for _, words in evened}) == len(lines):
        lines = evened
    return [(number, [from_words(words[0]), *words[1:]]) for number, words in lines]


def _name_and_value(line: str) -> list[str]:
    line = line.rstrip()
    value = line.rsplit(None, 1)[-1]
    return [line[: -len(value) - 1], value] if len(value) < len(line) else [value]


def _as_printed(solver: str, entries: list[Entry], objective: float | None, *, complete: bool) -> Solution:
    values = by_name(entries)
    return Solution(solver, values, objective, complete, apparent_rounding(entries, values))


def _our_csv(text: str) -> Solution:
    rows = csv.reader(found[0] for found in re.finditer(r".*+\n|.++", text))
    entries: list[Entry] = []
    try:
        for row in (row for row in rows if any(map(str.strip, row))):
            if len(row) != 2:
                raise InputError(f"line {rows.line_num}: the line is not `name,value`, {CUT_OFF}")
            entries.append((f"line {rows.line_num}", from_cell(row[0]), row[1]))
    except csv.Error as error:
        raise InputError(f"line {rows.line_num}: the CSV is broken ({error}), {CUT_OFF}") from None
    return _as_printed("plain", entries[1:], None, complete=True)


def _cbc_csv(text: str) -> Solution:
    """CBC does not quote a name that holds a comma."""
    lines = [(number, " ".join(words).rsplit(",", 1)) for number, words in _lines(text)[1:]]
    values = by_name(_entries(lines, 2, "name,value"))
    return Solution("CBC", values, None, False, rounding_to(_CBC_DIGITS, values))


def _json(text: str) -> Solution:
    """Gurobi's, or ours."""
    table = description.parse(text.encode(), "json")
    if not isinstance(values := table.get("values"), dict):
        return _gurobi_json(table)
    check_status(str(table.get("status", "")))
    objective = None if table.get("objective") is None else finite("objective", table["objective"])
    added = table["added"] if isinstance(table.get("added"), dict) else {}
    entries = [("values", name, value) for name, value in (*values.items(), *added.items())]
    return _as_printed("plain", entries, objective, complete=True)


def _gurobi_json(table: dict[str, Any]) -> Solution:
    summary, listed = table.get("SolutionInfo"), table.get("Vars", [])
    if not isinstance(summary, dict) or not isinstance(listed, list):
        raise InputError("this JSON has no SolutionInfo and Vars; give a solution as Gurobi writes it")
    check_status(_GUROBI_FAILURES.get(str(summary.get("Status")), ""))
    if "ObjVal" not in summary or summary.get("SolCount") in (0, "0"):
        raise no_solution(f"status {summary.get('Status')}")
    entries = [_gurobi_entry(f"Vars, entry {number}", entry) for number, entry in enumerate(listed, 1)]
    return Solution("Gurobi", by_name(entries), finite("ObjVal", summary["ObjVal"]), complete=False)


def _gurobi_entry(place: str, entry: Any) -> Entry:
    if not isinstance(entry, dict) or not isinstance(entry.get("VarName"), str) or "X" not in entry:
        raise InputError(f"{place}: VarName or X is missing; write a .sol file instead")
    return place, entry["VarName"], entry["X"]


def _cplex(text: str) -> Solution:
    parser = expat.ParserCreate()
    headers: list[dict[str, str]] = []
    entries: list[Entry] = []

    def refuse_doctype(*_: object) -> None:
        raise InputError(
            f"line {parser.CurrentLineNumber}: a DOCTYPE is not read; give the file as CPLEX writes it"
        )

    def start(tag: str, attributes: dict[str, str]) -> None:
        place = f"line {parser.CurrentLineNumber}"
        if tag == "header":
            headers.append(attributes)
        elif tag == "variable":
            if not {"name", "value"} <= attributes.keys():
                raise InputError(f"{place}: the variable lacks a name or a value; write the solution again")
            entries.append((place, attributes["name"], attributes["value"]))

    parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse_doctype, start
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        problem = expat.ErrorString(error.code)
        raise InputError(f"line {error.lineno}: the XML is broken ({problem}), {CUT_OFF}") from None
    if len(headers) != 1 or "<CPLEXSolution" not in text:
        raise InputError("this XML is not one CPLEX solution; write a single one, not a pool")
    header = headers[0]
    check_status(header.get("solutionStatusString", ""))
    if header.get("primalFeasible") == "0":
        raise no_solution('primalFeasible="0"')
    level = header.get("writeLevel", "1")
    if level in ("2", "4"):
        raise InputError("it leaves out the continuous variables; write it with CPLEX's write level at 1")
    objective = finite("objectiveValue", header["objectiveValue"]) if "objectiveValue" in header else None
    return Solution("CPLEX", by_name(entries), objective, complete=level != "3")


def _highs(text: str) -> Solution:
    """The raw style, and the sparse one, which has a negative count and an index after each value."""
    head, *rest = re.split(r"(?mi)^[ \t]*+#[ \t]++Columns[ \t]++(-?\d{1,12})(.*)", text, maxsplit=1)
    said = [" ".join(words) for _, words in _lines(head)]
    check_status(" ".join(said[1:2]))
    if failure := next((line for line in said if line.lower() in ("none", "infeasible")), None):
        raise no_solution(f"{said[1]}; primal values: {failure}")
    if not rest:
        raise InputError(f"it has no `# Columns` line, {CUT_OFF}")
    count, sparse = abs(int(rest[0])), rest[0].startswith("-") or int(rest[0]) == 0
    lines = _lines("\n" * head.count("\n") + rest[2])
    # The next section's heading follows the columns. Only the sparse style may end without one.
    ends_well = lines[count][1][0] == "#" if len(lines) > count else sparse
    if len(lines) < count or not ends_well:
        raise InputError(f"it does not list the {count:,} columns that it announces, {CUT_OFF}")
    size, form = (3, "name value index") if sparse else (2, "name value")
    entries = _entries(lines[:count], size, form)
    return Solution("HiGHS", by_name(entries), _stated(head, r"Objective[ \t]"), complete=not sparse)


def _highs_pretty(text: str) -> Solution:
    status = re.search(r"(?mi)^[ \t]*+Model status[ \t]*+:(.*)", text)
    check_status(status[1].strip() if status else "")
    objective = _stated(text, r"Objective value[ \t]*+:")
    if objective is None:
        raise InputError(f"it has no objective value, {CUT_OFF}")
    entries: list[Entry] = []
    for number, words in _lines(text)[2:]:
        if len(words) == 1:  # Rows
            break
        numbers = [word for word in words[1:-1] if not word.isalpha() or word.lower() in ("inf", "nan")]
        if len(numbers) < 3:
            raise InputError(f"line {number}: the column has no value; give the file of a solved model")
        entries.append((f"line {number}", words[-1], numbers[2]))  # after its two bounds
    values = by_name(entries)
    return Solution("HiGHS", values, objective, True, rounding_to(_HIGHS_PRETTY_DIGITS, values))


def _scip(text: str) -> Solution:
    lines = _lines(text)
    while lines and lines[0][1][0].lower() in ("solution", "no"):
        check_status(" ".join(lines.pop(0)[1]))
    objective = _stated(text, r"objective value[ \t]*+:")
    if objective is None:
        raise InputError(f"it has no objective value, {CUT_OFF}")
    # SCIP reads lines without the cost too, so only a file that has costs must have one on each line.
    size = 3 if "(obj:" in text else 2
    entries = _entries(lines[1:], size, "name value (obj:cost)")
    return Solution("SCIP", by_name(entries), objective, complete=False)


def _cbc(text: str) -> Solution:
    (first, heading), *lines = _lines(text)
    status = " ".join(heading).rpartition(" - ")[0]
    check_status(status)
    parts: list[list[_Line]] = [[]]
    last = -1
    for number, words in lines:
        words = " ".join(words).removeprefix("**").split()  # CBC marks a value outside its bounds
        if not words or not re.fullmatch(r"[0-9]{1,12}", words[0]):
            raise InputError(f"line {number}: the line has no index; give the file as CBC writes it")
        if int(words[0]) <= last:  # with `-printingOptions all`, the rows come first
            parts.append([])
        if len(parts) > 2 or (len(parts) == 2 and not parts[1] and int(words[0]) > 0):
            raise InputError(f"line {number}: the index is out of order; give the file as CBC writes it")
        last = int(words[0])
        parts[-1].append((number, words[1:]))
    values = by_name(_entries(parts[-1], 3, "index name value dual"))
    return Solution(
        "CBC", values, finite(f"line {first}", heading[-1]), False, rounding_to(_CBC_DIGITS, values)
    )


_READERS: list[tuple[str, Callable[[str], Solution]]] = [
    (r"\{\s*+\"", _json),
    (r"=obj=[ \t]", _under_obj),
    (r"variable,value\s", _our_csv),
    (r"name,solution\s", _cbc_csv),
    (r"Problem:.*+\s++Rows:", glpk.printed),
    (r"GLPK \S++[ \t]++- SENSITIVITY", glpk.sensitivity),
    (r"c Problem:|s (?:bas|ipt|mip) \d++ \d|\d++ \d++ : Number of columns", glpk.nameless),
    (r"<", _cplex),
    (r"Model[ \t]++status", _highs),
    (r"Columns\s++Index", _highs_pretty),
    (r"solution[ \t]++status|objective[ \t]++value[ \t]*+:", _scip),
    (r"[^#\n]*?[ \t]-[ \t]++objective[ \t]++value[ \t]", _cbc),
]
