"""Which of a folder's instances a solver's solution file belongs to."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lpccgen.core import satisfaction
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats
from lpccgen.core.errors import InputError, listing, printable, suggest
from lpccgen.core.instance import Instance
from lpccgen.core.names import CONSTANT, OUR_COLUMNS, Names
from lpccgen.folder import stored
from lpccgen.folder.files import file_stem
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import InstanceEntry
from lpccgen.folder.solutions.reader import Solution

_CONSTANT_COLUMNS = (CONSTANT, "ONE_VAR_CONSTANT", "objconstant", "objconstvar")
_OBJECTIVE_COLUMNS = ("quadobjvar", "qmatrixvar", "nlobjvar")  # SCIP's, for an objective that is not linear
_SLACK_PREFIXES = ("Rg", "MPS_Rg", "indslack_")  # of a range, and SCIP's of an indicator


@dataclass(frozen=True, eq=False)
class Match:
    entry: InstanceEntry
    instance: Instance
    z: Floats
    stated_objective: float | None
    uncertainty: Floats  # how far printing may have moved each value
    is_completed: bool = False  # the added variables' values come from a search

    @property
    def objective(self) -> float:
        """That of the values, or the stated one if their rounding explains the difference."""
        computed = satisfaction.objective_value(self.instance, self.z)
        if self.stated_objective is None:
            return computed
        stated = math.copysign(self.stated_objective, computed)
        return stated if abs(stated - computed) < self._objective_uncertainty else computed

    @property
    def objective_agrees(self) -> bool:
        """Up to its sign, since --minimize may have negated it."""
        if self.stated_objective is None:
            return True
        scale = max(1.0, float(abs(self.instance.objective) @ abs(self.z)), abs(self.objective))
        return abs(abs(self.stated_objective) - abs(self.objective)) <= tol.OBJECTIVE_ABSOLUTE * scale

    def violations(self, *, relaxed: bool = False) -> list[satisfaction.Violation]:
        return satisfaction.violations(self.instance, self.z, relaxed=relaxed, uncertainty=self.uncertainty)

    @property
    def _objective_uncertainty(self) -> float:
        return float(abs(self.instance.objective) @ self.uncertainty)


def match(folder: Folder, solution: Solution, path: Path, name: str | None) -> Match:
    """By the columns' names; among instances that share them, by objective, feasibility and file name."""
    if name is not None and name not in folder.instances:
        raise InputError(f"--instance: {folder.root} has no {name!r}; {suggest(name, folder.instances)}")
    if name is not None:
        matches, reason = _candidates(folder, [folder.instances[name]], solution)
    else:
        # The instance that the file names is tried alone first, so that a large folder costs no time.
        matches, reason = _candidates(folder, _named_by(folder, path), solution)
        matches = [m for m in matches if m.objective_agrees and not m.violations(relaxed=True)]
        if not matches:
            matches, reason = _candidates(folder, folder.instances.values(), solution)
    if not matches:
        raise InputError(
            f"{path}: it belongs to another model, since {reason}; solve one of the files in {folder.root}"
        )
    for fits in (
        lambda m: m.objective_agrees,
        lambda m: not m.violations(relaxed=True),
        lambda m: file_stem(m.entry.name) == path.stem,
    ):
        matches = list(filter(fits, matches)) or matches
    if len(matches) > 1:
        names = listing([repr(m.entry.name) for m in matches])
        raise InputError(f"{path}: it could belong to {names}; say which with --instance")
    return matches[0]


def _named_by(folder: Folder, path: Path) -> list[InstanceEntry]:
    """The instance whose files have this stem. A script may have added +seedN to it."""
    stem = re.sub(r"\+seed\d+$", "", Path(path.name.removesuffix(".gz")).stem)
    return [entry for entry in folder.instances.values() if entry.path == f"instances/{stem}.json"]


def _candidates(
    folder: Folder, entries: Iterable[InstanceEntry], solution: Solution
) -> tuple[list[Match], str]:
    """Those whose columns fit the solution, and why the last of the others does not."""
    matches, reason = [], "the folder holds no instance"
    for entry in entries:
        instance = stored.load_instance(folder.root, entry)
        namings = _namings(solution, instance, stored.column_names(folder.root, entry, instance))
        mismatches = [_mismatch(solution, instance, columns) for columns in namings]
        reason = mismatches[0] or reason
        fitting = [columns for columns, mismatch in zip(namings, mismatches, strict=True) if not mismatch]
        distinct = [columns for k, columns in enumerate(fitting) if columns not in fitting[:k]]
        candidates = [_match_under(entry, instance, solution, columns) for columns in distinct]
        if candidates:
            matches.append(max(candidates, key=lambda m: m.objective_agrees))
    return matches, reason


def is_solvers_own(name: str) -> bool:
    """Whether the column is one that a solver adds as it reads a model."""
    return name in _CONSTANT_COLUMNS or name in _OBJECTIVE_COLUMNS or name.startswith(_SLACK_PREFIXES)


def _namings(solution: Solution, instance: Instance, in_files: list[str]) -> list[list[str]]:
    """What a solution may call the variables, likeliest first: as the folder's files do, as the user does, or
    as the user's names come back from a line of text or a spreadsheet's cell."""
    own = list(instance.variables)
    if own == in_files:
        return [own]
    as_words = [" ".join(printable(name).split()) for name in own]
    as_cells = [f"'{name}" if f"'{name}" in solution.values else name for name in own]
    namings = [names for names in (in_files, own, as_words, as_cells) if len(set(names)) == len(own)]
    return sorted(namings, key=lambda names: -len(solution.values.keys() & names))


def _match_under(entry: InstanceEntry, instance: Instance, solution: Solution, columns: list[str]) -> Match:
    z, rounding = (
        stored.values_of(columns, numbers, 0.0) for numbers in (solution.values, solution.rounding)
    )
    is_whole = instance.integer & (satisfaction.with_whole_numbers(instance, z) == np.round(z))
    is_exact = is_whole & (rounding <= 0.5)  # no other integer prints like it
    uncertainty = np.where(is_exact, 0.0, rounding)
    if is_completed := _lacks_added(solution, instance, columns):
        from lpccgen.jobs.completion import completed

        z = completed(instance, z, uncertainty)
    return Match(entry, instance, z, solution.objective, uncertainty, is_completed)


def _lacks_added(solution: Solution, instance: Instance, columns: list[str]) -> bool:
    """Whether it has only the user's columns, as a solution of their own model does."""
    others = solution.values.keys() - columns[: len(columns) - instance.added]
    return instance.added > 0 and others.isdisjoint(columns) and all(map(is_solvers_own, others))


def _mismatch(solution: Solution, instance: Instance, columns: list[str]) -> str | None:
    """Why the solution cannot be one of this instance, whose variables have these names."""
    ours = re.compile(Names.of(instance).column_prefix + OUR_COLUMNS)
    for name in sorted(solution.values.keys() - columns):
        if not ours.fullmatch(name) and not is_solvers_own(name):
            return f"it has the unknown column {name!r}"
    if solution.complete:
        needed = columns[: -instance.added] if _lacks_added(solution, instance, columns) else columns
        if missing := set(needed) - solution.values.keys():
            return f"it has no value for the column {min(missing)!r}"
    return None
