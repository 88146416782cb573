"""What a file must hold whatever its variant: the instance's own data, and its feasible points."""

import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lpccgen.backends.warm_lp import ANY_SIZE, WarmLp
from lpccgen.core import satisfaction
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, hash64, owners
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.scales import Scales
from lpccgen.search.driver import search

_Hashes = NDArray[np.uint64]
_STRICT_SHARE = 0.1  # of a row's allowance, for a point that is evidence against a file
_PROOF_SECONDS = 10.0  # to settle a dispute about one file


@dataclass(frozen=True, eq=False)
class Contents:
    instance: Instance
    model: Instance  # the file's
    places: Ints  # of the instance's variables among its columns

    @cached_property
    def scales(self) -> Scales:
        return Scales.of(self.instance).extended(self.model, self.places)

    @cached_property
    def _added(self) -> Ints:
        return np.setdiff1d(np.arange(len(self.model.variables)), self.places)

    def differences(self, *, exact: bool, negated: bool) -> Iterator[str]:
        """Where the file does not have the instance's costs, rows, bounds or integers."""
        instance, model, places, sign = self.instance, self.model, self.places, -1 if negated else 1
        costly = self._added[model.objective[self._added] != 0]
        constant = sign * (model.constant + model.objective[costly] @ model.lower[costly])
        if (model.lower[costly] != model.upper[costly]).any() or constant != instance.constant:
            yield "its objective has another constant, or a cost on a column that is not the instance's"
        for differs, what in (
            (sign * model.objective[places] != instance.objective, "another cost"),
            (model.lower[places] < instance.lower, "a looser lower bound"),
            (model.upper[places] > instance.upper, "a looser upper bound"),
            (model.integer[places] != (instance.integer & exact), "the wrong integer mark"),
        ):
            if differs.any():
                yield f"{instance.variables[differs.argmax()]!r} has {what}"
        if not exact and model.integer[self._added].any():
            yield "it is a relaxation, but has an integer column"
        keys = hash64(np.arange(1, len(model.variables) + 1, dtype=np.uint64))
        (wanted, rows), (held, _) = _sides(instance, keys[places]), _sides(model, keys)
        missing = rows[~np.isin(wanted, held)]
        if len(missing):
            yield f"row {instance.rows[missing[0]]!r} is missing or changed"

    @property
    def has_stated_bounds(self) -> bool:
        """Whether no bound was inferred: neither a column's, nor one that a binary needs for its M."""
        instance, model, places = self.instance, self.model, self.places
        lower = np.where(instance.integer, np.ceil(instance.lower), instance.lower)
        upper = np.where(instance.integer, np.floor(instance.upper), instance.upper)
        is_bounded = np.isfinite(upper - lower)[instance.conflicting].all()
        is_same = (model.lower[places] <= lower).all() and (model.upper[places] >= upper).all()
        return bool(is_same and (is_bounded or not len(self._added)))

    @property
    def adds_nothing(self) -> bool:
        """Given no differences: whether the file is the instance, with nothing more and nothing less."""
        instance, model, places = self.instance, self.model, self.places
        keys = hash64(np.arange(1, len(model.variables) + 1, dtype=np.uint64))
        return bool(
            not len(self._added)
            and self.has_stated_bounds
            and np.isin(_sides(model, keys)[0], _sides(instance, keys[places])[0]).all()
            and np.array_equal(np.sort(_sets(model, keys)), np.sort(_sets(instance, keys[places])))
        )

    def why_point_is_excluded(self, z: Floats, deadline: float) -> str | None:
        """Why no values of the added columns go with z: "" if some do, and None if that stays open."""
        model, places, added = self._scaled, self.places, self._added
        x = np.zeros(len(model.variables))
        x[places] = z / self.scales.columns[places]
        outside = np.maximum(model.lower - x, x - model.upper) > tol.KNOWN_POINT_SLACK * np.abs(x) + tol.ZERO
        if outside[places].any():
            first = places[outside[places].argmax()]
            return f"the bounds of {model.variables[first]} exclude it"
        activity, slack = model.matrix @ x, tol.KNOWN_POINT_SLACK * (abs(model.matrix) @ np.abs(x)) + tol.ZERO
        allowed = satisfaction.row_allowances(self.model, x * self.scales.columns, self.scales)
        slack = np.minimum(slack, 2 * allowed / self.scales.rows)
        lower, upper = model.row_lower - activity - slack, model.row_upper - activity + slack
        matrix = model.matrix[:, added]
        has_added = np.diff(matrix.indptr) > 0
        is_violated = ~has_added & (satisfaction.row_violations(model, x, slack) > 1)
        if is_violated.any():
            return f"row {model.rows[is_violated.argmax()]} excludes it"
        low, up = model.lower.copy(), model.upper.copy()
        low[places] = up[places] = x[places]
        fixed = replace(model, objective=0 * x, lower=low, upper=up)
        by_highs = "unknown"
        if not len(model.conflicting):
            if not has_added.any():
                return ""
            box, rows = (low[added], up[added]), (matrix[has_added], (lower[has_added], upper[has_added]))
            by_highs = WarmLp(x[added], box, *rows, model.integer[added], **ANY_SIZE).solve(deadline)
            if by_highs == "optimal":
                return ""
        widened = replace(fixed, row_lower=model.row_lower - slack, row_upper=model.row_upper + slack)
        status = search(widened, SolveControl(deadline), scales=Scales.unit(widened)).status
        if (
            status == "infeasible" and by_highs != "infeasible"
        ):  # a file fails only if HiGHS or a proof agrees
            status = proved(widened, deadline).status
        return {"optimal": "", "infeasible": "no values of the added columns go with it"}.get(status)

    def is_solution(self, x: Floats) -> bool:
        """Whether values of all the file's columns satisfy it, with room to spare."""
        return not satisfaction.violations(self.model, x, scales=self.scales, share=_STRICT_SHARE)

    @cached_property
    def _scaled(self) -> Instance:
        return self.scales.applied(self.model)


def proved(model: Instance, deadline: float) -> Outcome:
    """A short try at a proof of a file's model. The outcome is settled only if it succeeds."""
    from lpccgen.proofs.prover import prove

    return prove(model, SolveControl(min(deadline, time.monotonic() + _PROOF_SECONDS)))


def digest(model: Instance) -> str:
    """The same for any order of rows and columns, and whether a range is one row or two."""
    names = [zlib.crc32(name.encode(errors="replace")) for name in model.variables]
    columns = keys = hash64(np.array(names, dtype=np.uint64))
    for numbers in (model.objective, model.lower, model.upper, model.integer):
        columns = hash64(columns ^ _bits(numbers))
    parts = [columns, hash64(_bits(np.array([model.constant, model.sign]))), _sides(model, keys)[0]]
    return f"{int(np.concatenate([*parts, _sets(model, keys)]).sum()):016x}"


def _bits(values: np.ndarray) -> _Hashes:
    return (values.astype(np.float64) + 0.0).view(np.uint64)


def _sides(model: Instance, keys: _Hashes) -> tuple[_Hashes, Ints]:
    """A hash of each finite side with its row's terms, and the number of that row."""
    matrix, rows = model.matrix, np.zeros(len(model.row_lower), dtype=np.uint64)
    np.add.at(rows, owners(matrix.indptr), hash64(keys[matrix.indices] ^ _bits(matrix.data)))
    sides = np.array([model.row_lower, model.row_upper])
    hashes = hash64(hash64(rows + np.array([[1], [2]], dtype=np.uint64)) ^ _bits(sides))
    return hashes[np.isfinite(sides)], np.nonzero(np.isfinite(sides))[1]


def _sets(model: Instance, keys: _Hashes) -> _Hashes:
    """A hash of each set's members, and of each chain's in their order."""
    sets, chains = model.sets, model.chains
    hashes = np.zeros(len(sets) + len(chains), dtype=np.uint64)
    np.add.at(hashes, owners(sets.starts), keys[sets.members])
    chain = owners(chains.starts)
    places = (np.arange(len(chain)) - chains.starts[chain] + 1).astype(np.uint64)
    np.add.at(hashes, len(sets) + chain, hash64(keys[chains.members] + places))
    return hash64(hashes)
