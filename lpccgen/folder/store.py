"""Opening a folder for a run: it is locked, its files are recognised, and it is saved at the end."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lpccgen.core.errors import InputError
from lpccgen.folder.files import sweep_partial
from lpccgen.folder.folder import JOURNAL, Folder
from lpccgen.folder.lock import acquire, lock_file
from lpccgen.support import leases


@contextmanager
def opened(root: Path, *, create: bool = False, may_be_read_only: bool = False) -> Iterator[Folder]:
    """The folder, locked against a second run, and saved however the block ends."""
    if create:
        root.mkdir(parents=True, exist_ok=True)
    else:
        require_folder(root)
    if (lock := lock_file(root)) is None:
        if not may_be_read_only:
            raise InputError(f"{root}: this folder cannot be written to; copy it, and work on the copy")
        yield _with_ledger(Folder(root, is_read_only=True))
        return
    with lock:
        acquire(lock.fileno(), root)
        leases.revoke_all(root)
        folder = _with_ledger(Folder(root))
        if "report.html" in folder.ledger or "tables/results.csv" in folder.ledger:
            folder.first_verdicts = folder.verdicts()
        try:
            yield folder
        finally:
            sweep_partial(root)
            folder.save()
            folder.ledger.save()


def _with_ledger(folder: Folder) -> Folder:
    if folder.instances and not folder.ledger.exists:
        from lpccgen.folder.adoption import adopt_files

        adopt_files(folder)
    return folder


def require_folder(root: Path) -> None:
    if not (root / "manifest.json").is_file() and not (root / JOURNAL).is_file():
        raise InputError(
            f"{root}: there is no manifest.json here; name a folder that `lpccgen generate` wrote"
        )
