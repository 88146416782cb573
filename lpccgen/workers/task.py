"""What a task is, and what it tells whoever runs it."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal, Protocol

from lpccgen.core.errors import InputError, collecting_warnings, os_message

# "end" carries None, or why the task failed.
Event = tuple[Literal["status", "warning", "record", "end"], Any]


class Task(Protocol):
    """It may also have a `hard_limit`: the seconds after which its worker is killed. And it may name
    `libraries`, of which a worker on another machine must have our versions."""

    @property
    def label(self) -> str: ...

    @property
    def root(self) -> Path: ...

    def run(self, show: Callable[[str], None]) -> Iterator[Any]: ...


class Failure(str):
    """Why a task ended badly."""


class Overran(Failure):
    """The task passed its `hard_limit`. The records that it had yielded by then are good."""


class Crashed(Failure):
    """Native code faulted in the task's worker, as opposed to the worker being killed."""


def hard_limit(task: Task) -> float | None:
    seconds: float | None = getattr(task, "hard_limit", None)
    return None if seconds == math.inf else seconds


def events(task: Task, show: Callable[[str], None]) -> Iterator[Event]:
    records, failure = task.run(show), None
    while True:
        record = None
        with collecting_warnings() as warnings:
            try:
                record = next(records, None)
            except InputError as error:
                failure = str(error)
            except OSError as error:
                failure = os_message(error)
            except MemoryError:
                failure = "memory ran out; try fewer --jobs, or a smaller variant"
            except Exception as error:  # a solver's or our own; the other tasks go on
                failure = f"unexpected {type(error).__name__}: {error}"
        yield from (("warning", message) for message in warnings)
        if record is None:
            yield "end", failure
            return
        yield "record", record
