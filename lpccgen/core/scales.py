"""How large a model's variables, rows and costs typically are, so that tolerances can follow its units."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Bools, Floats, Ints, owners
from lpccgen.core.instance import Instance

# Sizes at which solvers' absolute tolerances work: of a variable, of a row's terms and of a cost term.
_LEAST, _MOST_COLUMN, _MOST_ROW, _MOST_OBJECTIVE = 2.0**-7, 2.0**13, 2.0**17, 2.0**17
_MOST_DATA = 2.0**10  # data between _LEAST and this is ordinary, and needs no fit
_BIG_M = 1e4  # times the row's other coefficients
# Big Ms, epsilons, huge bounds and round-off say little of the units. With these small weights in the fit,
# they decide only where nothing else does. The last weight pulls every scale towards 1.
_DOUBTFUL_WEIGHT, _HUGE_WEIGHT, _ROUND_OFF_WEIGHT, _UNIT_WEIGHT = 1e-2, 1e-4, 1e-7, 1e-9
_PENALTY_BITS = 12  # costs above a gap of this many powers of 2 are taken for penalties
_COST_RANGE_BITS = 40  # the widest range of costs that an LP can resolve
_WIDE, _EXTREME = 1e6, 1e9  # ratios among the entries, the costs or the sides that count as bad scaling
_COST_BITS = 14  # how far the costs of a part with no size of its own may lie from the others

_known: "WeakKeyDictionary[Instance, Scales]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Scales:
    """Powers of 2, so that scaling rounds nothing. They are 1 for integers, and in an ordinary model."""

    columns: Floats
    rows: Floats
    objective: float

    @classmethod
    def of(cls, instance: Instance) -> "Scales":
        if instance not in _known:
            columns, rows = _typical_sizes(instance)
            _known[instance] = cls(columns, rows, _typical_cost(instance, columns))
        return _known[instance]

    @classmethod
    def unit(cls, model: Instance) -> "Scales":
        return cls(np.ones(len(model.lower)), np.ones(len(model.row_lower)), 1.0)

    def extended(self, model: Instance, places: Ints) -> "Scales":
        """For a larger model, which has this one's variables at these places."""
        columns, rows = np.ones(len(model.lower)), np.ones(len(model.row_lower))
        if self.plain:
            return Scales(columns, rows, 1.0)
        columns[places], fixed = self.columns, model.integer.copy()
        fixed[places] = True
        more, rows = _fitted(Scales(columns, rows, 1.0).applied(model), fixed)
        return Scales(np.where(model.integer, 1.0, columns * more), rows, self.objective)

    @property
    def plain(self) -> bool:
        return self.objective == 1 and bool((self.columns == 1).all() and (self.rows == 1).all())

    def applied(self, instance: Instance) -> Instance:
        """The instance in the variables z / columns, without its constant."""
        matrix = instance.matrix
        values = matrix.data * self.columns[matrix.indices] / self.rows[owners(matrix.indptr)]
        return replace(
            instance,
            constant=0.0,
            objective=instance.objective * self.columns / self.objective,
            lower=instance.lower / self.columns,
            upper=instance.upper / self.columns,
            matrix=sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape),
            row_lower=instance.row_lower / self.rows,
            row_upper=instance.row_upper / self.rows,
        )


def is_badly_scaled(instance: Instance) -> bool:
    """Whether its numbers lie so far apart that floating point may give a wrong verdict."""
    sides = np.concatenate([instance.lower, instance.upper, instance.row_lower, instance.row_upper])
    # Data has a few small numbers by chance, most often as sides. Those count only if they are extreme.
    for numbers, ignored_share in ((instance.matrix.data, 0.005), (instance.objective, 0.005), (sides, 0.25)):
        sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
        if not len(sizes):
            continue
        least, small, largest = np.quantile(sizes, [0, ignored_share, 1], method="lower")
        if largest >= _WIDE * small or max(largest, 1) >= _EXTREME * min(least, 1):
            return True
    return False


def _typical_sizes(instance: Instance) -> tuple[Floats, Floats]:
    sides = np.concatenate([instance.lower, instance.row_lower, instance.upper, instance.row_upper])
    data = sides[np.isfinite(sides) & (sides != 0)], instance.matrix.data
    if not all(_within(np.abs(values), _LEAST, _MOST_DATA) for values in data):
        columns, rows = _fitted(instance, instance.integer)
        if not (_within(columns, _LEAST, _MOST_COLUMN) and _within(rows, _LEAST, _MOST_ROW)):
            return _near_in_cost(instance, columns, rows)
    return np.ones(len(instance.lower)), np.ones(len(instance.row_lower))


def _near_in_cost(instance: Instance, columns: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """A part that shares no row with the rest, and has only huge bounds or none, can have any size.
    It gets one at which its costs neither drown the others nor vanish beside them."""
    from scipy.sparse.csgraph import connected_components

    width, is_costly = len(columns), _is_costly(instance)
    links = sparse.block_array([[None, instance.matrix.T], [instance.matrix, None]])
    count, part = connected_components(links, directed=False)
    trust = np.zeros(count)
    np.maximum.at(trust, part, _stated(instance)[1].max(axis=0))
    trust[part[:width][instance.integer]] = 1.0
    costly = part[:width][is_costly]
    if len(np.unique(costly)) < 2:
        return columns, rows
    sums = np.bincount(costly, _cost_logs(instance, columns)[is_costly], count)
    logs = sums / np.maximum(np.bincount(costly, minlength=count), 1)
    best = trust[costly].max()
    surest = logs[costly[trust[costly] == best]]
    usual = surest.mean() if best == 1 else surest.min()
    near = np.clip(logs, np.where(trust > 0, -np.inf, usual - _COST_BITS), usual + _COST_BITS)
    shift = np.where((trust < 1) & np.isin(np.arange(count), costly), np.exp2(np.round(near - logs)), 1.0)
    return columns * shift[part[:width]], rows * shift[part[width:]]


def _stated(instance: Instance) -> tuple[Floats, Floats]:
    """The sizes of both bounds of each variable and then each row, and how much each says of its scale."""
    lower = np.append(instance.lower, instance.row_lower)
    upper = np.append(instance.upper, instance.row_upper)
    stated = np.abs([lower, upper])
    used = np.isfinite(stated) & (stated > 0)
    kinds = [
        (stated >= tol.HUGE_BOUND) & (lower < upper),
        stated < tol.ROUND_OFF_ENTRY,
        stated <= tol.EPSILON_SIDE,
    ]
    return stated, np.select(kinds, [_HUGE_WEIGHT, _ROUND_OFF_WEIGHT, _DOUBTFUL_WEIGHT], 1.0) * used


def _entry_weights(instance: Instance) -> Floats:
    """How much each coefficient says of the scales: little if it is round-off, or a big M on an integer."""
    matrix = instance.matrix
    sizes, row, is_integer = np.abs(matrix.data), owners(matrix.indptr), instance.integer[matrix.indices]
    is_round_off = sizes < tol.ROUND_OFF_ENTRY
    is_continuous = ~is_integer & ~is_round_off
    largest_continuous, least_integer = np.zeros(matrix.shape[0]), np.full(matrix.shape[0], np.inf)
    np.maximum.at(largest_continuous, row[is_continuous], sizes[is_continuous])
    np.minimum.at(least_integer, row[is_integer & ~is_round_off], sizes[is_integer & ~is_round_off])
    usual = np.where(largest_continuous > 0, largest_continuous, least_integer)
    is_big_m = is_integer & (sizes >= _BIG_M * usual[row])
    return np.select([is_round_off, is_big_m], [_ROUND_OFF_WEIGHT, _DOUBTFUL_WEIGHT / 10], 1.0)


def _fitted(instance: Instance, fixed: Bools) -> tuple[Floats, Floats]:
    """Least squares on logarithms (Curtis and Reid): each term is about as large as its row, and each
    variable and row about as large as its bounds. A change of units moves the result by just as much."""
    from scipy.sparse.linalg import cg

    matrix, width, count = instance.matrix, len(fixed), sum(instance.matrix.shape)
    stated, weights = _stated(instance)
    stated[:, width:] /= np.sqrt(np.maximum(np.diff(matrix.indptr), 1))  # a side is a sum of terms
    rows, columns, trust = width + owners(matrix.indptr), matrix.indices, _entry_weights(instance)
    logs = trust * np.log2(np.abs(matrix.data))
    target = (weights * np.log2(np.where(weights > 0, stated, 1))).sum(axis=0)
    target += np.bincount(rows, logs, count) - np.bincount(columns, logs, count)
    free = np.append(~fixed, np.ones(count - width, dtype=bool))
    degrees = np.bincount(np.append(rows, columns), np.append(trust, trust), count)
    root = 1 / np.sqrt(weights.sum(axis=0) + _UNIT_WEIGHT + degrees)
    strengths = trust * free[columns] * root[rows] * root[columns]
    links = sparse.csr_array((strengths, (rows, columns)), (count, count))
    system = sparse.eye_array(count, format="csr") - links - links.T
    sizes = np.exp2(np.round(cg(system, target * root * free, rtol=1e-9, maxiter=300)[0] * root))
    return sizes[:width], sizes[width:]


def _typical_cost(instance: Instance, columns: Floats) -> float:
    logs = np.sort(_cost_logs(instance, columns)[_is_costly(instance)])
    if len(logs):
        # Penalties are left out: tolerances that followed them would hide the ordinary costs.
        logs = logs[logs >= logs[-1] - _COST_RANGE_BITS]
        steps = np.flatnonzero(np.diff(logs) >= _PENALTY_BITS)
        logs = logs[: steps[0] + 1] if len(steps) else logs
    size = float(np.exp2(np.round(logs.mean()))) if len(logs) else 1.0
    return 1.0 if _LEAST <= size <= _MOST_OBJECTIVE and (columns == 1).all() else size


def _is_costly(instance: Instance) -> Bools:
    """The variables whose cost can move the objective, and is no round-off beside the largest."""
    sizes = np.abs(instance.objective) * (instance.lower < instance.upper)
    return sizes > tol.ROUND_OFF_ENTRY * min(sizes.max(), 1.0)


def _cost_logs(instance: Instance, columns: Floats) -> Floats:
    # A tiny cost times a tiny size can round to 0, which has no logarithm.
    return np.log2(np.maximum(np.abs(instance.objective * columns), np.finfo(float).tiny))


def _within(values: Floats, least: float, most: float) -> bool:
    return bool(((values >= least) & (values <= most)).all())
