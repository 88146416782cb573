"""`add`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from lpccgen.api.calls import public
from lpccgen.api.keywords import PathLike, file_path
from lpccgen.core.errors import InputError
from lpccgen.folder.labels import require_valid_label
from lpccgen.folder.records import Manifest
from lpccgen.folder.store import opened
from lpccgen.jobs import add as job


def _paths(name: str, value: Any) -> list[Path]:
    items = [value] if isinstance(value, str | bytes) or not np.iterable(value) else list(value)
    if not items:
        raise InputError(f"{name} is empty; give the path of an MPS or LP file, or a list of them")
    return [file_path(f"an item of {name}", item) for item in items]


@public(files=_paths)
def add(
    folder: PathLike, files: PathLike | Iterable[PathLike], *, label: str, exact: bool = False
) -> Manifest:
    """Copy your own MPS or LP files, each named after its instance, to folder/label/. Returns the manifest.

    They count as relaxations, or with `exact` as models whose optimum is the instance's. If any file is
    refused, none is added.
    """
    require_valid_label(label)
    with opened(Path(folder)) as held:
        job.add(held, _paths("files", files), label, exact=exact)
        return held.manifest
