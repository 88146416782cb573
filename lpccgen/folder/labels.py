"""Which names a user may give to a subfolder of models."""

import os
import re

from lpccgen.core.catalogue import VARIANTS
from lpccgen.core.errors import InputError
from lpccgen.folder.files import file_stem
from lpccgen.folder.folder import Folder

# A dot needs a digit after it, so that no label is the name of a file such as mip.test or report.html.
_SAFE = re.compile(r"[A-Za-z0-9](?:[A-Za-z0-9_-]|\.[0-9]){0,39}")
_SUBFOLDERS = ("cuts", "figures", "instances", "names", "proofs", "scripts", "solutions", "starts", "tables")


def require_valid_label(label: str) -> None:
    if not _SAFE.fullmatch(label) or file_stem(label) != label:
        raise InputError(
            f"--label {label!r} is not a safe name for a folder; use up to 40 letters, digits, - and _, "
            "beginning with a letter or digit"
        )
    if label.lower() in VARIANTS:
        raise InputError(f"--label {label!r} is the name of a variant; choose another, such as {label}-2")
    if label.lower() in _SUBFOLDERS:
        raise InputError(f"--label {label!r} is a name that the folder itself uses; choose another")


def require_free_label(folder: Folder, label: str, variant: str | None) -> None:
    """The label must be new, or hold this variant already. None stands for the user's own files."""
    for name in {*folder.variants, *os.listdir(folder.root)}:
        if name != label and name.lower() == label.lower():
            raise InputError(
                f"{folder.root}: --label {label!r} differs only in case from {name!r}, which some file "
                "systems cannot tell apart; choose another"
            )
    path = folder.root / label
    if path.is_symlink() or (path.exists() and not path.is_dir()):
        raise InputError(f"{path}: this is a file or a link; move it, or choose another --label")
    for entry in folder.files:
        held = None if entry.is_own else entry.labels or entry.variant
        if entry.variant == label and held != variant:
            what = "your own files" if held is None else f"the variant {held}"
            raise InputError(f"{folder.root}: {label!r} already holds {what}; choose another --label")
