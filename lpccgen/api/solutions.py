"""A solver's solution file: reading, checking and saving it, and separating cuts at it."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lpccgen.api.calls import public
from lpccgen.api.keywords import PathLike, optional, text
from lpccgen.api.result import Result, checked_as_stated, named_values
from lpccgen.api.saving import save_solution
from lpccgen.comparison import one_solution
from lpccgen.core import satisfaction
from lpccgen.core.errors import InputError, listing, warn
from lpccgen.folder.folder import Folder
from lpccgen.folder.solutions import reader
from lpccgen.folder.store import opened, require_folder
from lpccgen.jobs import cbc_sense_hint
from lpccgen.jobs.matching import match
from lpccgen.jobs.solution_units import in_model_units

if TYPE_CHECKING:
    from lpccgen.jobs.separate import Round


class Reading(NamedTuple):
    result: Result
    doubts: list[str]  # reasons why it may not be optimal
    is_rounded: bool  # only the file's rounding excuses a violation
    relaxation: str = ""  # the path of the relaxation that it was judged against, in the instance's place


@public(instance=optional(text))
def read_solution(
    out: PathLike, path: PathLike, *, instance: str | None = None, all_columns: bool = False
) -> Result:
    """A solver's solution of a file in the folder `out`, under the user's names, with what it violates.

    `instance` names the instance that it solves, where several fit. `all_columns` also gives the values of
    the variables that were added to encode the input, in the user's units.
    """
    reading = check_solution(open_folder(Path(out)), Path(path), instance, all_columns=all_columns)
    for doubt in reading.doubts:
        warn(doubt)
    return reading.result


def open_folder(root: Path) -> Folder:
    require_folder(root)
    return Folder(root)


def check_solution(
    folder: Folder, path: Path, name: str | None, target: Path | None = None, *, all_columns: bool = False
) -> Reading:
    """It is saved to `target`, if there is one."""
    read = reader.read_solution(path)
    found = in_model_units(match(folder, read, path, name), read)
    instance = found.instance
    faults = [f"{v.kind}: {v}" for v in found.violations()]
    if found.is_completed:
        note = "; the file has no added variables, so the best fit was used for them (see `lpccgen inspect`)"
        faults = [fault + note if fault.startswith("rows") else fault for fault in faults]
    followers, stated_faults = ([], []) if faults else checked_as_stated(instance, found.z, found.uncertainty)
    faults += stated_faults
    if not found.objective_agrees:
        faults.append(
            f"objective: the file states {found.stated_objective:.9g}, "
            f"but its values give {found.objective:.9g}"
        )
    relaxation = ""
    if entry := one_solution.relaxation_of(folder, found.entry.name, path):
        in_file = one_solution.faults_in(folder, entry, path)
        if in_file is not None:
            faults, relaxation = in_file, entry.path
    result = Result(
        instance=found.entry.name,
        sense=found.entry.sense,
        status="violated" if faults else "feasible",
        objective=found.objective,
        values=named_values(instance, found.z, all_columns),
        violations=faults,
        followers=followers,
    )
    if target:
        _require_free(target, path, folder)
        save_solution(result, target)
    doubts = []
    assumed = {name: m for file in folder.files_of(found.entry.name) for name, m in file.big_m.items()}
    if names := satisfaction.on_big_m(instance, found.z, assumed):
        doubts.append(
            f"the solution sits on the assumed bound of {listing(names)}, so it may not be optimal; "
            "raise --big-m"
        )
    if read.solver == "CBC" and (hint := cbc_sense_hint.hint(folder, found)):
        doubts.append(hint)
    is_rounded = not faults and bool(satisfaction.violations(instance, found.z, relaxed=bool(relaxation)))
    return Reading(result, doubts, is_rounded, relaxation)


def separate(root: Path, path: Path, name: str | None, cuts: Sequence[str]) -> tuple[float, "Round"]:
    """The solution's objective, and the round of cuts that was added at it."""
    from lpccgen.jobs import separate as job

    read = reader.read_solution(path)
    with opened(root) as folder:
        found = in_model_units(match(folder, read, path, name), read)
        return found.objective, job.separate(folder, found, read, path, tuple(cuts))


def _require_free(target: Path, source: Path, folder: Folder) -> None:
    records = ["manifest.json", "results.json", *(entry.path for entry in folder.instances.values())]
    if target.resolve() in (source.resolve(), *((folder.root / record).resolve() for record in records)):
        raise InputError(f"{target}: --out would overwrite a file that this command reads; name another")
