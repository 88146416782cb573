"""A result's values as a table or a file. It is quick to import, since `solve` needs it."""

import json
from pathlib import Path

from lpccgen.api.result import Result
from lpccgen.core.errors import InputError
from lpccgen.folder.files import save
from lpccgen.reports.table import Number, Table
from lpccgen.support.spelling import as_words


def save_solution(result: Result, path: Path) -> None:
    require_format(path)
    save(path, _saved(result, path))


def require_format(path: Path) -> None:
    if path.suffix.lower() not in (".json", ".csv", ".sol", ".txt"):
        raise InputError(f"{path}: the name says no format; end it with .json, .csv or .sol")


def value_table(values: dict[str, float], header: tuple[str, str] = ("variable", "value")) -> Table:
    return Table(list(header), [[name, Number(value, ".10g")] for name, value in values.items()])


def _saved(result: Result, path: Path) -> str:
    values, faults = result.values, result.violations
    suffix = path.suffix.lower()
    if suffix == ".json":
        record = {"instance": result.instance, "sense": result.sense, "objective": result.objective}
        return (
            json.dumps(record | {"feasible": not faults, "violations": faults, "values": values}, indent=1)
            + "\n"
        )
    if suffix == ".csv":
        return value_table(values).csv()
    lines = (f"{as_words(name)} {value!r}\n" for name, value in values.items())
    # HiGHS needs =obj= first, and takes no comment. Gurobi and SCIP pass over that line.
    heading = "=obj=" if suffix == ".sol" else "# Objective value ="
    return f"{heading} {result.objective!r}\n" + "".join(lines)
