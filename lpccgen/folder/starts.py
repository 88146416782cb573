"""A solution as each solver reads a start: DIR/starts/NAME.SOLVER.EXTENSION, or in starts/LABEL/."""

import re
from xml.sax.saxutils import quoteattr, unescape

from lpccgen.core.solvers import SOLVERS, Solver, StartFormat
from lpccgen.folder.files import file_stem
from lpccgen.folder.folder import Folder
from lpccgen.folder.ledger import State
from lpccgen.folder.records import FileEntry

Values = dict[str, float]  # of every column, by the files' names


def _start_path(instance: str, solver: Solver, form: StartFormat, label: str | None) -> str:
    place = f"starts/{label}" if label else "starts"
    return f"{place}/{file_stem(instance)}.{solver.name}.{form.extension}"


def _start_formats(instance: str, label: str | None) -> dict[str, StartFormat]:
    """By the path of each solver's start."""
    return {_start_path(instance, s, s.start, label): s.start for s in SOLVERS.values() if s.start}


def start_paths(instance: str, label: str | None = None) -> list[str]:
    return list(_start_formats(instance, label))


def start_files(instance: str, values: Values, label: str | None = None) -> dict[str, str]:
    return {path: _text(form, values) for path, form in _start_formats(instance, label).items()}


def _text(form: StartFormat, values: Values) -> str:
    lines = (
        form.line.format(index=index, name=name, xml_name=quoteattr(name), value=value)
        for index, (name, value) in enumerate(values.items())
    )
    return form.head.format(count=len(values)) + "".join(lines) + form.tail


def start_for(folder: Folder, entry: FileEntry, solver: Solver) -> str:
    """The path of the start that this solver should get with this file, or nothing."""
    if solver.start is None or not entry.traits.start:
        return ""
    if entry.sense == "max" and not solver.start.when_maximising:
        return ""
    path = _start_path(entry.instance, solver, solver.start, entry.label)
    return path if folder.ledger.state(path) == State.INTACT else ""


def save_starts(folder: Folder, instance: str, values: Values | None, label: str | None = None) -> None:
    """Without values, the instance's earlier starts are removed."""
    if values is None:
        for path in start_paths(instance, label):
            folder.remove_file(path)
    else:
        for path, text in start_files(instance, values, label).items():
            folder.save_file(path, text)


def values_in(text: str) -> Values:
    """The values of a start that we wrote, for any solver."""
    number = r"(-?\d+\.\d+(?:e[+-]\d+)?|-?\de[+-]\d+)"
    pairs = re.findall(rf'name="(.*)" value="{number}"/>', text)
    if pairs:
        return {unescape(name): float(value) for name, value in pairs}
    return {name: float(value) for name, value in re.findall(rf"^(?:\d* )?(\S+) {number}\n", text, re.M)}
