"""What surrounds a call: its arguments are checked, its progress is shown, and HiGHS is left as it was."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec, TypeVar

from lpccgen.api.keywords import Validator, validator_of
from lpccgen.core.errors import suggest
from lpccgen.support.progress import Lines, Progress, Reporter

P = ParamSpec("P")
T = TypeVar("T")


def public(**special: Validator) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """The function gets its arguments validated and in plain types. `special` overrides `validator_of`."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        signature = inspect.signature(function)
        takes_any_keyword = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
        validators = {
            name: special.get(name) or validator_of(name, parameter.annotation)
            for name, parameter in signature.parameters.items()
        }

        @wraps(function)
        def call(*positional: P.args, **keywords: P.kwargs) -> T:
            for name in keywords:
                if name not in signature.parameters and not takes_any_keyword:
                    hint = suggest(name, signature.parameters)
                    raise TypeError(f"{function.__name__}() has no keyword {name!r}; {hint}")
            try:
                bound = signature.bind(*positional, **keywords)
            except TypeError as error:
                name = function.__name__
                raise TypeError(f"{name}(): {error}; see help(lpccgen.{name})") from None
            for name, value in bound.arguments.items():
                bound.arguments[name] = validators[name](name, value)
            try:
                return function(*bound.args, **bound.kwargs)
            finally:
                _release_solver_threads()

        return call

    return decorate


def _release_solver_threads() -> None:
    """Only if HiGHS was loaded, since most writing needs no solver."""
    if sys.modules.get("highspy"):
        from lpccgen.backends.warm_lp import release_threads

        release_threads()


@contextmanager
def shown(progress: Reporter | Progress) -> Iterator[Progress]:
    if isinstance(progress, Progress):
        yield progress
    elif callable(progress):
        yield Lines(progress)
    elif progress:
        from lpccgen.reports.bars import Bars

        bars = Bars()
        with bars.display:
            yield bars
    else:
        yield Progress()
