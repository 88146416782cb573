"""What a solver's log says, recognised by its content. Values are in the sense of the file that was solved.

A log has an ending only if its whole closing report is there, so no number comes from a line cut short.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from lpccgen.core import limits

# "limit" is any limit. "unstated" is a log that leaves the status to the solution file. Empty means cut off.
Ending = Literal[
    "", "optimal", "infeasible", "unbounded", "infeasible or unbounded", "limit", "failed", "unstated"
]


@dataclass
class Log:
    program: str = ""  # empty if the log is no known solver's
    version: str = ""
    ending: Ending = ""
    words: str = ""  # the ending, as the solver put it
    objective: float | None = None  # only that of a solution
    bound: float | None = None
    bound_rounding: float = 0.0  # where it is printed with few decimals
    seconds: float | None = None
    nodes: float | None = None
    rows: float | None = None
    columns: float | None = None
    gap: float | None = None
    time_limit: float | None = None
    threads: float | None = None
    options: str = ""
    machine: str = ""


_ENDINGS: list[tuple[str, Ending]] = [
    (r"infeasible or unbounded|unbounded or infeasible|no dual feasible", "infeasible or unbounded"),
    (r"error|numeric|abandoned|difficulties|sub-optimal|non-optimal|unscaled", "failed"),
    (r"gap limit|gap tolerance", "optimal"),
    (r"limit|stopped|interrupt|aborted", "limit"),
    (r"unbounded", "unbounded"),
    (r"infeasible|no (?:primal |integer )?feasible", "infeasible"),
    (r"optimal", "optimal"),
]
_FAILURE = (
    r"(?i)^(.*(?:segmentation fault|core dumped|^aborted|^killed|out of memory|bad_alloc|assertion"
    r"|\berror\b(?! +(?:1217|3003):)(?! *:? +[-+]?\d\.\d)).*)"
)


def read_log(text: str) -> Log:
    text = text.replace("\r\n", "\n")
    text = text[: text.rfind("\n") + 1]
    for program, banner, read in _READERS:
        if banners := list(re.finditer(banner, text, re.MULTILINE)):
            # Some solvers append to a log. The last run is the one that wrote the solution.
            start = max((found.start() for found in banners if found[1]), default=0)
            log = read(text[start:])
            log.program, log.version = program, _last(banner, text) or log.version
            return _settled(log, text[start:])
    return _settled(Log(), text)


def number(word: str) -> float | None:
    """None for what is no number, or is a solver's infinity."""
    try:
        value = float(word)
    except ValueError:
        return None
    return value + 0.0 if math.isfinite(value) and abs(value) < limits.INFINITE else None


def ending_of(words: str) -> Ending:
    if not words:
        return ""
    return next((ending for pattern, ending in _ENDINGS if re.search(pattern, words, re.I)), "failed")


def _settled(log: Log, text: str) -> Log:
    log.ending = log.ending or ending_of(log.words)
    if not log.ending and (failure := _last(_FAILURE, text[-2000:])):
        log.ending, log.words = "failed", failure
    if log.ending not in ("optimal", "limit", "unstated"):
        log.objective = log.bound = None
    return log


def _last(pattern: str, text: str) -> str:
    found = [words for words in re.findall(pattern, text, re.MULTILINE) if words]
    return found[-1].strip() if found else ""


def _value(pattern: str, text: str) -> float | None:
    return number(_last(pattern, text))


def _settings(pattern: str, text: str) -> str:
    """From a pattern with a name and a value."""
    return " ".join(f"{name}={value}" for name, value in re.findall(pattern, text, re.MULTILINE))


def _highs(text: str) -> Log:
    size = r"^(?:LP|MIP) .* has "
    log = Log(
        rows=_value(size + r"(\d+) rows?;", text),
        columns=_value(size + r"\d+ rows?; (\d+) col", text),
        gap=_value(r"^Set option mip_rel_gap to (\S+)", text),
        time_limit=_value(r"^Set option time_limit to (\S+)", text),
        threads=_value(r"^Set option threads to (\S+)", text),
        options=_settings(r"^Set option (?!\w+_file )(\w+) to (\S+)", text),
    )
    report = text.partition("\nSolving report\n")[2]
    if re.search(r"(?m)^  LP iterations", report):
        log.words = _last(r"^  Status +(.*)", report)
        log.objective = _value(r"^  Primal bound +(\S+)", report)
        log.bound = _value(r"^  Dual bound +(\S+)", report)
        log.seconds = _value(r"^  Timing +(\S+)", report)
        log.nodes = _value(r"^  Nodes +(\d+)", report)
    elif "\nHiGHS run time" in text:
        log.words = _last(r"^Model +status +: (.*)", text)
        log.seconds = _value(r"^HiGHS run time +: +(\S+)", text)
        if log.words == "Optimal":
            log.objective = log.bound = _value(r"^Objective value +: +(\S+)", text)
    return log


def _scip(text: str) -> Log:
    is_whole = re.search(r"(?m)^Dual Bound +:.*\nGap +:", text)
    return Log(
        words=_last(r"^SCIP Status +:.*\[(.*)\]", text) if is_whole else "",
        objective=_value(r"^Primal Bound +: (\S+)", text),
        bound=_value(r"^Dual Bound +: (\S+)", text),
        seconds=_value(r"^Solving Time \(sec\) +: +(\S+)", text),
        nodes=_value(r"^Solving Nodes +: (?:\d+ \(total of )?(\d+)", text),
        rows=_value(r"^original problem has .* and (\d+) constraints", text),
        columns=_value(r"^original problem has (\d+) variables", text),
        gap=_value(r"^limits/gap = (\S+)", text),
        time_limit=_value(r"^limits/time = (\S+)", text),
        options=_settings(r"^(\w+/[\w/]+) = (\S+)$", text),
    )


def _cbc(text: str) -> Log:
    log = Log(
        objective=_value(r"^Objective value: +(\S+)", text),
        bound=_value(r"^(?:Upper|Lower) bound: +(\S+)", text),
        seconds=_value(r"^Total time .*\(Wallclock seconds\): +(\S+)", text),
        nodes=_value(r"^Enumerated nodes: +(\d+)", text),
        rows=_value(r"^Problem .* has (\d+) rows", text),
        columns=_value(r"^Problem .* has \d+ rows, (\d+) columns", text),
        gap=_value(r"^ratioGap was changed from \S+ to (\S+)", text),
        time_limit=_value(r"^seconds was changed from \S+ to (\S+)", text),
        threads=_value(r"^threads was changed from \S+ to (\S+)", text),
        options=_settings(r"^(?:Option for )?(\w+) (?:was )?changed from \S+ to (\S+)$", text),
    )
    if log.seconds is None:
        return log
    if log.bound is not None:
        log.bound_rounding = 0.5e-3
    log.words = _last(r"^Result - (.*)", text) or _last(r"^Problem is (infeasible|unbounded)", text)
    if not log.words and "Pre-processing says infeasible" in text:
        log.words = "infeasible"  # as its solution file says, since the relaxation was bounded
    if not log.words:
        log.words = _last(r"^(Optimal|Stopped)[\w ]* objective \S+ - \d+ iterations", text)
        log.objective = _value(r"^Optimal objective (\S+) - ", text)
    if log.words in ("Optimal", "Optimal solution found"):
        log.bound, log.bound_rounding = log.objective, 0.0
    if not log.words:
        log.ending, log.words = "failed", _last(r"^\*\* (.*)", text) or "it solved nothing"
    return log


def _glpk(text: str) -> Log:
    size = re.search(r"(?m)^(\d+) rows?, (\d+) columns?,", text)
    arguments = _last(r"command line:\n((?: .*\n)+)", text)
    log = Log(
        seconds=_value(r"^Time used: +(\S+)", text),
        rows=number(size[1]) if size else None,
        columns=number(size[2]) if size else None,
        gap=_value(r"--mipgap\s+(\S+)", arguments),
        time_limit=_value(r"--tmlim\s+(\S+)", arguments),
        options=" ".join(re.sub(r"--(?:lp|freemps|output|log)\s+\S+", "", arguments).split()),
    )
    if log.seconds is None:
        return log
    log.words = _last(r"^([A-Z ]*(?:SOLUTION|EXCEEDED|REACHED)[A-Z ;]*)$", text) or "it gave no status"
    is_mip = "\nGLPK Integer Optimizer" in text
    if is_mip and "UNBOUNDED" in log.words:  # it speaks of the relaxation
        log.ending = "infeasible or unbounded"
    elif is_mip and log.words.startswith("OPTIMAL"):
        log.ending, log.words = "failed", "it stopped after the relaxation"
    line = r"(?m)^\+ *\d+: (?:mip =|>>>>>) +(not found yet|\S+) [<>]= +(tree is empty|\S+).*\((\d+); (\d+)\)"
    if progress := re.findall(line, text):
        objective, bound, open_nodes, closed_nodes = progress[-1]
        log.objective, log.nodes = number(objective), int(open_nodes[:15]) + int(closed_nodes[:15])
        log.bound = log.objective if bound == "tree is empty" else number(bound)
    elif "OPTIMAL" in log.words:
        last_value = r"(?:^Objective value =|^[* #]? *\d+: obj =) +(\S+)"
        log.objective = log.bound = _value(last_value, text)
        log.nodes = 0 if is_mip else None
    return log


def _gurobi(text: str) -> Log:
    log = Log(
        seconds=_value(r"^(?:Explored|Solved in|Stopped in|Barrier \w+) .* (\S+) seconds", text),
        nodes=_value(r"^Explored (\d+) nodes", text),
        rows=_value(r"^Optimize a model with (\d+) rows", text),
        columns=_value(r"^Optimize a model with \d+ rows, (\d+) columns", text),
        gap=_value(r"^(?:MIPGap +|Optimal solution found \(tolerance )([^\s)]+)", text),
        time_limit=_value(r"^TimeLimit +(\S+)", text),
        threads=_value(r"using up to (\d+) threads", text),
        options=_settings(r"^ *(\w+) +(\S+)$", _last(r"^Non-default parameters:\n((?:.+\n)+)", text)),
        machine=_last(r"^CPU model: ([^,\n]*)", text),
    )
    status = (
        r"^(Optimal (?:solution found|objective)|Model is \w+(?: or \w+)?$|(?:Infeasible|Unbounded).* model"
        r"|[\w ]+ limit reached|Solve interrupted|Sub-optimal termination|Numerical trouble encountered)"
    )
    if re.search(r"(?m)^Best objective .*, gap", text):
        log.words = _last(status, text) or "it gave no status"
        log.objective = _value(r"^Best objective (\S+),", text)
        log.bound = _value(r"^Best objective \S+, best bound (\S+),", text)
    elif log.nodes is None and "\nVariable types:" not in text:
        log.words = _last(status, text)
        log.objective = log.bound = _value(r"^Optimal objective +(\S+)", text)
    return log


def _cplex(text: str) -> Log:
    """The interactive program's. The library's has no closing report, but gives the time of a MIP."""
    log = Log(
        version=_last(r"Interactive Optimizer (\d\S+)", text),
        seconds=_value(r"Solution time = +(\S+)", text),
        nodes=_value(r"Solution time = .* Nodes = (\d+)", text),
        bound=_value(r"Current MIP best bound = +(\S+)", text),
        gap=_value(r"^CPXPARAM_MIP_Tolerances_MIPGap +(\S+)", text),
        time_limit=_value(r"^CPXPARAM_TimeLimit +(\S+)", text),
        threads=_value(r"using up to (\d+) threads", text),
        options=_settings(r"^CPXPARAM_(?!Read_)(\w+) +(\S+)", text),
    )
    report = _last(r"(?:^|> )((?:MIP|Presolve|Barrier|Network|Sifting|\w+ simplex) - .*)", text)
    if report and log.seconds is not None:
        log.words = report.partition(":")[0]
        if re.search(r"(?i)optimal|integer feasible", log.words):
            log.objective = _value(r"Objective = +(\S+)", report)
        if log.bound is None and ending_of(log.words) == "optimal":
            log.bound = log.objective
    elif not report and "Interactive Optimizer" not in text and "CPLEX Error" not in text:
        log.seconds = _value(r"^Total \(root\+branch&cut\) = +(\S+)", text)
        decimal = r"-?\d++\.\d{4}(?:e[-+]\d+)?"
        bound = _last(rf" {decimal} ++({decimal}) ++(?:\d++ ++)?[\d.]++%", text)
        log.bound = number(bound)
        log.bound_rounding = 0.5e-4 * (abs(log.bound or 0) if "e" in bound else 1)
        if log.seconds is not None or not re.search(r"MIP|incumbent", text):
            log.ending = "unstated"
    return log


def with_cplex_header(log: Log, solution: str) -> None:
    """Completes a log of CPLEX's library from the start of its solution file."""
    if words := _last(r'solutionStatusString="([^"]*)"', solution):
        log.words, log.ending = words, ending_of(words)
        log.nodes = _value(r'MIPNodes="(\d+)"', solution)
        has_solution = 'primalFeasible="1"' in solution and log.ending in ("optimal", "limit")
        log.objective = _value(r'objectiveValue="([^"]*)"', solution) if has_solution else None
        if log.ending == "optimal" and "tolerance" not in words:
            log.bound, log.bound_rounding = log.objective, 0.0
        elif not has_solution:
            log.bound = None


_READERS: list[tuple[str, str, Callable[[str], Log]]] = [
    ("gurobi", r"^Gurobi Optimizer version (\S+)|^Gurobi \S+ .* logging started", _gurobi),
    ("cplex", r"^Version identifier: (\S+)|Interactive Optimizer|^CPXPARAM_", _cplex),
    ("scip", r"^SCIP version (\S+)|^SCIP Status", _scip),
    ("cbc", r"^Welcome to the CBC MILP Solver *\n(?:Version: (\S+))?", _cbc),
    ("glpk", r"^GLPSOL.*Solver,? v?(\S+)", _glpk),
    ("highs", r"^Running HiGHS (\S+)", _highs),
]
