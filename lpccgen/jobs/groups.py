"""The group of an instance that is read from another folder's instances/."""

from contextlib import suppress
from pathlib import Path

from lpccgen.core.errors import InputError
from lpccgen.folder.files import sha256_of
from lpccgen.folder.folder import read_record
from lpccgen.folder.records import Manifest


class StoredGroups:
    """A drawn instance's copy does not state its group, so the manifest beside it is asked."""

    def __init__(self) -> None:
        self._by_folder: dict[Path, dict[str, str]] = {}

    def of(self, path: Path) -> str | None:
        """None unless the file is, byte for byte, an instance of the folder that it lies in."""
        parent = path.resolve().parent
        if parent.name != "instances":
            return None
        if parent not in self._by_folder:
            self._by_folder[parent] = _groups_by_hash(parent.parent)
        return self._by_folder[parent].get(sha256_of(path) or "")


def _groups_by_hash(root: Path) -> dict[str, str]:
    with suppress(InputError, OSError):  # it may be some other program's manifest
        if manifest := read_record(root / "manifest.json", Manifest):
            return {entry.sha256: entry.group for entry in manifest.instances}
    return {}
