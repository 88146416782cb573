"""A folder's own copy of an instance, and a solver's values under that instance's names."""

from collections.abc import Mapping
from pathlib import Path

import msgspec
import numpy as np

from lpccgen.core.arrays import Floats
from lpccgen.core.errors import InputError, located
from lpccgen.core.instance import Instance
from lpccgen.core.satisfaction import objective_value, violations
from lpccgen.core.version import __version__
from lpccgen.folder.files import file_stem, inside, is_foreign, sha256_of
from lpccgen.folder.folder import read_record
from lpccgen.folder.records import InstanceEntry, OwnAnswer
from lpccgen.inputs import description

_HEADING = b'{\n "generator": "lpccgen '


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


def solution_path(entry: InstanceEntry) -> str:
    return f"solutions/{file_stem(entry.name)}.json"


def proof_path(entry: InstanceEntry) -> str:
    return f"proofs/{file_stem(entry.name)}.json.gz"


class _Solution(msgspec.Struct, kw_only=True):
    generator: str = f"lpccgen {__version__}"
    instance: str
    sense: str
    status: str
    objective: float | None
    bound: float | None
    values: dict[str, float]
    added: dict[str, float] | msgspec.UnsetType = msgspec.UNSET


def solution_json(instance: Instance, answer: OwnAnswer, z: Floats) -> str:
    """The best solution in the user's names and units, with the added variables apart."""
    values = list(zip(instance.variables, (z * instance.unit_factors).tolist(), strict=True))
    first = len(z) - instance.added
    solution = _Solution(
        instance=instance.name,
        sense=instance.sense,
        status=answer.status,
        objective=objective_value(instance, z),
        bound=answer.bound,
        values=dict(values[:first]),
        added=dict(values[first:]) or msgspec.UNSET,
    )
    return msgspec.json.format(msgspec.json.encode(solution), indent=1).decode() + "\n"


def is_solution_damaged(root: Path, entry: InstanceEntry) -> bool:
    """Whether the stored solution begins as ours do, but cannot be read."""
    path = inside(root, solution_path(entry))
    try:
        read_record(path, _Solution)
    except InputError:
        is_stub = path.is_file() and path.stat().st_size <= len(_HEADING)
        return not is_foreign(path) or (is_stub and _HEADING.startswith(path.read_bytes()))
    return False


def load_solution(root: Path, entry: InstanceEntry, instance: Instance) -> Floats | None:
    """The stored solution, if there is one and it still satisfies the instance."""
    try:
        solution = read_record(inside(root, solution_path(entry)), _Solution)
    except InputError:
        return None
    values = solution.values | (solution.added or {}) if solution else {}
    if values.keys() != set(instance.variables):
        return None
    z = values_of(list(instance.variables), values) / instance.unit_factors
    return None if violations(instance, z) else z
