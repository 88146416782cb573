"""Refusals and warnings, worded for the user: the file, the place, what is wrong, and the fix."""

import difflib
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """Bad input or usage. The command line prints the message and exits with 2."""


class InputWarning(UserWarning):
    """The work goes on, but on a reading or at a limit that the user should know of."""


_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


def warn(message: str) -> None:
    if (collected := _collected.get()) is None:
        warnings.warn(message, InputWarning, stacklevel=2)
    else:
        collected.append(message)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings, to pass them on with their place or from another process."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def os_message(error: OSError) -> str:
    place = f"{error.filename}: " if error.filename else ""
    return f"{place}{error.strerror or error}; check the path, its permissions and the free space"


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, such as a file's name, before any refusal raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggest(word: str, known: Iterable[str]) -> str:
    """The fix for a misspelt word: the nearest known one, or else a list of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word, choices[:10_000], n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"use one of {listing(choices, 12)}"


def listing(names: Sequence[str], most: int = 6) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def byte_size(size: float) -> str:
    power = min(int(math.log10(max(size, 1) * 1.001) / 3), 4)
    return f"{size / 1000**power:.3g} {['B', 'kB', 'MB', 'GB', 'TB'][power]}"


def printable(text: str) -> str:
    """Users' text with control characters escaped, so that it stays on its line of a terminal or file."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
