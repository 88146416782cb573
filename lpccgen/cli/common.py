"""A command's flags as the API's groups of options, and its answer as JSON."""

import json
import math
import sys
from argparse import Namespace
from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import msgspec

from lpccgen.api.keywords import validator_of
from lpccgen.api.options import WorkOptions
from lpccgen.cli import complain

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Group = TypeVar("Group", bound="DataclassInstance")
# The fields whose flags have other names.
_FLAG_OF = {"variants": "variant", "formats": "format", "pools_from": "pool", "extra_solvers": "solver"}


def from_flags(group: type[Group], arguments: Namespace) -> Group:
    """Each field comes from the flag of its name, and keeps its default where that was not given."""
    values = {}
    for field in fields(group):
        flag = _FLAG_OF.get(field.name, field.name)
        value = getattr(arguments, flag, None)
        if isinstance(value, str):  # argparse has checked its choices
            values[field.name] = value
        elif value is not None:
            values[field.name] = validator_of(flag, field.type)(flag, value)
    return group(**values)


def work_of(arguments: Namespace) -> WorkOptions:
    """Progress shows as bars on a terminal, and not at all in a pipe."""
    work = from_flags(WorkOptions, arguments)
    return replace(work, progress=sys.stderr.isatty(), note=partial(complain, "note"))


def print_json(record: object) -> None:
    """One line of strict JSON in ASCII, which any terminal's encoding leaves as it is."""
    print(json.dumps(_finite(msgspec.to_builtins(record, enc_hook=float)), allow_nan=False), flush=True)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
