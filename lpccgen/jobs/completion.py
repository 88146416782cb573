"""Values for an instance's added variables, where a solution gives only the user's."""

import time
from dataclasses import replace

import numpy as np
from scipy import sparse

from lpccgen.core import satisfaction
from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, Sets, owners
from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.scales import Scales
from lpccgen.search.driver import search

SECONDS = 30.0  # for each search
_EXPLAINING_SECONDS = 2.0
_SHARE = 0.9  # of the check's tolerance; the rest is the search's own


def completed(instance: Instance, z: Floats, uncertainty: Floats) -> Floats:
    """`z` with added values that satisfy the instance. If there are none, they violate its rows little.

    `z` is 0 in the added variables, and printing may have moved the others by `uncertainty`.
    """
    if not satisfaction.violations(instance, z, uncertainty=uncertainty):
        return z
    first, scales, sizes = len(z) - instance.added, Scales.of(instance), abs(instance.matrix)
    rows = np.flatnonzero(np.diff(instance.matrix[:, first:].indptr))
    is_nonzero = np.abs(z) > tol.SOLUTION * np.minimum(scales.columns, 1)
    whole = satisfaction.with_whole_numbers(instance, z)
    rest = _rest(instance, rows, whole, is_nonzero[:first].astype(np.float64))
    allowed = satisfaction.row_allowances(instance, z, scales)[rows]
    has_given = np.diff(instance.matrix[rows][:, :first].indptr) > 0
    room = (sizes @ np.where(whole == z, uncertainty, 0.0))[rows] + _SHARE * allowed * has_given
    loose = replace(rest, row_lower=rest.row_lower - room, row_upper=rest.row_upper + room)
    outcome = _searched(loose, SECONDS)
    if outcome.points:  # values that need no tolerance read better
        points = _searched(rest, _EXPLAINING_SECONDS).points or outcome.points
    elif outcome.status == "infeasible":
        points = _searched(_elastic(loose, tol.SOLUTION / allowed), _EXPLAINING_SECONDS).points
    else:
        raise InputError(
            f"the solution lacks the {instance.added:,} added variables of {instance.name!r}, and "
            f"{SECONDS:g} s did not settle whether any fit; give one that has them, as --all-columns saves it"
        )
    return np.append(z[:first], points[0][first : len(z)]) if points else z


def _searched(instance: Instance, seconds: float) -> Outcome:
    return search(instance, SolveControl(time.monotonic() + seconds))


def _rest(instance: Instance, rows: Ints, z: Floats, fixed: Floats) -> Instance:
    """The rows and sets that hold an added variable. The user's variables have moved to the rows' sides, and
    are fixed to 0 or 1 for the sake of their conflicts."""
    first, matrix = len(fixed), instance.matrix[rows]
    blank, activity = sparse.csr_array((len(rows), first)), matrix @ z

    def with_added(sets: Sets) -> Sets:
        return sets.select(np.unique(owners(sets.starts)[sets.members >= first]))

    return Instance.from_arrays(
        sense="min",
        objective=np.zeros(len(z)),
        lower=np.append(fixed, instance.lower[first:]),
        upper=np.append(fixed, instance.upper[first:]),
        integer=instance.integer & (np.arange(len(z)) >= first),
        matrix=sparse.hstack([blank, matrix[:, first:]]),
        row_lower=instance.row_lower[rows] - activity,
        row_upper=instance.row_upper[rows] - activity,
        conflicts=with_added(instance.sets),
        sos2=with_added(instance.chains),
    )


def _elastic(rest: Instance, prices: Floats) -> Instance:
    """Each row may be missed at its price."""
    each = sparse.eye_array(len(prices))
    return Instance.from_arrays(
        sense="min",
        objective=np.concatenate([rest.objective, prices, prices]),
        lower=np.pad(rest.lower, (0, 2 * len(prices))),
        upper=np.pad(rest.upper, (0, 2 * len(prices)), constant_values=np.inf),
        integer=np.pad(rest.integer, (0, 2 * len(prices))),
        matrix=sparse.hstack([rest.matrix, each, -each]),
        row_lower=rest.row_lower,
        row_upper=rest.row_upper,
        conflicts=rest.sets,
        sos2=rest.chains,
    )
