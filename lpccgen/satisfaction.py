"""Whether values of an instance's variables satisfy it."""

from dataclasses import dataclass

import numpy as np

from lpccgen.arrays import Floats, owners
from lpccgen.instance import Instance

TOLERANCE = 1e-5  # ten times the solvers' own, and relative to a row's terms where they exceed 1


@dataclass(frozen=True)
class Violation:
    kind: str  # rows, bounds, integrality or conflicts
    count: int
    worst: str

    def __str__(self) -> str:
        return self.worst + (f" (and {self.count - 1:,} more)" if self.count > 1 else "")


def objective_value(instance: Instance, z: Floats) -> float:
    return float(instance.objective @ z) + instance.constant


def violations(instance: Instance, z: Floats, *, relaxed: bool = False) -> list[Violation]:
    """The worst violation of each kind. `relaxed` leaves out integrality and conflicts."""
    found, names = [], instance.variables
    activity, scale = instance.matrix @ z, np.maximum(abs(instance.matrix) @ np.abs(z) / 10, 1)
    excess = np.maximum(instance.row_lower - activity, activity - instance.row_upper) / scale
    if count := int((excess > TOLERANCE).sum()):
        i = int(excess.argmax())
        sides = f"[{instance.row_lower[i]:g}, {instance.row_upper[i]:g}]"
        found.append(
            Violation("rows", count, f"row {instance.rows[i]!r} is {activity[i]:.9g}, outside {sides}")
        )
    excess = np.maximum(instance.lower - z, z - instance.upper) / np.maximum(np.abs(z) / 10, 1)
    if count := int((excess > TOLERANCE).sum()):
        j = int(excess.argmax())
        sides = f"[{instance.lower[j]:g}, {instance.upper[j]:g}]"
        found.append(Violation("bounds", count, f"{names[j]!r} is {z[j]:.9g}, outside {sides}"))
    if relaxed:
        return found
    excess = np.abs(z - np.round(z)) * instance.integer
    if count := int((excess > TOLERANCE).sum()):
        j = int(excess.argmax())
        found.append(Violation("integrality", count, f"{names[j]!r} is {z[j]:.9g}, not a whole number"))
    sets = instance.conflicts
    largest_first = sets.members[np.lexsort((-np.abs(z[sets.members]), owners(sets.starts)))]
    first, second = largest_first[sets.starts[:-1]], largest_first[sets.starts[:-1] + 1]
    if count := int((np.abs(z[second]) > TOLERANCE).sum()):
        k = int(np.abs(z[second]).argmax())
        both = " and ".join(f"{names[j]!r} = {z[j]:.9g}" for j in (first[k], second[k]))
        found.append(Violation("conflicts", count, f"{both} conflict"))
    return found


def on_big_m(instance: Instance, z: Floats, big_m: dict[str, float]) -> list[str]:
    """The variables that sit on a bound which was only assumed."""
    assumed = np.array([big_m.get(name, np.inf) for name in instance.variables])
    is_assumed_side = np.isinf(np.where(z > 0, instance.upper, instance.lower))
    return [
        instance.variables[j]
        for j in np.flatnonzero(is_assumed_side & (np.abs(z) >= assumed * (1 - TOLERANCE)))
    ]
