"""Which of a folder's instances a solver's solution file belongs to."""

import re
from dataclasses import dataclass
from pathlib import Path

from lpccgen import satisfaction
from lpccgen.arrays import Floats
from lpccgen.errors import InputError, listing, suggest
from lpccgen.folder import stored
from lpccgen.folder.files import file_stem
from lpccgen.folder.records import InstanceEntry
from lpccgen.folder.store import Folder
from lpccgen.instance import Instance
from lpccgen.names import CONSTANT, OUR_COLUMNS, Names
from lpccgen.readers.solutions import Solution

_OBJECTIVE_TOLERANCE = 1e-5  # CBC prints about eight digits of each value


@dataclass(frozen=True, eq=False)
class Match:
    entry: InstanceEntry
    instance: Instance
    z: Floats
    stated_objective: float | None

    @property
    def objective(self) -> float:
        return satisfaction.objective_value(self.instance, self.z)

    @property
    def objective_agrees(self) -> bool:
        """Up to its sign, since --minimize may have negated it."""
        if self.stated_objective is None:
            return True
        scale = max(1.0, float(abs(self.instance.objective) @ abs(self.z)), abs(self.objective))
        return abs(abs(self.stated_objective) - abs(self.objective)) <= _OBJECTIVE_TOLERANCE * scale


def match(folder: Folder, solution: Solution, path: Path, name: str | None) -> Match:
    """By the columns' names; among instances that share them, by objective, feasibility and file name."""
    if name is not None and name not in folder.instances:
        raise InputError(f"--instance: {folder.root} has no {name!r}; {suggest(name, folder.instances)}")
    matches, reason = [], "the folder holds no instance"
    for entry in [folder.instances[name]] if name is not None else folder.instances.values():
        instance = stored.load_instance(folder.root, entry)
        columns = stored.column_names(folder.root, entry, instance)
        if misfit := _misfit(solution, instance, columns):
            reason = misfit
        else:
            matches.append(
                Match(entry, instance, stored.values_of(columns, solution.values, 0.0), solution.objective)
            )
    if not matches:
        raise InputError(
            f"{path}: it belongs to another model, since {reason}; solve one of the files in {folder.root}"
        )
    for fits in (
        lambda m: m.objective_agrees,
        lambda m: not satisfaction.violations(m.instance, m.z, relaxed=True),
        lambda m: file_stem(m.entry.name) == path.stem,
    ):
        matches = list(filter(fits, matches)) or matches
    if len(matches) > 1:
        names = listing([repr(m.entry.name) for m in matches])
        raise InputError(f"{path}: it could belong to {names}; say which with --instance")
    return matches[0]


def is_solvers_own(name: str) -> bool:
    """Columns that hold no variable: the objective's constant, and Gurobi's slack for a range."""
    return name == CONSTANT or name.startswith(("Rg", "MPS_Rg"))


def _misfit(solution: Solution, instance: Instance, columns: list[str]) -> str | None:
    ours = re.compile(Names.of(instance).column_prefix + OUR_COLUMNS)
    for name in sorted(solution.values.keys() - columns):
        if not ours.fullmatch(name) and not is_solvers_own(name):
            return f"it has the unknown column {name!r}"
    if solution.complete:
        for name in sorted(set(columns) - solution.values.keys())[:1]:
            return f"it has no value for the column {name!r}"
    return None
