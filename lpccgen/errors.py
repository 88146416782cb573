"""Refusals and warnings, worded for the user: the file, the place, what is wrong, and the mend."""

import difflib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input or usage. The command line prints the message and exits with 2."""


class InputWarning(UserWarning):
    """The work goes on, but on a reading or at a limit that the user should know of."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, such as a file's name, before any refusal raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggest(word: str, known: Iterable[str]) -> str:
    """The mend for a misspelt word: the nearest known one, or else a list of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word, choices[:10_000], n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"use one of {listing(choices, 12)}"


def listing(names: Sequence[str], most: int = 6) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def printable(text: str) -> str:
    """Users' text with control characters escaped, so that it stays on its line of a terminal or file."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
