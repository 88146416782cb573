"""One solution of a relaxation, checked against that file as `compare` would check it."""

from pathlib import Path

from lpccgen.comparison.collecting import Found
from lpccgen.comparison.logs import read_log
from lpccgen.comparison.points import PointChecker
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import FileEntry
from lpccgen.folder.runs import Run


def relaxation_of(folder: Folder, instance: str, path: Path) -> FileEntry | None:
    """The file that it solves, if the solution lies where a script puts those of a relaxation."""
    place = path.absolute().parent
    if place.parent.parent.name != "solutions":
        return None
    return next((f for f in folder.files_of(instance) if f.variant == place.name and not f.exact), None)


def faults_in(folder: Folder, entry: FileEntry, path: Path) -> list[str] | None:
    """None if it could not be checked against the file."""
    run = Run(solver="", instance=entry.instance, variant=entry.variant, status="skipped")
    found = Found(run, read_log(""), entry, path, is_recorded=True)
    if PointChecker(folder, folder.instances[entry.instance]).check(found, entry):
        return []
    return [run.detail] if run.fault else None
