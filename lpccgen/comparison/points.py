"""A run's solution, checked against the file that it solves and, for an exact file, against the instance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lpccgen.comparison.collecting import Found
from lpccgen.core import satisfaction
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.errors import InputError, collecting_warnings
from lpccgen.core.instance import Instance
from lpccgen.core.names import CONSTANT
from lpccgen.folder import stored
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import FileEntry, InstanceEntry
from lpccgen.folder.solutions.reader import Solution, read_solution
from lpccgen.jobs.matching import is_solvers_own
from lpccgen.verifier.reading import read_file


@dataclass(frozen=True)
class Point:
    """A solution that passed its checks."""

    objective: float  # in the file's sense
    error: float  # how far printing and a solver's tolerances may have moved that
    instance_objective: float | None  # if it was found to satisfy the instance too


class PointChecker:
    """For the runs of one instance. Each model is read once."""

    def __init__(self, folder: Folder, instance: InstanceEntry) -> None:
        self._folder, self._entry = folder, instance
        self._models: dict[str, Instance] = {}

    def check(self, found: Found, entry: FileEntry) -> Point | None:
        """Rejects the run if its solution is wrong, and notes what could not be checked."""
        if found.solution is None:
            found.notes.append("it left no solution to check")
            return None
        try:
            with collecting_warnings():
                solution = read_solution(found.solution)
        except InputError as error:
            if not found.run.fault:
                reason = str(error).removeprefix(f"{found.solution}: ")
                found.reject("cut_off", f"its solution cannot be read: {reason}")
            return None
        try:
            return self._checked(found, entry, solution)
        except InputError as error:
            found.notes.append(f"its solution was not checked: {error}")
            return None

    def _checked(self, found: Found, entry: FileEntry, solution: Solution) -> Point | None:
        model = self._model(entry)
        if mismatch := _other_columns(solution, model):
            if entry.is_own and found.is_recorded:  # solvers rename what they cannot spell
                raise InputError(mismatch)
            found.reject("false" if found.is_recorded else "replaced", f"its solution {mismatch}")
            return None
        z, rounding = _values(solution, model, list(model.variables))
        if broken := satisfaction.violations(model, z, uncertainty=rounding):
            found.reject("false", f"its solution violates {entry.path}: {broken[0]}")
            return None
        objective, costs = satisfaction.objective_value(model, z), np.abs(model.objective)
        terms = float(costs @ np.abs(z * (model.lower < model.upper)))
        error = float(costs @ rounding) + tol.SOLUTION_RELATIVE * terms
        if stated := _misstated(found, solution, objective, error + tol.OBJECTIVE_ABSOLUTE):
            found.reject("false", f"{stated}, but its solution's values give {objective:.10g}")
            return None
        if not entry.exact:
            return Point(objective, error, None)
        instance, columns = self._instance
        if not set(columns) <= set(model.variables):
            found.notes.append("its file lacks some of the instance's columns, so only the file was checked")
            return Point(objective, error, None)
        z, rounding = _values(solution, instance, columns)
        if broken := satisfaction.violations(instance, z, uncertainty=rounding):
            found.reject("false", f"its solution fits the file, but violates the instance: {broken[0]}")
            return None
        return Point(objective, error, satisfaction.objective_value(instance, z))

    def _model(self, entry: FileEntry) -> Instance:
        if entry.path not in self._models:
            self._models[entry.path] = read_file(self._folder.path(entry.path), entry).model
        if self._models[entry.path].added:
            raise InputError(f"{entry.path} has more than rows, bounds, integers and SOS sets")
        return self._models[entry.path]

    @cached_property
    def _instance(self) -> tuple[Instance, list[str]]:
        instance = stored.load_instance(self._folder.root, self._entry)
        return instance, stored.column_names(self._folder.root, self._entry, instance)


def _other_columns(solution: Solution, model: Instance) -> str:
    columns = set(model.variables)
    if unknown := [name for name in solution.values.keys() - columns if not is_solvers_own(name)]:
        return f"has the column {min(unknown)!r}, which the file lacks"
    if solution.complete and (missing := columns - solution.values.keys() - {CONSTANT}):
        return f"has no value for the column {min(missing)!r}"
    return ""


def _values(solution: Solution, model: Instance, columns: list[str]) -> tuple[Floats, Floats]:
    """The point, and how far printing may have moved each value."""
    z = stored.values_of(columns, solution.values, 0.0)
    if CONSTANT in columns and CONSTANT not in solution.values:  # Gurobi folds it into the objective
        z[columns.index(CONSTANT)] = model.lower[columns.index(CONSTANT)]
    rounding = stored.values_of(columns, solution.rounding, 0.0)
    is_whole = model.integer & (satisfaction.with_whole_numbers(model, z) == np.round(z)) & (rounding <= 0.5)
    is_fixed = (model.lower == model.upper) & (z == model.lower)
    return z, np.where(is_whole | is_fixed, 0.0, rounding)


def _misstated(found: Found, solution: Solution, objective: float, allowance: float) -> str:
    """The statement of the objective, if any, that the values do not bear out."""
    allowance += tol.ROUNDED_DATA * abs(objective)  # solvers print it with ten digits or more
    for place, stated in (("solution file", solution.objective), ("log", found.log.objective)):
        if stated is not None and abs(stated - objective) > allowance:
            return f"its {place} states the objective {stated:.10g}"
    return ""
