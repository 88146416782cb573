"""What followers must meet for their optimality conditions to be exact, however they were stated."""

import re
from collections.abc import Sequence

import numpy as np

from lpccgen.core.errors import InputError, listing, warn
from lpccgen.core.instance import Instance
from lpccgen.core.reformulation import Follower, Kind
from lpccgen.reformulations.convexity import hessian, nonconvex_columns

NOT_AN_LP = "optimality conditions are exact only if the follower solves a plain LP or a convex QP"
# Why a follower may not own an operand of these reformulations.
_RESTRICTIONS: dict[Kind, str] = {
    "complementarity": "is complemented",
    "semicontinuous": "is semi-continuous",
    "abs": "is in a general constraint",
    "max": "is in a general constraint",
    "min": "is in a general constraint",
    "and": "is in a general constraint",
    "or": "is in a general constraint",
    "piecewise_linear": "is in a general constraint",
}
_MULTIPLIER_WORD = "(?:dual|multiplier|lambda|lam|mu|shadow_price|shadow)"
_MULTIPLIER_NAME = re.compile(rf"(?is){_MULTIPLIER_WORD}[_.\[(](.+)|(.+)[_.]{_MULTIPLIER_WORD}")


def require_no_follower(base: Instance) -> None:
    if base.is_bilevel:
        raise InputError("the model has a follower already; state all followers and their parts at once")


def require_exact(base: Instance, followers: Sequence[Follower]) -> None:
    require_no_follower(base)
    base.require_stated_objective("a follower")
    owner_counts = np.bincount(np.concatenate([f.columns for f in followers]), minlength=len(base.variables))
    if (owner_counts > 1).any():
        name = base.variables[np.argmax(owner_counts)]
        raise InputError(
            f"{name!r} is a variable of two followers; list it under the one that chooses it. The others "
            "can still have it in their rows and products"
        )
    row_of: dict[int, int] = {}
    for follower in followers:
        _require_plain(base, follower)
        _require_convex(base, follower)
        _require_rows_with_multipliers(base, follower)
        for i, j in follower.duals.items():
            if owner_counts[j]:
                raise InputError(
                    f"duals: {base.variables[j]!r} is a follower's own variable, so it cannot be the "
                    f"multiplier of {base.rows[i]!r}; declare another variable for that"
                )
            if row_of.setdefault(j, i) != i:
                raise InputError(
                    f"duals: {base.variables[j]!r} is given for both {base.rows[row_of[j]]!r} and "
                    f"{base.rows[i]!r}; declare one for each, and add a row if they must be equal"
                )


def _require_plain(base: Instance, follower: Follower) -> None:
    columns, own = follower.columns, len(base.variables) - base.added
    checks = [(base.integer[columns], "is integer")]
    for step in base.reformulations:
        if step.kind in _RESTRICTIONS:
            checks.append((np.isin(columns, step.operands), _RESTRICTIONS[step.kind]))
    is_in_set = np.isin(columns, np.append(base.sets.members, base.chains.members))
    checks.append((is_in_set, "is in a conflict or an SOS set, or is semi-continuous"))
    for wrong, what in checks:
        if wrong.any():
            j = columns[wrong][0]
            raise InputError(
                f"the follower's variable {base.variables[j]!r} {what}, and {NOT_AN_LP}; make it an ordinary "
                "continuous variable, or give it to the leader"
            )
    has_added_column = np.diff(base.matrix[follower.rows][:, own:].indptr) > 0
    if has_added_column.any():
        i = follower.rows[has_added_column][0]
        raise InputError(
            f"the follower's row {base.rows[i]!r} is an indicator or another logical condition, and "
            f"{NOT_AN_LP}; make it an ordinary row, or give it to the leader"
        )


def _require_convex(base: Instance, follower: Follower) -> None:
    if follower.products is None:
        return
    columns = follower.columns[(base.lower < base.upper)[follower.columns]]
    curvature = follower.sign * hessian(follower.products, len(base.variables))[columns][:, columns]
    names = [repr(base.variables[j]) for j in columns[nonconvex_columns(curvature)].tolist()]
    if names:
        verb, shape, sign = (
            ("minimises", "convex", "positive") if follower.sign > 0 else ("maximises", "concave", "negative")
        )
        raise InputError(
            f"the follower {verb}, but its products are not {shape} in {listing(names)}, so its optimality "
            f"conditions would admit answers that are not its best; give their squares {sign} weights "
            "that outweigh their products with each other, or give a variable to the leader"
        )


def _require_rows_with_multipliers(base: Instance, follower: Follower) -> None:
    if not follower.duals:
        return
    rows = np.array(list(follower.duals))
    columns = follower.columns[(base.lower < base.upper)[follower.columns]]
    if len(foreign := np.setdiff1d(rows, follower.rows)):
        raise InputError(
            f"duals: {base.rows[foreign[0]]!r} is not one of this follower's constraints; list it there"
        )
    if len(idle := rows[np.diff(base.matrix[rows][:, columns].indptr) == 0]):
        raise InputError(
            f"duals: {base.rows[idle[0]]!r} holds no variable that this follower can change, so it has no "
            "multiplier; remove it from duals"
        )


def warn_of_doubtful_multipliers(base: Instance, followers: Sequence[Follower]) -> None:
    _warn_of_untied_names(base, followers)
    for follower in followers:
        _warn_of_excluded_signs(base, follower)


def _warn_of_untied_names(base: Instance, followers: Sequence[Follower]) -> None:
    constraints = {base.rows[i] for f in followers for i in f.rows.tolist()}
    bounded = {base.variables[j] for f in followers for j in f.columns.tolist()}
    constraints |= {name + side for name in constraints | bounded for side in ("_lower", "_upper")}
    explained = bounded | {base.variables[j] for f in followers for j in f.duals.values()}
    names = []
    for name in base.variables[: len(base.variables) - base.added]:
        if name not in explained and (match := _MULTIPLIER_NAME.fullmatch(name)):
            subject = match[1] or match[2]
            if subject in constraints or subject[:-1] in constraints or name.startswith("dual_"):
                names.append(repr(name))
    if names:
        warn(
            f"a name does not make a variable a multiplier, so the leader chooses {listing(names)} freely; "
            'to tie one to a row, give the follower duals = { ROW = "VARIABLE" }. For the multiplier of a '
            "bound, write the bound as one of the follower's constraints"
        )


def _warn_of_excluded_signs(base: Instance, follower: Follower) -> None:
    """A variable is at least 0 unless it says otherwise, which is easily forgotten."""
    names = []
    for i, j in follower.duals.items():
        other_side = base.row_lower[i] if follower.sense == "min" else base.row_upper[i]
        if np.isinf(other_side) and base.lower[j] == 0 < base.upper[j]:
            names.append(repr(base.variables[j]))
    if names:
        warn(
            f"duals: the lower bound 0 holds {listing(names)} at 0, since a rise in the side of such a row "
            'can only lower the follower\'s optimal value; give lower = "-inf", or negate the row'
        )
