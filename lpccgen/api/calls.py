"""What surrounds a call: its arguments are checked, its progress is shown, and HiGHS is left as it was."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from lpccgen.api.keywords import Check, checked
from lpccgen.core.errors import suggest
from lpccgen.support.progress import Lines, Progress

P = ParamSpec("P")
T = TypeVar("T")
Reporter = bool | Callable[[str], object] | None


def public(**special: Check) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """The function gets its arguments checked and in plain types. `special` replaces checks of the table."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        signature = inspect.signature(function)
        is_open = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())

        @wraps(function)
        def call(*positional: P.args, **keywords: P.kwargs) -> T:
            for name in keywords:
                if name not in signature.parameters and not is_open:
                    mend = suggest(name, signature.parameters)
                    raise TypeError(f"{function.__name__}() has no keyword {name!r}; {mend}")
            try:
                bound = signature.bind(*positional, **keywords)
            except TypeError as error:
                name = function.__name__
                raise TypeError(f"{name}(): {error}; see help(lpccgen.{name})") from None
            bound.arguments.update(checked(bound.arguments, special))
            try:
                return function(*bound.args, **bound.kwargs)
            finally:
                if release := getattr(sys.modules.get("lpccgen.search.highs"), "release_threads", None):
                    release()  # only if it was loaded, since most writing needs no solver

        return call

    return decorate


@contextmanager
def shown(progress: Any) -> Iterator[Progress]:
    """True draws bars on standard error, and a function gets lines of text."""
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
