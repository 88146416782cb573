"""Files to instances, by the readers that `formats` lists."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from lpccgen.core.errors import InputError, located
from lpccgen.inputs import bilevel_search, formats
from lpccgen.inputs.parsing.text import naming, read_bytes
from lpccgen.inputs.source import Source

if TYPE_CHECKING:
    from lpccgen.core.instance import Instance, Sense
    from lpccgen.inputs.suite import Request


def read_input(
    path: Path,
    sense: "Sense | None" = None,
    aux: Path | bool | None = None,
    *,
    conflicts: Sequence[tuple[str, str]] = (),
    is_whole: bool = True,
) -> "Instance | list[Request]":
    """The instance in a file, or a suite's requests. Refusals and warnings name the file.

    `aux` is the file that states the model's follower. It is looked for unless it is given or False.
    `conflicts` are added to the model, as pairs of names or patterns.
    Unless `is_whole`, the caller will add to the model, and must then rewrite its products.
    """
    with naming(path):
        data = read_bytes(path, keep_binary_nl=not formats.is_general(path))
        found = formats.detect(path, data)
        source = Source(data, formats.stem(path), path, found.name, sense_given=sense is not None)
        loaded = _read(source, found.module, aux)
        if isinstance(loaded, list):
            if sense is not None:
                raise InputError("a suite's families fix their own sense; leave out --sense")
            if conflicts:
                raise InputError("a suite's families draw their own conflicts; leave out --conflict")
            return loaded
        if sense is not None:
            loaded = replace(loaded, sense=sense)
        if conflicts:
            from lpccgen.inputs.conflict_patterns import with_conflicts

            loaded = with_conflicts(loaded, conflicts)
        if is_whole and loaded.products is not None:
            from lpccgen.reformulations.products import linearised

            name = loaded.products.name
            with located(f"objective {name!r}") if name else nullcontext():
                loaded = linearised(loaded)
        return loaded


def _read(source: Source, module: str, aux: Path | bool | None) -> "Instance | list[Request]":
    loaded: Instance | list[Request]
    if source.format in ("mps", "lp"):
        if follower := _aux_file(source, aux):
            loaded = import_module(f"{__name__}.bilevel.reader").read(source, follower)
        else:
            loaded = import_module(f"{__name__}.{module}").read(source)
        return loaded
    loaded = import_module(f"{__name__}.{module}").read(source)
    if isinstance(loaded, list):
        if isinstance(aux, Path):
            raise InputError("a suite has no follower; leave out --aux")
    elif follower := _aux_file(source, aux):
        bilevel = import_module(f"{__name__}.bilevel.reader")
        loaded = bilevel.with_named_follower(loaded, follower, is_asked_for=isinstance(aux, Path))
    return loaded


def _aux_file(source: Source, aux: Path | bool | None) -> Path | None:
    if isinstance(aux, Path):
        return aux
    return None if aux is False else bilevel_search.beside(source.path)
