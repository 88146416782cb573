"""Checks of a solver's claims about a scaled LP, each relative to the terms that it sums."""

from functools import cached_property

import numpy as np
from scipy import sparse

from lpccgen.core.arrays import Bools, Floats, owners
from lpccgen.core.instance import Instance
from lpccgen.core.scales import Scales

_ACCEPTED = 1e-6  # how far solvers let a row be off
_ROUNDED = 1e-8  # what data with ten digits can leave, after some elimination
_EXACT = 1e-12  # what floating point alone leaves
_ROUND_OFF = 1e-15  # of a short sum
_NO_COST = 1e-9  # a reduced cost this small beside its terms is 0
_COST_NOISE = 1e-10  # and so is this, beside typical costs of 1, where its only terms are noise
_FEW_DIGITS = 4  # that are neither 0 nor 9


class Certifier:
    """The model's matrix may be dense."""

    def __init__(self, model: Instance, scales: Scales) -> None:
        self._model, self._sizes = model, abs(model.matrix)
        self._by_column, self._sizes_by_column = model.matrix.T, self._sizes.T
        self._absolute = _ACCEPTED / np.maximum(scales.rows, 1)
        self._scales = scales
        # A whole number has no noise, so a binary's big M must not excuse the rest of its row.
        self._is_continuous = ~model.integer
        self._noise = np.maximum(1e-10 * np.minimum(self._sizes @ self._is_continuous, 1), _ROUND_OFF * 100)

    def fit(self, z: Floats) -> int:
        """2 if the rows hold as any solver asks, 1 if only relative to their terms, and else 0."""
        activity, terms = self._model.matrix @ z, self._sizes @ np.abs(z * self._is_continuous)
        excess = np.maximum(self._model.row_lower - activity, activity - self._model.row_upper)
        from_rounding = 0.0
        if self._model.integer.any():
            excess -= _ROUND_OFF * (self._sizes @ np.abs(z * self._model.integer))
            from_rounding = _ROUNDED * (self._rounded_on_integers @ np.abs(z))
        if not (excess <= _ACCEPTED * terms + from_rounding + self._noise).all():
            return 0
        return 1 + bool((excess <= np.maximum(self._absolute, _EXACT * terms)).all())

    @cached_property
    def _rounded_on_integers(self) -> sparse.csr_array:
        """The sizes of the integers' coefficients that may have been rounded, which a big M has not."""
        sizes = sparse.csr_array(self._sizes, copy=True)
        stated = sizes.data * self._scales.rows[owners(sizes.indptr)]
        sizes.data *= self._model.integer[sizes.indices] & ((stated % 1 != 0) | _is_long(stated))
        return sizes

    def bound(self, cost: Floats, y: Floats, lower: Floats, upper: Floats, z: Floats) -> tuple[float, Floats]:
        """For any y, cost'z = y'Az + r'z with r = cost - A'y, and each term has a least value."""
        y, sides = self._paired(y)
        reduced = cost - self._by_column @ y
        terms = np.abs(cost) + self._sizes_by_column @ np.abs(y)
        # A penalty makes the terms huge, and must not excuse a reduced cost as large as an ordinary cost.
        allowed = np.minimum(_NO_COST * terms, _ACCEPTED / 10 + _ROUND_OFF * terms)
        largest = np.abs(y).max(initial=0)
        from_noise = min(_COST_NOISE * max(1, largest / 1e3), _ACCEPTED / 10 + _ROUND_OFF * largest)
        noise = np.abs(reduced) <= allowed + from_noise * (np.abs(cost) < _EXACT)
        return float(y @ sides + reduced @ np.where(noise, z, np.where(reduced > 0, lower, upper))), reduced

    def proves_infeasible(self, ray: Floats, lower: Floats, upper: Floats, near: Floats) -> bool:
        """Farkas's lemma, by more than a solver's tolerance or rounded data could explain at `near`."""
        y, sides = self._paired(ray / max(np.abs(ray).max(initial=0), 1e-300))
        reduced, terms = -(self._by_column @ y), self._sizes_by_column @ np.abs(y)
        reach = np.where(
            np.abs(reduced) <= _NO_COST * terms + _COST_NOISE / 100, near, np.where(reduced > 0, lower, upper)
        )
        margin = y @ sides + reduced @ reach
        if not margin > 0:
            return False
        sizes = np.maximum(np.abs(near), np.abs(reach))
        weight = np.abs(y) @ np.abs(sides) + terms @ sizes
        if self._model.integer.any():  # a big M and the side that it cancels are exact
            whole = reach * self._model.integer
            rest = np.abs(sides - self._model.matrix @ whole) + self._rounded_on_integers @ sizes
            inexact = np.abs(y) @ rest + terms @ (sizes * self._is_continuous)
            weight = min(weight, inexact + _ROUND_OFF / _ROUNDED * weight)
        if margin <= min(_ACCEPTED * weight, np.abs(y) @ self._absolute):
            return False
        if margin > _ROUNDED * weight:
            return True
        bounds = (reach * self._scales.columns)[(reduced != 0) & (reach != near)]
        return margin > _EXACT * weight and self._is_unrounded(y != 0, sides, bounds)

    def is_ray(self, direction: Floats) -> bool:
        """Whether the rows hold all along it, while the objective falls."""
        model = self._model
        change, allowed = model.matrix @ direction, _NO_COST * (self._sizes @ np.abs(direction))
        leaves = ((change > allowed) & (model.row_upper < np.inf)) | (
            (change < -allowed) & (model.row_lower > -np.inf)
        )
        gain = -model.objective @ direction
        return not leaves.any() and gain > _ROUNDED * (np.abs(model.objective) @ np.abs(direction))

    def _paired(self, y: Floats) -> tuple[Floats, Floats]:
        """The multipliers that have a finite side to lean on, and those sides."""
        sides = np.where(y > 0, self._model.row_lower, self._model.row_upper)
        usable = np.isfinite(sides) & (np.abs(y) > 1e-14)
        return np.where(usable, y, 0.0), np.where(usable, sides, 0.0)

    def _is_unrounded(self, rows: np.ndarray, sides: Floats, bounds: Floats) -> bool:
        """Whether these rows have few binary digits in their coefficients, and short sides and bounds."""
        entries = sparse.csr_array(self._model.matrix[rows]).data
        digits = np.frexp(entries)[0] * 2**20
        return not (digits % 1).any() and _are_short(np.append((sides * self._scales.rows)[rows], bounds))


def _are_short(values: Floats) -> bool:
    return not (values * 1024 % 1).any() and not _is_long(values).any()


def _is_long(values: Floats) -> Bools:
    """Which have the many digits of a large number that was rounded. 1e9 + 1 is short, and so is 1e10 - 1."""
    sizes = np.abs(values)
    is_long = sizes >= 1e9
    digits = sizes[is_long, None] // 10.0 ** np.arange(20) % 10
    is_long[is_long] = np.count_nonzero(digits % 9, axis=1) > _FEW_DIGITS
    return is_long
