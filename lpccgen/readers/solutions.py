"""Solvers' solution files, recognised by their content."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.parsers import expat

from lpccgen import limits
from lpccgen.errors import InputError, warn
from lpccgen.readers import description
from lpccgen.readers.text import naming, read_bytes
from lpccgen.readers.words import float_or_nan

_Line = tuple[int, list[str]]  # its number and its words
_Entry = tuple[str, str, object]  # its place, a column's name, and the value as written

_FAILED = re.compile(r"(?i)\b(?:infeasible|unbounded|no (?:integer |feasible )?solution)\b")
_GUROBI_FAILURES = {"3": "infeasible", "4": "infeasible or unbounded", "5": "unbounded"}
_CUT_OFF = "so the file may be cut off; write or copy it again"


@dataclass(frozen=True)
class Solution:
    solver: str  # "Gurobi", "CPLEX", "HiGHS", "SCIP", "CBC", or "plain" for bare names and values
    values: dict[str, float]
    objective: float | None  # as the file states it
    complete: bool  # the file lists every column; otherwise one that it leaves out is 0


def read_solution(path: Path) -> Solution:
    """Refusals and warnings name the file."""
    with naming(path):
        text = read_bytes(path).decode()
        for opening, reader in _READERS:
            if re.match(rf"\s*+(?:{opening})", text, re.IGNORECASE):
                return reader(text)
        return _plain(text)


def _lines(text: str) -> list[_Line]:
    return [(number, words) for number, line in enumerate(text.split("\n"), 1) if (words := line.split())]


def _number(place: str, written: object) -> float:
    value = float_or_nan(str(written).encode(errors="replace"))
    if not abs(value) < limits.INFINITE:
        raise InputError(f"{place}: {str(written)[:60]!r} is not a finite number; write the solution again")
    return value + 0.0


def _values(entries: Iterable[_Entry]) -> dict[str, float]:
    values: dict[str, float] = {}
    for place, name, written in entries:
        if name in values:
            raise InputError(f"{place}: {name!r} has a second value; keep one")
        values[name] = _number(place, written)
    return values


def _entries(lines: Iterable[_Line], size: int, form: str) -> Iterator[_Entry]:
    """From lines of `size` words that start with a name and its value."""
    for number, words in lines:
        if len(words) != size:
            raise InputError(f"line {number}: the line is not `{form}`, {_CUT_OFF}")
        yield f"line {number}", words[0], words[1]


def _no_solution(status: str) -> InputError:
    return InputError(
        f"it holds no solution, as the solver says {status[:80]!r}; give the file of a solved model"
    )


def _check_status(status: str) -> None:
    if _FAILED.search(status):
        raise _no_solution(status)


def _stated(text: str, label: str) -> float | None:
    """The number after the label that starts a line."""
    found = re.search(rf"(?mi)^[ \t]*+{label}[ \t]*+(\S*+)[ \t]*+$", text)
    return _number("the objective", found[1]) if found else None


def _plain(text: str) -> Solution:
    """Gurobi's .sol, MIPLIB's, and bare `name value` lines."""
    lines = [line for line in _lines(text) if not line[1][0].startswith("#")]
    for number, words in lines:
        if words[0] == "=infeas=" or (number == lines[0][0] and math.isnan(float_or_nan(words[-1].encode()))):
            _check_status(" ".join(words).replace("=infeas=", "infeasible"))
        if len(words) != 2:
            raise InputError(
                f"line {number}: the line is not `name value`; give a whole solution file of Gurobi, CPLEX, "
                "HiGHS, SCIP or CBC, or a name and a value on each line"
            )
    values = _values(_entries(lines, 2, "name value"))
    if not values:
        raise InputError(f"it lists no values, {_CUT_OFF}")
    objective = _stated(text, r"#[ \t]*+Objective value[ \t]*+=")
    if objective is None:
        return Solution("plain", values, values.pop("=obj=", None), complete=False)
    if not text[-1].isspace():
        warn(f"line {lines[-1][0]}: the last line has no end, {_CUT_OFF}")
    return Solution("Gurobi", values, objective, complete=True)


def _gurobi_json(text: str) -> Solution:
    table = description.parse(text.encode(), "json")
    summary, listed = table.get("SolutionInfo"), table.get("Vars", [])
    if not isinstance(summary, dict) or not isinstance(listed, list):
        raise InputError("this JSON has no SolutionInfo and Vars; give a solution as Gurobi writes it")
    _check_status(_GUROBI_FAILURES.get(str(summary.get("Status")), ""))
    if "ObjVal" not in summary or summary.get("SolCount") in (0, "0"):
        raise _no_solution(f"status {summary.get('Status')}")
    entries = [_gurobi_entry(f"Vars, entry {number}", entry) for number, entry in enumerate(listed, 1)]
    return Solution("Gurobi", _values(entries), _number("ObjVal", summary["ObjVal"]), complete=False)


def _gurobi_entry(place: str, entry: Any) -> _Entry:
    if not isinstance(entry, dict) or not isinstance(entry.get("VarName"), str) or "X" not in entry:
        raise InputError(f"{place}: VarName or X is missing; write a .sol file instead")
    return place, entry["VarName"], entry["X"]


def _cplex(text: str) -> Solution:
    parser = expat.ParserCreate()
    headers: list[dict[str, str]] = []
    entries: list[_Entry] = []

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
        raise InputError(f"line {error.lineno}: the XML is broken ({problem}), {_CUT_OFF}") from None
    if len(headers) != 1 or "<CPLEXSolution" not in text:
        raise InputError("this XML is not one CPLEX solution; write a single one, not a pool")
    header = headers[0]
    _check_status(header.get("solutionStatusString", ""))
    if header.get("primalFeasible") == "0":
        raise _no_solution('primalFeasible="0"')
    level = header.get("writeLevel", "1")
    if level in ("2", "4"):
        raise InputError("it leaves out the continuous variables; write it with CPLEX's write level at 1")
    objective = _number("objectiveValue", header["objectiveValue"]) if "objectiveValue" in header else None
    return Solution("CPLEX", _values(entries), objective, complete=level != "3")


def _highs(text: str) -> Solution:
    """The raw style, and the sparse one, which has a negative count and an index after each value."""
    head, *rest = re.split(r"(?mi)^[ \t]*+#[ \t]++Columns[ \t]++(-?\d{1,12})(.*)", text, maxsplit=1)
    said = [" ".join(words) for _, words in _lines(head)]
    _check_status(" ".join(said[1:2]))
    if failure := next((line for line in said if line.lower() in ("none", "infeasible")), None):
        raise _no_solution(f"{said[1]}; primal values: {failure}")
    if not rest:
        raise InputError(f"it has no `# Columns` line, {_CUT_OFF}")
    count, sparse = abs(int(rest[0])), rest[0].startswith("-") or int(rest[0]) == 0
    lines = _lines("\n" * head.count("\n") + rest[2])
    after = [words[0] for _, words in lines[count : count + 1]]
    if len(lines) < count or (after != ["#"] and (after or not sparse)):
        raise InputError(f"it does not list the {count:,} columns that it announces, {_CUT_OFF}")
    entries = _entries(lines[:count], 2 + sparse, "name value index" if sparse else "name value")
    return Solution("HiGHS", _values(entries), _stated(head, r"Objective[ \t]"), complete=not sparse)


def _highs_pretty(text: str) -> Solution:
    status = re.search(r"(?mi)^[ \t]*+Model status[ \t]*+:(.*)", text)
    _check_status(status[1].strip() if status else "")
    objective = _stated(text, r"Objective value[ \t]*+:")
    if objective is None:
        raise InputError(f"it has no objective value, {_CUT_OFF}")
    entries: list[_Entry] = []
    for number, words in _lines(text)[2:]:
        if len(words) == 1:  # Rows
            break
        numbers = [word for word in words[1:-1] if not word.isalpha() or word.lower() in ("inf", "nan")]
        if len(numbers) < 3:
            raise InputError(f"line {number}: the column has no value; give the file of a solved model")
        entries.append((f"line {number}", words[-1], numbers[2]))  # after its two bounds
    return Solution("HiGHS", _values(entries), objective, complete=True)


def _scip(text: str) -> Solution:
    lines = _lines(text)
    while lines and lines[0][1][0].lower() in ("solution", "no"):
        _check_status(" ".join(lines.pop(0)[1]))
    objective = _stated(text, r"objective value[ \t]*+:")
    if objective is None:
        raise InputError(f"it has no objective value, {_CUT_OFF}")
    # SCIP reads lines without the cost too, so only a file that has costs must have one on each line.
    size = 2 + ("(obj:" in text)
    entries = _entries(lines[1:], size, "name value (obj:cost)")
    return Solution("SCIP", _values(entries), objective, complete=False)


def _cbc(text: str) -> Solution:
    (first, heading), *lines = _lines(text)
    status = " ".join(heading).rpartition(" - ")[0]
    _check_status(status)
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
    values = _values(_entries(parts[-1], 3, "index name value dual"))
    return Solution("CBC", values, _number(f"line {first}", heading[-1]), complete=False)


_READERS: list[tuple[str, Callable[[str], Solution]]] = [
    (r"\{\s*+\"", _gurobi_json),
    (r"<", _cplex),
    (r"Model[ \t]++status", _highs),
    (r"Columns\s++Index", _highs_pretty),
    (r"solution[ \t]++status|objective[ \t]++value[ \t]*+:", _scip),
    (r"[^#\n]*?[ \t]-[ \t]++objective[ \t]++value[ \t]", _cbc),
]
