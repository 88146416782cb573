"""A Pyomo model as an instance, and a solution back into it. Names are those that `find_component` takes.

Each disjunct has a binary y, and its rows are indicators on y = 1. A disjunction is the row sum(y) = 1, or
sum(y) >= 1 unless it is `xor`. Inside a disjunct with the binary w, it is sum(y) = w.
"""
# mypy: disable-error-code="import-untyped,import-not-found"

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo import core
from pyomo.core.staleflag import StaleFlagManager
from pyomo.gdp import Disjunct
from pyomo.mpec import Complementarity

from lpccgen.core.errors import InputError, collecting_warnings, listing
from lpccgen.core.instance import Instance
from lpccgen.inputs.objects import pyomo_conditions, pyomo_logic
from lpccgen.inputs.objects.pyomo_components import Components
from lpccgen.inputs.objects.pyomo_expressions import (
    Columns,
    Linear,
    Row,
    associated_binary,
    evaluating,
    row_arrays,
    sides,
    stacked,
)
from lpccgen.inputs.objects.pyomo_functions import Functions
from lpccgen.inputs.parsing.extremes import Extremes
from lpccgen.inputs.parsing.polynomials import quadratic_terms
from lpccgen.inputs.parsing.quadratic_rows import blanked, restored
from lpccgen.reformulations.encoder import Encoder
from lpccgen.reformulations.logic import indicators
from lpccgen.reformulations.quadratic import with_quadratic_terms
from lpccgen.reformulations.quadratic_terms import OBJECTIVE


def read(model: Any) -> Instance:
    found = Components.of(model)
    columns = Columns(model, found.variables)
    objective = _only_objective(found.objectives)
    plain = [row for row, disjunct in found.rows if disjunct is None]
    stated = dict(enumerate(plain)) | ({} if objective is None else {OBJECTIVE: objective})
    functions = Functions(stated, columns)
    further_rows = _disjunction_rows(found, columns)
    conditional = [(_row(row, columns), disjunct) for row, disjunct in found.rows if disjunct is not None]
    logic = [
        (one, pyomo_logic.proposition_of(one, columns), disjunct) for one, disjunct in found.propositions
    ]
    conditions = [pyomo_conditions.condition_of(condition, columns) for condition in found.conditions]
    further_rows += [condition for condition in conditions if isinstance(condition, Row)]
    sets = [(one.level, _members(one, columns)) for one in found.sets]

    # Only now does every variable have its column, so that those of abs, min and max can follow.
    extremes = Extremes(columns.names, columns.lower, columns.upper)
    polynomials, linear = functions.expand(extremes), functions.linear_parts
    for constraint, proposition, disjunct in logic:
        row = pyomo_logic.row_of(constraint, proposition, extremes)
        if disjunct is None:
            further_rows.append(row)
        else:
            conditional.append((row, disjunct))
    rows = [_row(row, columns, linear[i]) for i, row in enumerate(plain)] + further_rows
    variables, lower, upper, integer = extremes.columns(columns.integer)
    width = len(variables)
    matrix, row_lower, row_upper = row_arrays(rows, width)
    base = Instance.from_arrays(
        name=model.local_name or "unknown",
        sense="max" if objective is not None and objective.sense == core.maximize else "min",
        objective=stacked([linear[OBJECTIVE]], width)[0].toarray().ravel(),
        constant=linear[OBJECTIVE].constant,
        variables=variables,
        lower=lower,
        upper=upper,
        integer=integer,
        rows=[row.name for row in rows],
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        conflicts=[members for level, members in sets if level == 1],
        sos2=[members for level, members in sets if level == 2],
    )
    terms = quadratic_terms(polynomials, width).in_binding_rows(row_lower, row_upper)
    encoder = Encoder(blanked(extremes.marked(base), terms))
    extremes.encode(encoder)
    pyomo_conditions.encode(encoder, [one for one in conditions if not isinstance(one, Row)])
    _encode_disjuncts(encoder, conditional, columns, width)
    instance = with_quadratic_terms(restored(encoder.instance(), base), terms, sense_given=False)
    _require_every_variable(instance, columns)
    if instance.products is None:
        return instance
    return replace(instance, products=replace(instance.products, name=objective.name))


def _encode_disjuncts(
    encoder: Encoder, conditional: list[tuple[Row, Any]], columns: Columns, width: int
) -> None:
    rows = [row for row, _ in conditional]
    binaries = np.array([columns.number(disjunct.binary_indicator_var) for _, disjunct in conditional])
    names, when_one = [row.name for row in rows], np.ones(len(rows), dtype=bool)
    indicators(encoder, names, binaries, when_one, *row_arrays(rows, width))


def _only_objective(objectives: list[Any]) -> Any:
    """None if there is none."""
    if len(objectives) > 1:
        names = listing([repr(objective.name) for objective in objectives])
        raise InputError(f"the objectives {names} are all active; deactivate all but one")
    return objectives[0] if objectives else None


def _row(constraint: Any, columns: Columns, body: Linear | None = None) -> Row:
    with evaluating("constraint", constraint):
        lower, upper = sides(constraint.lower, constraint.upper)
        return Row(constraint.name, lower, body or columns.linear(constraint.body), upper)


def _require_every_variable(instance: Instance, columns: Columns) -> None:
    """One that only stands for a quadratic objective is left out, so it would get no value back."""
    if len(instance.variables) - instance.added < len(columns.names):
        name = min(set(columns.names) - set(instance.variables))
        raise InputError(f"{name!r} only stands for a quadratic expression; put that in the objective itself")


def _members(constraint: Any, columns: Columns) -> list[int]:
    """In the order of their weights."""
    with evaluating("SOS set", constraint):
        if constraint.level not in (1, 2):
            raise InputError(f"it is of type {constraint.level}; only types 1 and 2 are read")
        items = sorted((core.value(weight), columns.number(x)) for x, weight in constraint.get_items())
        if constraint.level == 2 and any(one[0] == other[0] for one, other in pairwise(items)):
            raise InputError("two members have the same weight, so their order is unknown; change one")
        members = [j for _, j in items]
        if len(set(members)) < len(members):
            raise InputError("it lists a variable twice; list it once")
        return members


def _disjunction_rows(found: Components, columns: Columns) -> list[Row]:
    homes = {id(disjunct): outer for disjunct, outer in found.disjuncts}
    rows = []
    for disjunction, outer in found.disjunctions:
        with evaluating("disjunction", disjunction):
            for disjunct in disjunction.disjuncts:
                _require_usable(disjunct, outer, homes)
            if outer is not None and not disjunction.xor:
                raise InputError("it is nested and has xor=False, which is not read; move it out")
            chosen = sum(disjunct.binary_indicator_var for disjunct in disjunction.disjuncts)
            body = columns.linear(chosen - (1 if outer is None else outer.binary_indicator_var))
            rows.append(Row(disjunction.name, 0.0, body, 0.0 if disjunction.xor else math.inf))
    used = {id(disjunct) for disjunction, _ in found.disjunctions for disjunct in disjunction.disjuncts}
    if unused := [disjunct for disjunct, _ in found.disjuncts if id(disjunct) not in used]:
        raise InputError(
            f"the disjunct {unused[0].name!r} is in no active disjunction; put it in one, or deactivate it"
        )
    return rows


def _require_usable(disjunct: Any, outer: Any, homes: Mapping[int, Any]) -> None:
    """`homes` gives, for each active disjunct, the disjunct that it is declared in, or None."""
    binary = disjunct.binary_indicator_var
    if id(disjunct) not in homes:
        if not (binary.fixed and binary.value == 0):
            raise InputError(
                f"its disjunct {disjunct.name!r} is not an active part of the model, but may be chosen; "
                "activate it, or fix its indicator_var to False"
            )
    elif (home := homes[id(disjunct)]) is not None and home is not outer:
        raise InputError(f"its disjunct {disjunct.name!r} is inside {home.name!r}; declare both in one place")


def assign(
    model: Any,
    status: str,
    objective: float | None,
    values: Mapping[str, float],
    duals: Mapping[str, float] | None,
) -> None:
    """A Boolean variable follows its binary, if it has one. Pyomo keeps no status or objective in a model."""
    with collecting_warnings():  # reading has given them
        found = Components.of(model)
    if missing := [x.name for x in found.variables if not x.fixed and x.name not in values]:
        raise InputError(
            f"the result has no value for {listing(list(map(repr, missing)))}; give the model that was read, "
            "or read and solve this one"
        )
    StaleFlagManager.mark_all_as_stale()
    blocks = (core.Block, core.Piecewise, Disjunct, Complementarity)
    for variable in model.model().component_data_objects(core.Var, descend_into=blocks):
        if not variable.fixed and (value := values.get(variable.name)) is not None:
            variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
    for boolean in model.model().component_data_objects(core.BooleanVar, descend_into=blocks):
        binary = associated_binary(boolean)
        if (
            not boolean.fixed
            and (value := values.get((boolean if binary is None else binary).name)) is not None
        ):
            boolean.set_value(bool(round(value)))
    StaleFlagManager.mark_all_as_stale(delayed=True)
    suffix = model.component("dual")
    if isinstance(suffix, core.Suffix) and suffix.active and suffix.import_enabled():
        suffix.clear_all_values()  # those of an earlier solve
        if duals is not None:
            for row, _ in found.rows:
                suffix[row] = duals.get(row.name, 0.0)  # a row with no finite side is not in the instance
