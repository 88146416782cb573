"""A solution as each solver reads a start: DIR/starts/NAME.SOLVER.EXTENSION."""

import re
from collections.abc import Callable
from pathlib import Path
from xml.sax.saxutils import quoteattr, unescape

from lpccgen.core.catalogue import VARIANTS
from lpccgen.folder.files import file_stem
from lpccgen.folder.ledger import State
from lpccgen.folder.records import FileEntry
from lpccgen.folder.store import Folder, opened

Values = dict[str, float]  # of every column, by the files' names


def _pairs(values: Values) -> str:
    return "".join(f"{name} {value!r}\n" for name, value in values.items())


def _cplex(values: Values) -> str:
    variables = "".join(f'   <variable name={quoteattr(n)} value="{v!r}"/>\n' for n, v in values.items())
    return (
        '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n<CPLEXSolutions version="1.2">\n'
        ' <CPLEXSolution version="1.2">\n  <header solutionName="lpccgen"/>\n'
        f"  <variables>\n{variables}  </variables>\n </CPLEXSolution>\n</CPLEXSolutions>\n"
    )


def _highs(values: Values) -> str:
    """HiGHS skips the objective's line, and works the value out."""
    head = "Model status\nUnknown\n\n# Primal solution values\nFeasible\nObjective 0\n"
    return f"{head}# Columns {len(values)}\n{_pairs(values)}"


def _scip(values: Values) -> str:
    """SCIP skips a line that starts with NAME in any case, and would take `names` or `name_1` for 0."""
    return "".join(f" {name} {value!r}\n" for name, value in values.items())


def _cbc(values: Values) -> str:
    return "".join(f"{k} {name} {value!r}\n" for k, (name, value) in enumerate(values.items()))


_FORMATS: dict[str, tuple[str, Callable[[Values], str]]] = {
    "gurobi": ("mst", _pairs),
    "cplex": ("mst", _cplex),
    "highs": ("sol", _highs),
    "scip": ("sol", _scip),
    "cbc": ("sol", _cbc),
}


def start_path(instance: str, solver: str) -> str | None:
    """None for a solver that takes no start."""
    return f"starts/{file_stem(instance)}.{solver}.{_FORMATS[solver][0]}" if solver in _FORMATS else None


def start_paths(instance: str) -> list[str]:
    return [str(start_path(instance, solver)) for solver in _FORMATS]


def start_files(instance: str, values: Values) -> dict[str, str]:
    return {str(start_path(instance, solver)): text(values) for solver, (_, text) in _FORMATS.items()}


def start_for(folder: Folder, entry: FileEntry, solver: str) -> str:
    """The start that this solver should get with this file, or nothing. Scripts and report both ask here."""
    if solver == "cbc" and entry.sense == "max":
        return ""  # CBC gives its value the wrong sign, and can then call a poor start optimal
    path = start_path(entry.instance, solver) if VARIANTS[entry.variant].start else None
    return path if path and folder.ledger.state(path) == State.INTACT else ""


def write_starts(root: Path, instance: str, values: Values | None) -> None:
    """Without values, the instance's earlier starts are removed."""
    with opened(root) as folder:
        save_starts(folder, instance, values)


def save_starts(folder: Folder, instance: str, values: Values | None) -> None:
    if values is None:
        for path in start_paths(instance):
            folder.remove_file(path)
    else:
        for path, text in start_files(instance, values).items():
            folder.save_file(path, text)


def values_in(text: str) -> Values:
    """Those of a start that we wrote, for any solver."""
    number = r"(-?\d+\.\d+(?:e[+-]\d+)?|-?\de[+-]\d+)"
    pairs = re.findall(rf'name="(.*)" value="{number}"/>', text)
    if pairs:
        return {unescape(name): float(value) for name, value in pairs}
    return {name: float(value) for name, value in re.findall(rf"^(?:\d* )?(\S+) {number}\n", text, re.M)}
