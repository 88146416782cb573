"""The check that the files beside the models are whole: starts, cuts, names, solutions and the report."""

from collections.abc import Iterator

from lpccgen.folder.folder import Folder
from lpccgen.folder.ledger import State
from lpccgen.folder.records import Check, CheckOutcome
from lpccgen.folder.side_paths import ANSWER_FOLDERS, REPORT_PREFIXES, paths_of_instance


def check_side_files(folder: Folder) -> list[Check]:
    """One check for each file that is damaged, and none for the others."""
    return [
        Check.of_file("side file", outcome, instance, path, detail)
        for instance, path, outcome, detail in _faults(folder)
    ]


def _faults(folder: Folder) -> Iterator[tuple[str, str, CheckOutcome, str]]:
    """A missing file does no harm, unless it is the map of names."""
    needed = {entry.renamed for entry in folder.instances.values()} | {entry.pool for entry in folder.files}
    seen = set()
    for name, entry in folder.instances.items():
        seen.add(entry.path)  # it has a hash in the manifest
        for path in paths_of_instance(folder, entry):
            seen.add(path)
            state = folder.ledger.state(path)
            advice = "delete it, and verify again" if path.startswith(ANSWER_FOLDERS) else "generate it again"
            if state == State.CUT_SHORT:
                yield name, path, "failed", f"it was cut short; {advice}"
            elif state == State.MISSING and path == entry.renamed:
                yield name, path, "failed", f"it is missing; {advice}"
            elif state == State.EDITED and path in needed:
                yield name, path, "failed", f"it differs from what lpccgen wrote; {advice}"
            elif state == State.EDITED and path.startswith("starts/"):
                yield (
                    name,
                    path,
                    "warning",
                    "it was edited, so the scripts skip it; delete it, and generate again",
                )
    first = next(iter(folder.instances), "")
    for path in folder.ledger.paths:
        # The lists, the scripts and the README are written again by this run, if it can write.
        is_left = path.startswith(REPORT_PREFIXES) or (folder.is_read_only and path not in seen)
        if is_left and folder.ledger.state(path) == State.CUT_SHORT:
            yield first, path, "failed", "it was cut short; generate the folder again"
