"""Answers leave the folder, or are marked, when what they speak of changes."""

from lpccgen.core.errors import listing, warn
from lpccgen.folder.files import file_stem
from lpccgen.folder.folder import Folder
from lpccgen.folder.ledger import State
from lpccgen.folder.records import InstanceEntry
from lpccgen.folder.side_paths import REPORT_PREFIXES, paths_of_instance
from lpccgen.support.templating import render


def withdraw_report(folder: Folder) -> None:
    """The page is replaced by a note, since a browser may still point at it."""
    if folder.ledger.state("report.html") not in (State.MISSING, State.FOREIGN):
        folder.save_file("report.html", render("outdated.html.j2"))
    for path in folder.ledger.paths:
        if path.startswith(REPORT_PREFIXES) and path != "report.html":
            folder.remove_file(path)


def withdraw_instance(folder: Folder, entry: InstanceEntry) -> None:
    """Its solution, proof, starts, cuts and names. What the user's solvers found is only pointed out."""
    for path in paths_of_instance(folder, entry):
        folder.remove_file(path)
    if runs := sorted(folder.root.glob(f"solutions/*/*/{file_stem(entry.name)}.sol")):
        warn(
            f"{entry.name!r} has changed, so your solvers' answers are out of date: "
            f"{listing([str(path) for path in runs], 3)}; run the scripts again"
        )


def remove_cut_short(folder: Folder) -> None:
    """Half a file is of no use, and whoever needs it will write it again."""
    cut = [path for path in folder.ledger.paths if folder.ledger.state(path) == State.CUT_SHORT]
    if any(path.startswith(REPORT_PREFIXES) for path in cut):
        withdraw_report(folder)
    for path in cut:
        if path.startswith(("cuts/", "starts/", "solutions/", "proofs/")):
            folder.remove_file(path)
