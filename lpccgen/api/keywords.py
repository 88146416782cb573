"""Validation of the API's arguments and the commands' options, by name or else by annotation.

A wrong type raises TypeError, and a wrong value InputError. The groups of options check the ranges.
"""

import os
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from lpccgen.core import options
from lpccgen.core.catalogue import FORMATS, VARIANTS
from lpccgen.core.errors import InputError
from lpccgen.core.instance import Instance
from lpccgen.core.model import Model
from lpccgen.core.options import require_choices
from lpccgen.support.progress import Progress

# From an argument's name and value to the value in a plain type. A second pass changes nothing, so a
# public function calls one again where it needs that narrower type.
Validator = Callable[[str, Any], Any]
BigM = float | Literal["auto"] | Mapping[str, float | Literal["auto"]]
PathLike = str | os.PathLike[str]
Conflicts = Iterable[Sequence[str]]
Words = str | Iterable[str]


def validator_of(name: str, annotation: object) -> Validator:
    return _BY_NAME.get(name) or _BY_ANNOTATION[annotation]


def wrong_type(name: str, value: Any, wanted: str) -> TypeError:
    return TypeError(f"{name} is {reprlib.repr(value)}, of type {type(value).__name__}; give {wanted}")


def optional(validator: Validator) -> Validator:
    return lambda name, value: None if value is None else validator(name, value)


def of_type(kinds: type | tuple[type, ...], wanted: str) -> Validator:
    def validate(name: str, value: Any) -> Any:
        if not isinstance(value, kinds):
            raise wrong_type(name, value, wanted)
        return value

    return validate


def text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise wrong_type(name, value, "a string")
    return str(value)


def choice(known: Iterable[str]) -> Validator:
    def validate(name: str, value: Any) -> str:
        require_choices(name, [word := text(name, value)], known)
        return word

    return validate


def number(name: str, value: Any) -> float:
    if isinstance(value, bool | np.bool_ | str | bytes) or getattr(value, "ndim", 0) != 0:
        raise wrong_type(name, value, "a number")
    try:
        return float(value)
    except (TypeError, ValueError):
        raise wrong_type(name, value, "a number") from None
    except OverflowError:
        raise InputError(f"{name} is too large; give a number below 1e308") from None


def whole(name: str, value: Any) -> int:
    if not number(name, value).is_integer():
        raise InputError(f"{name} is {value}; give a whole number")
    return int(value)


def _positive(name: str, value: Any) -> int:
    if whole(name, value) < 1:
        raise InputError(f"{name} is {value}; give a whole number above 0")
    return int(value)


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, int | np.integer | np.bool_ | None) or value not in (0, 1, None):
        raise wrong_type(name, value, "True or False")
    return bool(value)


def file_path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not isinstance(spelt := os.fspath(value), str):
        raise wrong_type(name, value, "a path, as a string or a pathlib.Path")
    if not spelt or "\0" in spelt:
        raise InputError(f"{name} is {spelt!r}, which is no path; name a file or folder, or . for this one")
    return Path(spelt)


def absolute_path(name: str, value: Any) -> Path:
    return file_path(name, value).absolute()


def aux_file(name: str, value: Any) -> Path | bool | None:
    if value is None:
        return None
    return bool(value) if isinstance(value, bool | np.bool_) else file_path(name, value)


def word_list(name: str, value: Any) -> tuple[str, ...]:
    if isinstance(value, bytes) or not np.iterable(value):
        raise wrong_type(name, value, "names, in a list or in a string with commas between them")
    words = value.split(",") if isinstance(value, str) else value
    return tuple(dict.fromkeys(text(f"an item of {name}", word).strip().lower() for word in words))


def _choices(known: Iterable[str], name: str, value: Any, *, least: int = 1) -> tuple[str, ...]:
    require_choices(name, words := word_list(name, value), known)
    if len(words) < least:
        raise InputError(f"{name} is empty; name one or more of {', '.join(known)}")
    return words


def big_m_by_name(name: str, value: Any) -> options.BigMs:
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        return {"": _big_m(name, value)}
    return {text(f"a key of {name}", key): _big_m(f"{name}[{key!r}]", m) for key, m in value.items()}


def _big_m(name: str, value: Any) -> float | Literal["auto"]:
    return "auto" if isinstance(value, str) and value == "auto" else number(name, value)


def name_pairs(name: str, value: Any) -> tuple[tuple[str, str], ...]:
    wanted = 'a list of pairs of names or patterns, as in [("charge_*", "discharge_*")]'
    if value is None:
        return ()
    if isinstance(value, str | bytes | Mapping) or not np.iterable(value):
        raise wrong_type(name, value, wanted)
    pairs = []
    for item in value:
        if not isinstance(item, list | tuple | np.ndarray) or len(item) != 2:
            raise wrong_type(f"an item of {name}", item, wanted)
        pairs.append((text(f"a name in {name}", item[0]), text(f"a name in {name}", item[1])))
    return tuple(pairs)


def input_list(name: str, value: Any) -> list[Path | Instance]:
    items = [value] if isinstance(value, str | bytes | Mapping) or not np.iterable(value) else list(value)
    if not items:
        raise InputError(f"{name} is empty; give a path or an Instance, or a list of them")
    for item in items:
        if not isinstance(item, str | os.PathLike | Instance):
            raise wrong_type("an input", item, "a path or an Instance, or a list of them")
    return [item if isinstance(item, Instance) else file_path("an input", item) for item in items]


def _progress(name: str, value: Any) -> Any:
    if not (callable(value) or isinstance(value, bool | np.bool_ | Progress | None)):
        raise wrong_type(name, value, "True for bars, or a function such as print that takes a line of text")
    return value


_BY_ANNOTATION: dict[object, Validator] = {
    bool: _flag,
    int: whole,
    float: number,
    str: text,
    int | None: optional(whole),
    float | None: optional(number),
    str | None: optional(text),
    PathLike: file_path,
    PathLike | None: optional(file_path),
}
_BY_NAME: dict[str, Validator] = {
    "instance": of_type(Instance, "an Instance, from read, draw or Instance.from_arrays"),
    "model": of_type(Model, "a Model, from formulate(instance, variant)"),
    "inputs": input_list,
    "aux": aux_file,
    "conflicts": name_pairs,
    "pool": optional(absolute_path),
    "sense": optional(choice(("min", "max"))),
    "cover": optional(choice(options.COVERS)),
    "variant": optional(partial(_choices, VARIANTS)),
    "format": optional(partial(_choices, FORMATS)),
    "solver": optional(partial(_choices, options.SOLVERS, least=0)),
    "cuts": word_list,
    "max_nonzeros": _positive,
    "jobs": optional(_positive),
    "big_m": big_m_by_name,
    "progress": _progress,
}
