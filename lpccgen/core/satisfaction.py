"""Whether values of an instance's variables satisfy it. No allowance grows with a big M."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, Sets, owners
from lpccgen.core.instance import Instance
from lpccgen.core.scales import Scales

_without_m: "WeakKeyDictionary[Instance, Floats]" = WeakKeyDictionary()


@dataclass(frozen=True)
class Violation:
    kind: str  # rows, bounds, integrality or conflicts
    count: int
    worst: str

    def __str__(self) -> str:
        return self.worst + (f" (and {self.count - 1:,} more)" if self.count > 1 else "")


def objective_value(instance: Instance, z: Floats) -> float:
    return float(instance.objective @ z) + instance.constant


def violations(
    instance: Instance,
    z: Floats,
    *,
    relaxed: bool = False,
    uncertainty: Floats | None = None,
    scales: Scales | None = None,
    share: float = 1.0,
) -> list[Violation]:
    """The worst violation of each kind. `relaxed` leaves out integrality and conflicts, `uncertainty` is how
    far printing may have moved each value, and `share` is how much of a row's allowance may be used."""
    found, names, scales = [], instance.variables, scales or Scales.of(instance)
    unit = column_units(instance, z, scales)
    uncertainty = np.zeros(len(z)) if uncertainty is None else uncertainty
    rounded = z if relaxed else with_whole_numbers(instance, z)
    tolerance = share * row_allowances(instance, z, scales, relaxed=relaxed)
    excess = row_violations(instance, rounded, tolerance, np.where(rounded == z, uncertainty, 0.0))
    if count := int((excess > 1).sum()):
        i, activity = int(excess.argmax()), instance.matrix @ rounded
        sides = f"[{instance.row_lower[i]:.12g}, {instance.row_upper[i]:.12g}]"
        worst = f"row {instance.rows[i]!r} is {activity[i]:.12g}, outside {sides}"
        if activity[i] != (instance.matrix @ z)[i]:
            worst += ", once its integers are whole"
        found.append(Violation("rows", count, worst))
    excess = np.maximum(instance.lower - z, z - instance.upper) - uncertainty
    excess /= np.maximum(np.abs(z) / 10, unit)
    if count := int((excess > tol.SOLUTION).sum()):
        j = int(excess.argmax())
        sides = f"[{instance.lower[j]:g}, {instance.upper[j]:g}]"
        found.append(Violation("bounds", count, f"{names[j]!r} is {z[j]:.9g}, outside {sides}"))
    if relaxed:
        return found
    excess = np.abs(z - np.round(z)) * instance.integer
    if count := int((excess > tol.SOLUTION).sum()):
        j = int(excess.argmax())
        found.append(Violation("integrality", count, f"{names[j]!r} is {z[j]:.9g}, not a whole number"))
    size = np.abs(z) / unit
    first, second = np.concatenate(
        [
            _largest_conflicting_pairs(instance.sets, size, 0),
            _largest_conflicting_pairs(instance.chains, size, 1),
        ],
        axis=1,
    )
    if count := int((size[second] > tol.SOLUTION).sum()):
        k = int(size[second].argmax())
        both = " and ".join(f"{names[j]!r} = {z[j]:.9g}" for j in (first[k], second[k]))
        found.append(Violation("conflicts", count, f"{both} conflict"))
    return found


def row_violations(
    instance: Instance, z: Floats, tolerance: Floats, uncertainty: Floats | None = None
) -> Floats:
    """How far z lies outside each row, in multiples of that row's tolerance. A row is violated above 1."""
    activity = instance.matrix @ z
    excess = np.maximum(instance.row_lower - activity, activity - instance.row_upper)
    if uncertainty is not None:
        excess -= abs(instance.matrix) @ uncertainty
    return excess / tolerance


def products_fault(instance: Instance, z: Floats, uncertainty: Floats | None = None) -> str | None:
    """For a solution of a model whose products were rewritten: "" if the user's own objective has the same
    value there, and else the two values in words. None if the model had no products."""
    stated = next((step.objective for step in instance.reformulations if step.objective), None)
    if stated is None:
        return None
    products, sizes = stated.products, np.abs(z) + column_units(instance, z, Scales.of(instance))
    errors = tol.SOLUTION * sizes + (0.0 if uncertainty is None else uncertainty)
    factor_errors = (
        errors[products.first] * sizes[products.second] + sizes[products.first] * errors[products.second]
    )
    allowed = np.abs(instance.objective) @ errors + np.abs(products.weights) @ factor_errors
    own, linear = stated.at(z), objective_value(instance, z)
    if abs(own - linear) <= allowed + tol.LONG_SUM * abs(stated.constant):
        return ""
    return f"the objective is {own:.10g} by your own products, but {linear:.10g} as it was rewritten"


def with_whole_numbers(instance: Instance, z: Floats) -> Floats:
    """An integer within the tolerance of a whole number is that number, whatever multiplies it."""
    return np.where(instance.integer & (np.abs(z - np.round(z)) <= tol.SOLUTION), np.round(z), z)


def row_allowances(instance: Instance, z: Floats, scales: Scales, *, relaxed: bool = False) -> Floats:
    """By how much z may miss each row.

    A whole number or a value on its bound has no error of its own, so its term adds almost no tolerance.
    """
    sizes, rounded = abs(instance.matrix), z if relaxed else with_whole_numbers(instance, z)
    is_exact = (
        (instance.integer & (rounded == np.round(rounded))) | (z == instance.lower) | (z == instance.upper)
    )
    exact, inexact = sizes @ np.abs(rounded * is_exact), sizes @ np.abs(rounded * ~is_exact)
    unit = np.minimum(_unit(scales.rows), 1)
    if (scales.rows > 1).any():
        # The smallest term sets the unit, so the M never does. Integers count only in a row of integers.
        terms = sizes.data * column_units(instance, z, scales)[sizes.indices]
        reach = _row_minima(sizes, np.where(instance.integer[sizes.indices], np.inf, terms))
        reach = np.where(np.isfinite(reach), reach, tol.SOLUTION * _row_minima(sizes, sizes.data))
        unit = np.minimum(_unit(scales.rows), np.maximum(reach, 1))
    for_exact = np.minimum(
        tol.SOLUTION_RELATIVE * exact + sizes @ np.abs(z - rounded), tol.EXACT_TERMS_CAP * unit
    )
    last_bits = 2 * np.spacing(exact)
    return np.maximum(tol.SOLUTION * unit, tol.SOLUTION_RELATIVE * inexact + for_exact) + last_bits


def column_units(instance: Instance, z: Floats, scales: Scales) -> Floats:
    """The size that each variable's tolerance is relative to.

    It exceeds 1 only if the point is large, and the model is large even without its big Ms.
    """
    unit = _unit(scales.columns)
    if (unit <= 1).all():
        return unit
    if instance.integer.any():
        unit = np.minimum(unit, np.maximum(_unit(_scales_without_m(instance)), 1))
    return np.minimum(unit, np.abs(z[~instance.integer]).max(initial=1.0))


def _scales_without_m(instance: Instance) -> Floats:
    """The columns' scales, if no integer's coefficient counts, nor the side of a row that has one."""
    if instance not in _without_m:
        has_integer = abs(instance.matrix) @ instance.integer > 0
        matrix = sparse.csr_array(instance.matrix * ~instance.integer)
        matrix.eliminate_zeros()
        lower = np.where(has_integer, -np.inf, instance.row_lower)
        upper = np.where(has_integer, np.inf, instance.row_upper)
        rest = replace(instance, matrix=matrix, row_lower=lower, row_upper=upper)
        _without_m[instance] = Scales.of(rest).columns
    return _without_m[instance]


def _row_minima(matrix: sparse.csr_array, values: Floats) -> Floats:
    """The least of each row, given one value for each stored entry."""
    least = np.full(matrix.shape[0], np.inf)
    np.minimum.at(least, owners(matrix.indptr), values)
    return least


def _largest_conflicting_pairs(sets: Sets, size: Floats, free_distance: int) -> Ints:
    """For each set, its two largest members that are more than `free_distance` places apart, larger first."""
    order = np.lexsort((-size[sets.members], owners(sets.starts)))
    places = order[sets.starts[:-1] + np.arange(2 + free_distance)[:, None]]
    first, second = places[0], places[1]
    if free_distance:
        is_near = np.abs(first - second) <= free_distance
        second = np.where(is_near, places[2], second)
        first = np.where(np.abs(first - second) <= free_distance, places[1], first)
    return sets.members[np.array([first, second])]


def on_big_m(instance: Instance, z: Floats, big_m: dict[str, float]) -> list[str]:
    """The variables that sit on a bound which was only assumed."""
    assumed = np.array([big_m.get(name, np.inf) for name in instance.variables])
    is_assumed_side = np.where(z > 0, instance.upper, -instance.lower) > assumed
    return [
        instance.variables[j]
        for j in np.flatnonzero(is_assumed_side & (np.abs(z) >= assumed * (1 - tol.SOLUTION)))
    ]


def _unit(scales: Floats) -> Floats:
    """The size that a tolerance is relative to. A large scale counts in part, as loose bounds inflate it."""
    return np.minimum(scales, np.maximum(scales / 1000, 1))
