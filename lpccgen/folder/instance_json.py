"""An instance as JSON, which is how a folder stores it."""

from dataclasses import replace

import msgspec
import numpy as np

from lpccgen.core.arrays import Sets
from lpccgen.core.instance import Instance
from lpccgen.inputs.description import Bound, Variable
from lpccgen.inputs.stored_reformulations import to_records


def to_json(instance: Instance) -> bytes:
    """The instance in the input format, with a line for each variable and constraint."""
    instance.require_linear()
    encode, names = msgspec.json.encode, np.array(instance.variables, dtype=object)
    fields = (instance.lower, instance.upper, instance.objective, instance.integer)
    variables = [
        encode(name)
        + b":"
        + encode(Variable(_stored(lower), None if upper == np.inf else upper, cost, whole))
        for name, lower, upper, cost, whole in zip(names, *(f.tolist() for f in fields), strict=True)
    ]
    matrix, constraints = instance.matrix, []
    for i, name in enumerate(instance.rows):
        part = slice(matrix.indptr[i], matrix.indptr[i + 1])
        lower, upper = float(instance.row_lower[i]), float(instance.row_upper[i])
        sides = {"equals": lower} if lower == upper else {"lower": lower, "upper": upper}
        terms = dict(zip(names[matrix.indices[part]].tolist(), matrix.data[part].tolist(), strict=True))
        finite = {key: side for key, side in sides.items() if abs(side) < np.inf}
        constraints.append(encode({"name": name, "terms": terms, **finite}))
    head = {"version": 1, "name": instance.name, "sense": instance.sense, "constant": instance.constant}
    if instance.group is not None:
        head["group"] = instance.group
    conflicts = Sets(instance.sets.starts, names[instance.sets.members]).lists()
    sections = [
        encode(head)[:-1],
        b'"variables":{\n ' + b",\n ".join(variables) + b"}",
        b'"constraints":[\n ' + b",\n ".join(constraints) + b"]",
        b'"conflicts":' + encode(conflicts),
    ]
    chains = Sets(instance.chains.starts, names[instance.chains.members]).lists()
    for key, value in (
        (b'"sos2":', chains),
        (b'"added":', instance.added),
        (b'"encodings":', instance.encodings),
        (b'"reformulations":', to_records(instance)),
    ):
        if value:
            sections.append(key + encode(value))
    if instance.cover is not None:
        sections.append(b'"cover":' + encode(names[instance.cover].tolist()))
    return b",\n".join(sections) + b"}\n"


def to_old_json(instance: Instance) -> bytes:
    """As earlier releases stored it, with no group and no record of its reformulations."""
    return to_json(replace(instance, reformulations=(), group=None))


class _Grouped(msgspec.Struct):
    group: str | None = None


def group_in(stored: bytes) -> str | None:
    """The group that a stored instance states, if it can be read."""
    try:
        return msgspec.json.decode(stored, type=_Grouped).group
    except (ValueError, RecursionError):
        return None


def _stored(lower: float) -> Bound:
    return "-inf" if lower == -np.inf else lower
