"""A linopy model as an instance, and a solution back into it. Both are in the user's units, whatever
scaling the model asks of linopy's solvers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np
from scipy import sparse

from lpccgen.core import tolerances as tol
from lpccgen.core.arrays import Floats, Ints, Sets, starts_of
from lpccgen.core.errors import InputError, located, warn
from lpccgen.core.instance import NO_SETS, Instance
from lpccgen.core.masks import first_true
from lpccgen.core.reformulation import Products
from lpccgen.inputs.objects.linopy_names import Namer, unmasked
from lpccgen.inputs.objects.linopy_names import aligned as aligned
from lpccgen.reformulations import logic
from lpccgen.reformulations.encoder import Encoder

_NAME = "linopy"  # a linopy model has no name of its own
_ENDINGS = {
    "optimal": "optimal",
    "time_limit": "time_limit",
    "feasible": "suboptimal",
    "error": "suboptimal",
}
_OTHER_MODEL = "assign it to the model that was read, and do not change that in between"


@dataclass(frozen=True, eq=False)
class _Rows:
    """Those of one constraint that linopy would pass to a solver: not masked, and with some variable."""

    constraint: Any
    places: Ints  # in its flattened array
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, model: Any, constraint: Any) -> "_Rows":
        try:
            matrix, labels, sides, signs = constraint.to_matrix_with_rhs(model.variables.label_index)
        except ValueError as error:
            raise InputError(f"{str(error).rstrip('.')}; remove that constraint, or state it again") from None
        matrix = sparse.csr_array(matrix, dtype=np.float64, copy=True)
        matrix.data[np.isnan(matrix.data)] = 0.0  # linopy's mark of an absent term
        lower, upper = np.where(signs == "<", -np.inf, sides), np.where(signs == ">", np.inf, sides)
        return cls(constraint, labels.astype(np.int64) - constraint.range[0], matrix, lower, upper)

    def names(self, namer: Namer) -> list[str]:
        return namer.names(self.constraint.name, self.constraint.labels, self.places)


def read(model: Any) -> Instance:
    with located("the linopy model"):
        if not hasattr(model.variables, "label_index"):
            raise InputError("this version of linopy is too old to be read; install linopy 0.10 or later")
        namer = Namer()
        names, blocks = _variable_names(model, namer), _plain_rows(model)
        if not names:
            raise InputError("there are no variables; declare at least one")
        costs, products = _objective(model, len(names))
        lower, upper = _bounds(model)
        base = Instance.from_arrays(
            name=_NAME,
            sense=model.objective.sense,
            constant=_constant(model),
            variables=names,
            objective=costs,
            lower=lower,
            upper=upper,
            integer=_flagged(model, "binary") | _flagged(model, "integer"),
            rows=[name for block in blocks for name in block.names(namer)],
            matrix=sparse.vstack([block.matrix for block in blocks], format="csr") if blocks else None,
            row_lower=_joined([block.lower for block in blocks]),
            row_upper=_joined([block.upper for block in blocks]),
            conflicts=_sos(model, 1),
            sos2=_sos(model, 2),
        )
        return replace(_with_logic(model, base, namer), products=products)


def _variable_names(model: Any, namer: Namer) -> list[str]:
    names = []
    for name, variable in model.variables.items():
        names += namer.names(name, variable.labels, unmasked(variable.labels))
    return names


def _plain_rows(model: Any) -> list[_Rows]:
    return [_Rows.of(model, each) for _, each in model.constraints.items() if not each.is_indicator]


def _joined(parts: Sequence[Any]) -> Floats:
    return np.concatenate([np.zeros(0), *parts])


def _by_column(model: Any, field: str) -> Floats:
    parts = []
    for _, variable in model.variables.items():
        labels = variable.labels
        values = variable.data[field].variable.set_dims(dict(labels.sizes)).values
        parts.append(values.ravel()[unmasked(labels)])
    return _joined(parts)


def _flagged(model: Any, kind: str) -> Any:
    variables = [variable for _, variable in model.variables.items()]
    flags = np.array([bool(variable.attrs.get(kind)) for variable in variables])
    return np.repeat(flags, [len(unmasked(variable.labels)) for variable in variables])


def _bounds(model: Any) -> tuple[Floats, Floats]:
    """A semi-continuous variable's reach down to 0."""
    lower, upper = _by_column(model, "lower"), _by_column(model, "upper")
    is_binary = _flagged(model, "binary")
    lower[is_binary], upper[is_binary] = np.maximum(lower[is_binary], 0), np.minimum(upper[is_binary], 1)
    lower[_flagged(model, "semi_continuous")] = 0.0
    return lower, upper


def _columns(model: Any, labels: Any, user: str) -> Ints:
    column_of = np.append(model.variables.label_index.label_to_pos, -1).astype(np.int64)
    columns: Ints = column_of[np.minimum(labels, len(column_of) - 1)]
    if (columns < 0).any():
        raise InputError(f"{user} has a variable that is masked or not in the model; state it again")
    return columns


def _constant(model: Any) -> float:
    return float(np.nansum(model.objective.expression.const.values))


def _objective(model: Any, width: int) -> tuple[Floats, Products | None]:
    labels, weights = model.objective.linear_terms()
    costs = np.bincount(_columns(model, labels, "the objective"), weights, width).astype(np.float64)
    if not model.objective.is_quadratic:
        return costs, None
    data = model.objective.expression.data
    factors = data.vars.transpose("_factor", *data.coeffs.dims).values.reshape(2, -1)
    weights = data.coeffs.values.ravel().astype(np.float64)
    kept = (factors != -1).all(axis=0) & (weights != 0)
    if not np.isfinite(weights[kept]).all():
        raise InputError("a product in the objective has a weight that is NaN or infinite; give a number")
    first, second = _columns(model, factors[:, kept], "the objective")
    return costs, Products(first, second, weights[kept]) if kept.any() else None


def _sos(model: Any, kind: int) -> Sets:
    """Members are in the order of their coordinates, and masked ones are skipped, as in linopy's files."""
    parts = [NO_SETS]
    for _, variable in model.variables.sos.items():
        if variable.attrs["sos_type"] == kind and variable.labels.size:
            labels = variable.labels.transpose(..., variable.attrs["sos_dim"]).values
            table = labels.reshape(-1, labels.shape[-1])
            members = _columns(model, table[table != -1], "an SOS constraint")
            parts.append(Sets(starts_of((table != -1).sum(axis=1)), members))
    return Sets.join(parts)


def _with_logic(model: Any, base: Instance, namer: Namer) -> Instance:
    """With its semi-continuous variables and indicator constraints as conflicts."""
    gapped = np.flatnonzero(_flagged(model, "semi_continuous"))
    indicators = [each.freeze() for _, each in model.constraints.items() if each.is_indicator]
    if not len(gapped) and not indicators:
        return base
    encoder = Encoder(base)
    logic.semicontinuous(encoder, gapped, _by_column(model, "lower")[gapped], base.upper[gapped])
    if indicators:
        blocks = [_Rows.of(model, each) for each in indicators]
        switches = [block.constraint.binary_var.values.ravel()[block.places] for block in blocks]
        values = [np.broadcast_to(np.ravel(b.constraint.binary_val), len(b.places)) for b in blocks]
        logic.indicators(
            encoder,
            [name for block in blocks for name in block.names(namer)],
            _columns(model, np.concatenate(switches), "an indicator constraint"),
            _joined(values) != 0,
            sparse.vstack([block.matrix for block in blocks], format="csr"),
            _joined([block.lower for block in blocks]),
            _joined([block.upper for block in blocks]),
        )
    return encoder.instance()


def assign(
    model: Any,
    status: str,
    objective: float | None,
    values: Mapping[str, float],
    duals: Mapping[str, float] | None,
) -> None:
    """Masked entries get NaN. The model is not touched unless the solution fits it."""
    if status not in _ENDINGS or objective is None:
        raise InputError(f"the status is {status}, and linopy holds only feasible solutions; solve it first")
    namer, blocks = Namer(), _plain_rows(model)
    names = _variable_names(model, namer)
    with located("the result is not of this linopy model"):
        z = _point(model, names, values)
        _require_feasible(model, names, blocks, z)
    _compare_objective(model, z, objective)
    model.solver = None  # an earlier solve's, whose attributes would now be stale
    model.reset_solution()
    start = 0
    for _, variable in model.variables.items():
        places = unmasked(variable.labels)
        variable.solution = _spread(variable.labels, places, z[start : start + len(places)])
        start += len(places)
    if duals is not None:
        for block in blocks:
            # Both lpccgen and linopy give the objective's change for each unit by which the side rises.
            prices = np.fromiter(map(duals.get, block.names(namer), repeat(np.nan)), np.float64)
            constraint = model.constraints[block.constraint.name]  # resetting may have replaced it
            constraint.dual = _spread(constraint.labels, block.places, prices)
    model.objective.set_value(objective)
    model.status, model.termination_condition = "ok", _ENDINGS[status]


def _spread(labels: Any, places: Ints, values: Floats) -> Any:
    full = np.full(labels.size, np.nan)
    full[places] = values
    return labels.copy(deep=False, data=full.reshape(labels.shape)).drop_attrs(deep=False)


def _point(model: Any, names: Sequence[str], values: Mapping[str, float]) -> Floats:
    try:
        z = np.fromiter(map(values.__getitem__, names), np.float64, len(names))
    except KeyError as error:
        raise InputError(f"it has no value for {error}; {_OTHER_MODEL}") from None
    if len(values) > len(names) and (others := values.keys() - set(read(model).variables)):
        raise InputError(f"the model has no {min(others)!r}; {_OTHER_MODEL}, and leave out all_columns")
    return z


def _require_feasible(model: Any, names: Sequence[str], blocks: Sequence[_Rows], z: Floats) -> None:
    """Models with other data often have the same names."""
    if (j := _first_outside(z, np.abs(z), *_bounds(model))) is not None:
        raise InputError(f"{names[j]!r} is {z[j]:g}, outside its bounds; {_OTHER_MODEL}")
    for block in blocks:
        sizes = abs(block.matrix) @ (1 + np.abs(z))
        if (i := _first_outside(block.matrix @ z, sizes, block.lower, block.upper)) is not None:
            raise InputError(f"it violates {block.names(Namer())[i]!r}; {_OTHER_MODEL}")


def _first_outside(values: Floats, sizes: Floats, lower: Floats, upper: Floats) -> int | None:
    room = tol.PRINTED_POINT * (1 + sizes)
    return first_true((values < lower - room) | (values > upper + room))


def _compare_objective(model: Any, z: Floats, stated: float) -> None:
    """Only a warning, since `read` may have been given products to add."""
    costs, products = _objective(model, len(z))
    own = _constant(model) + costs @ z + (products.at(z) if products else 0.0)
    if abs(own - stated) > tol.PRINTED_POINT * (1 + abs(stated) + np.abs(costs) @ np.abs(z)):
        warn(
            f"the result's objective is {stated:.10g}, but this linopy model gives its solution {own:.10g}; "
            "unless products were added in reading, the result is of another model"
        )
