"""Checks of a solver's claims about a scaled LP, each relative to the terms that it sums."""

from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, owners
from lpccgen.core.instance import Instance
from lpccgen.core.scales import Scales

_FEW_DIGITS = 4  # that are neither 0 nor 9


class Feasibility(IntEnum):
    """How well a point satisfies the rows."""

    VIOLATED = 0
    RELATIVE = 1  # only beside the size of each row's terms
    ABSOLUTE = 2  # as any solver asks


class Certifier:
    """The model's matrix may be dense."""

    def __init__(self, model: Instance, scales: Scales) -> None:
        self._model, self._sizes = model, abs(model.matrix)
        self._by_column, self._sizes_by_column = model.matrix.T, self._sizes.T
        self._absolute = tol.SOLVER_FEASIBILITY / np.maximum(scales.rows, 1)
        self.scales = scales
        # A whole number has no noise, so a binary's big M must not excuse the rest of its row.
        self._is_continuous = ~model.integer
        self._noise = np.maximum(
            tol.COST_NOISE * np.minimum(self._sizes @ self._is_continuous, 1), tol.SHORT_SUM * 100
        )

    def feasibility(self, z: Floats) -> Feasibility:
        activity, terms = self._model.matrix @ z, self._sizes @ np.abs(z * self._is_continuous)
        excess = np.maximum(self._model.row_lower - activity, activity - self._model.row_upper)
        from_rounding = 0.0
        if self._model.integer.any():
            excess -= tol.SHORT_SUM * (self._sizes @ np.abs(z * self._model.integer))
            from_rounding = tol.ROUNDED_DATA * (self._rounded_on_integers @ np.abs(z))
        if not (excess <= tol.SOLVER_FEASIBILITY * terms + from_rounding + self._noise).all():
            return Feasibility.VIOLATED
        is_absolute = (excess <= np.maximum(self._absolute, tol.LONG_SUM * terms)).all()
        return Feasibility.ABSOLUTE if is_absolute else Feasibility.RELATIVE

    @cached_property
    def _rounded_on_integers(self) -> sparse.csr_array:
        """The sizes of the integers' coefficients that may have been rounded, which a big M has not."""
        sizes = sparse.csr_array(self._sizes, copy=True)
        stated = sizes.data * self.scales.rows[owners(sizes.indptr)]
        sizes.data *= self._model.integer[sizes.indices] & ((stated % 1 != 0) | _is_long(stated))
        return sizes

    def bound(self, cost: Floats, y: Floats, lower: Floats, upper: Floats, z: Floats) -> tuple[float, Floats]:
        """For any y, cost'z = y'Az + r'z with r = cost - A'y, and each term has a least value."""
        bound, reduced = self.bounds(cost, y, lower, upper, z)
        return float(bound), reduced

    def bounds(
        self, cost: Floats, y: Floats, lower: Floats, upper: Floats, z: Floats
    ) -> tuple[Floats, Floats]:
        """The same for several boxes at once, each with its row of y."""
        y, sides = self._with_sides(y)
        reduced = cost - (self._by_column @ y.T).T
        terms = np.abs(cost) + (self._sizes_by_column @ np.abs(y).T).T
        # A penalty makes the terms huge, and must not excuse a reduced cost as large as an ordinary cost.
        allowed = np.minimum(
            tol.ZERO_REDUCED_COST * terms, tol.SOLVER_FEASIBILITY / 10 + tol.SHORT_SUM * terms
        )
        largest = np.abs(y).max(axis=-1, initial=0, keepdims=True)
        # A column with no cost has only the multipliers' own noise as its terms.
        from_noise = np.minimum(
            tol.COST_NOISE * np.maximum(1, largest / 1e3),
            tol.SOLVER_FEASIBILITY / 10 + tol.SHORT_SUM * largest,
        )
        is_noise = np.abs(reduced) <= allowed + from_noise * (np.abs(cost) < tol.LONG_SUM)
        least_at = np.where(is_noise, z, np.where(reduced > 0, lower, upper))
        return np.vecdot(y, sides) + np.vecdot(reduced, least_at), reduced

    def proves_infeasible(self, ray: Floats, lower: Floats, upper: Floats, near: Floats) -> bool:
        """Farkas's lemma, by more than a solver's tolerance or rounded data could explain at `near`."""
        y, sides = self._with_sides(ray / max(np.abs(ray).max(initial=0), 1e-300))
        reduced, terms = -(self._by_column @ y), self._sizes_by_column @ np.abs(y)
        extreme = np.where(
            np.abs(reduced) <= tol.ZERO_REDUCED_COST * terms + tol.COST_NOISE / 100,
            near,
            np.where(reduced > 0, lower, upper),
        )
        margin = y @ sides + reduced @ extreme
        if not margin > 0:
            return False
        sizes = np.maximum(np.abs(near), np.abs(extreme))
        weight = np.abs(y) @ np.abs(sides) + terms @ sizes
        if self._model.integer.any():  # a big M and the side that it cancels are exact
            whole = extreme * self._model.integer
            rest = np.abs(sides - self._model.matrix @ whole) + self._rounded_on_integers @ sizes
            inexact = np.abs(y) @ rest + terms @ (sizes * self._is_continuous)
            weight = min(weight, inexact + tol.SHORT_SUM / tol.ROUNDED_DATA * weight)
        # Is the margin more than a solver's tolerance, than rounded data, or than round-off alone?
        if margin <= min(tol.SOLVER_FEASIBILITY * weight, np.abs(y) @ self._absolute):
            return False
        if margin > tol.ROUNDED_DATA * weight:
            return True
        bounds = (extreme * self.scales.columns)[(reduced != 0) & (extreme != near)]
        return margin > tol.LONG_SUM * weight and self._is_unrounded(y != 0, sides, bounds)

    def is_ray(self, direction: Floats) -> bool:
        """Whether the rows hold all along it, while the objective falls."""
        model = self._model
        change, allowed = model.matrix @ direction, tol.ZERO_REDUCED_COST * (self._sizes @ np.abs(direction))
        leaves = ((change > allowed) & (model.row_upper < np.inf)) | (
            (change < -allowed) & (model.row_lower > -np.inf)
        )
        gain = -model.objective @ direction
        return not leaves.any() and gain > tol.ROUNDED_DATA * (np.abs(model.objective) @ np.abs(direction))

    def _with_sides(self, y: Floats) -> tuple[Floats, Floats]:
        """The multipliers that have a finite side to lean on, and those sides."""
        sides = np.where(y > 0, self._model.row_lower, self._model.row_upper)
        usable = np.isfinite(sides) & (np.abs(y) > tol.SUM)
        return np.where(usable, y, 0.0), np.where(usable, sides, 0.0)

    def _is_unrounded(self, rows: np.ndarray, sides: Floats, bounds: Floats) -> bool:
        """Whether these rows have few binary digits in their coefficients, and short sides and bounds."""
        entries = sparse.csr_array(self._model.matrix[rows]).data
        digits = np.frexp(entries)[0] * 2**20
        return not (digits % 1).any() and _are_short(np.append((sides * self.scales.rows)[rows], bounds))


def _are_short(values: Floats) -> bool:
    return not (values * 1024 % 1).any() and not _is_long(values).any()


def _is_long(values: Floats) -> Bools:
    """Which have the many digits of a large number that was rounded. 1e9 + 1 is short, and so is 1e10 - 1."""
    sizes = np.abs(values)
    is_long = sizes >= 1e9
    digits = sizes[is_long, None] // 10.0 ** np.arange(20) % 10
    is_long[is_long] = np.count_nonzero(digits % 9, axis=1) > _FEW_DIGITS
    return is_long
