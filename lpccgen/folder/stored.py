"""A folder's own copy of an instance, and a solver's values under that instance's names."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from lpccgen.arrays import Floats
from lpccgen.errors import InputError, located
from lpccgen.folder.files import inside, sha256_of
from lpccgen.folder.records import InstanceEntry
from lpccgen.folder.store import read_record
from lpccgen.instance import Instance
from lpccgen.readers import description


def load_instance(root: Path, entry: InstanceEntry) -> Instance:
    path = inside(root, entry.path)
    with located(path):
        if sha256_of(path) != entry.sha256:
            raise InputError("it is missing, or differs from what the manifest records; generate it again")
        return description.to_instance(description.parse(path.read_bytes(), "json"), entry.name)


def column_names(root: Path, entry: InstanceEntry, instance: Instance) -> list[str]:
    """What the folder's files call each of the instance's variables."""
    record = read_record(inside(root, entry.renamed), dict[str, dict[str, str]]) if entry.renamed else {}
    if record is None:
        raise InputError(f"{root / str(entry.renamed)}: the map of names is missing; generate it again")
    return list(map(record.get("variables", {}).get, instance.variables, instance.variables))


def values_of(names: list[str], values: Mapping[str, float], absent: float = np.nan) -> Floats:
    return np.array([values.get(name, absent) for name in names], dtype=np.float64)
