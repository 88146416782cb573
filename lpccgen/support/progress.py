"""How long jobs report. `Progress` itself says nothing, and `reports.bars` has one that draws."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

# What a caller passes as `progress`: True draws bars on standard error, and a function gets lines of text.
Reporter = bool | Callable[[str], object] | None


class Progress:
    def start(self, stage: str, total: int) -> None:
        """A new stage, of this many steps."""

    def advance(self) -> None:
        """One step is done."""

    def show(self, task: str, status: str | None) -> None:
        """A running task's status, or None once it has ended."""

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Hides any bars while the caller prints."""
        yield


class Lines(Progress):
    """Hands a line of text to a function at each step."""

    def __init__(self, tell: Callable[[str], object]) -> None:
        self._tell, self._stage, self._done, self._total = tell, "", 0, 0

    def start(self, stage: str, total: int) -> None:
        self._stage, self._done, self._total = stage, 0, total
        if total:
            self._tell(f"{stage} 0 of {total:,}")

    def advance(self) -> None:
        self._done += 1
        self._tell(f"{self._stage} {self._done:,} of {self._total:,}")

    def show(self, task: str, status: str | None) -> None:
        if status is not None:
            self._tell(f"{task}: {status}")
