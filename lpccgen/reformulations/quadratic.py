"""A file's quadratic terms, as products in the objective and as conflicts.

An objective variable t is free and continuous, has a cost c, and is in one row alone: q(z) + a t against a
side b. If the row is an equation, or the cost presses t against b, then t = (b - q(z)) / a at an optimum.
So c (b - q(z)) / a takes its place in the objective, and the variable and the row go.
"""

from dataclasses import replace

import numpy as np

from lpccgen.core.arrays import Bools, Floats, Ints, Sets, starts_of
from lpccgen.core.errors import InputError, listing
from lpccgen.core.instance import Instance
from lpccgen.core.masks import first_true
from lpccgen.reformulations import zero_products
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.quadratic_terms import OBJECTIVE, QuadraticTerms

# SCIP's names. Their rows stand for the objective, whatever its sense.
_OBJECTIVE_VARIABLES = ("quadobjvar", "qmatrixvar", "nlobjvar")


def with_quadratic_terms(instance: Instance, terms: QuadraticTerms, *, sense_given: bool) -> Instance:
    """`instance` is the rest of the model, with the linear parts of the terms' rows, and no follower yet."""
    if not len(terms):
        return instance
    terms.check_size()
    is_linear = ~np.isin(np.arange(len(instance.rows)), terms.rows)
    rows, columns, sides = _objective_rows(instance, terms, sense_given)
    # The multiple of each row that joins the objective, and last that of the objective's own terms.
    weights = np.append(np.zeros(len(instance.rows)), 1.0)
    weights[rows] = -instance.objective[columns] / instance.matrix[:, columns].sum(axis=0)
    products, linear = terms.expanded(weights[terms.rows])
    costs = instance.objective + weights[:-1] @ instance.matrix
    costs[: len(linear) - 1] += linear[:-1]
    constant = instance.constant + linear[-1] - weights[rows] @ sides

    others = terms.select(~np.isin(terms.rows, [OBJECTIVE, *rows]))
    conflicts = zero_products.zero_products(instance, others, is_linear)
    encoder = Encoder(replace(instance, objective=costs, constant=float(constant)))
    if conflicts:
        zero_products.encode(encoder, conflicts)
    if len(rows):
        names = listing([repr(instance.variables[j]) for j in columns.tolist()])
        encoder.note(f"{names} in the objective: replaced by the quadratic expression of its row")
    encoded = replace(encoder.instance(), products=products if len(products.weights) else None)
    kept_rows = np.pad(is_linear, (0, len(encoded.rows) - len(is_linear)), constant_values=True)
    return _restricted(encoded, kept_rows, ~np.isin(np.arange(len(encoded.variables)), columns))


def refuse_terms_in(terms: QuadraticTerms, rows: Ints, names: list[str], variables: list[str]) -> None:
    """For the rows of indicators, complementarity conditions and the like. `names` covers all rows."""
    if (k := first_true(np.isin(terms.rows, rows))) is not None:
        own = terms.select(terms.rows == terms.rows[k])
        columns = np.setdiff1d(np.append(own.left.indices, own.right.indices), [terms.width])
        raise InputError(
            f"row {names[terms.rows[k]]!r} has quadratic terms in "
            f"{listing([repr(variables[j]) for j in columns.tolist()])}, but the row of an indicator or a "
            "complementarity condition must be linear; fix one factor of each product"
        )


def _objective_rows(
    instance: Instance, terms: QuadraticTerms, sense_given: bool
) -> tuple[Ints, Ints, Floats]:
    """The quadratic rows that have an objective variable, those variables, and the sides that hold."""
    is_candidate = np.isinf(instance.lower) & np.isinf(instance.upper) & ~instance.integer
    is_candidate &= instance.objective != 0
    is_candidate &= np.bincount(instance.matrix.indices, minlength=len(is_candidate)) == 1
    is_candidate[np.setdiff1d(np.append(terms.left.indices, terms.right.indices), [terms.width])] = False
    operands = [step.operands for step in instance.reformulations]
    is_candidate[np.concatenate([instance.sets.members, instance.chains.members, *operands])] = False
    columns = np.flatnonzero(is_candidate)
    entries = instance.matrix[:, columns].tocsc()
    rows = entries.indices
    lower, upper = instance.row_lower[rows], instance.row_upper[rows]
    sides = np.where(instance.sign * instance.objective[columns] * entries.data > 0, lower, upper)
    is_usable = np.isin(rows, terms.rows) & np.isfinite(sides)
    for j in columns[is_usable & (lower != upper)].tolist():
        if sense_given and instance.variables[j] not in _OBJECTIVE_VARIABLES:
            raise InputError(
                f"{instance.variables[j]!r} stands for a quadratic objective only in the file's own sense; "
                "leave out --sense, or make its row an equation"
            )
    chosen = np.flatnonzero(is_usable)[np.unique(rows[is_usable], return_index=True)[1]]
    return rows[chosen], columns[chosen], sides[chosen]


def _restricted(instance: Instance, rows: Bools, columns: Bools) -> Instance:
    """With these rows and columns alone. No set, product or record names another column."""
    new_row, new_column = starts_of(rows.astype(np.int64)), starts_of(columns.astype(np.int64))
    steps = [
        replace(
            step,
            operands=new_column[step.operands],
            added_columns=range(new_column[step.added_columns.start], new_column[step.added_columns.stop]),
            added_rows=range(new_row[step.added_rows.start], new_row[step.added_rows.stop]),
        )
        for step in instance.reformulations
    ]
    if (products := instance.products) is not None:
        products = replace(products, first=new_column[products.first], second=new_column[products.second])
    checked = Instance.from_arrays(
        name=instance.name,
        sense=instance.sense,
        constant=instance.constant,
        variables=[instance.variables[j] for j in np.flatnonzero(columns).tolist()],
        objective=instance.objective[columns],
        lower=instance.lower[columns],
        upper=instance.upper[columns],
        integer=instance.integer[columns],
        rows=[instance.rows[i] for i in np.flatnonzero(rows).tolist()],
        matrix=instance.matrix[rows][:, np.flatnonzero(columns)],
        row_lower=instance.row_lower[rows],
        row_upper=instance.row_upper[rows],
        conflicts=Sets(instance.sets.starts, new_column[instance.sets.members]),
        sos2=Sets(instance.chains.starts, new_column[instance.chains.members]),
    )
    return replace(
        checked,
        added=instance.added,
        encodings=instance.encodings,
        reformulations=tuple(steps),
        products=products,
    )
