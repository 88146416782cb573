"""Where the files beside the models lie."""

from importlib import resources

from lpccgen.folder.files import file_stem
from lpccgen.folder.folder import Folder
from lpccgen.folder.records import InstanceEntry
from lpccgen.folder.starts import start_paths

CHECKER_PATH = "scripts/check_proof.py"
ANSWER_FOLDERS = ("solutions/", "proofs/")
TABLES = ("gaps", "statistics", "results", "checks")
REPORT_PREFIXES = ("report.html", "tables/", "figures/")  # of paths in the ledger


def checker_source() -> bytes:
    return (resources.files("lpccgen") / "proofs" / "checker.py").read_bytes()


def paths_of_instance(folder: Folder, entry: InstanceEntry) -> list[str]:
    """The side files that can speak of this instance, whether or not they exist."""
    stem = file_stem(entry.name)
    paths = [f"solutions/{stem}.json", f"proofs/{stem}.json.gz", *start_paths(entry.name)]
    for label in sorted(
        {file.variant for file in folder.files_of(entry.name) if file.label and file.traits.start}
    ):
        paths += start_paths(entry.name, label)
    pools = sorted({file.pool for file in folder.files_of(entry.name) if file.pool})
    return [*paths, *filter(None, [entry.renamed]), *pools]
