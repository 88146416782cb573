"""A file as arrays. HiGHS reads it, unless it has what HiGHS refuses or drops."""

import gzip
import shutil
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from lpccgen.backends import highs
from lpccgen.core import tolerances as tol
from lpccgen.core.errors import InputError, collecting_warnings
from lpccgen.core.instance import Instance
from lpccgen.folder.records import FileEntry


@dataclass(frozen=True, eq=False)
class FileModel:
    model: Instance
    counts: dict[str, object]  # to compare with the manifest's fields


def read_file(path: Path, entry: FileEntry) -> FileModel:
    if entry.sos_sets:
        return _counted(_by_own_reader(path), has_constant=True)
    model = _by_highs(path)
    if model.matrix.nnz < entry.nonzeros:
        own = _by_own_reader(path)
        if (np.abs(own.matrix.data) <= tol.HIGHS_LEAST_ENTRY).any():
            return _counted(own, has_constant=True)
    return _counted(model, has_constant=False)


def _counted(model: Instance, *, has_constant: bool) -> FileModel:
    """Our own reader folds the constant's column away."""
    constant_columns = 1 if has_constant and model.constant != 0 else 0
    return FileModel(
        model,
        {
            "rows": len(model.rows),
            "columns": len(model.variables) + constant_columns,
            "nonzeros": model.matrix.nnz,
            "integers": int(model.integer.sum()),
            "sos_sets": len(model.sets) + len(model.chains),
            "sense": model.sense,
        },
    )


def _by_own_reader(path: Path) -> Instance:
    from lpccgen.inputs import read_input

    with collecting_warnings():
        model = read_input(path, aux=False)
    if not isinstance(model, Instance):
        raise InputError("it holds no model")
    return model


def _read_unpacked(path: Path) -> Instance | None:
    """For a HiGHS that was built without zlib, as its Windows wheel is."""
    with TemporaryDirectory(prefix="lpccgen-") as folder:
        plain = Path(folder, f"model{Path(path.stem).suffix}")
        try:
            with gzip.open(path) as packed, plain.open("wb") as stream:
                shutil.copyfileobj(packed, stream)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            return None
        return highs.read_model(plain)


def _by_highs(path: Path) -> Instance:
    model = highs.read_model(path)
    if model is None and path.suffix == ".gz":
        model = _read_unpacked(path)
    if model is None:
        raise InputError("HiGHS cannot read it")
    return replace(model, name=path.name)
