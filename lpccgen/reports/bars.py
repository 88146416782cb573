"""Progress on a terminal: a bar for the stage, and a line for each running task."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as rich
from rich.console import Console
from rich.table import Column

from lpccgen.core.errors import printable
from lpccgen.support.progress import Progress


class Bars(Progress):
    def __init__(self) -> None:
        self.display = rich.Progress(
            rich.BarColumn(bar_width=20),
            rich.TimeElapsedColumn(),
            rich.TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)),
            console=Console(stderr=True, highlight=False),
            transient=True,
            expand=True,
            redirect_stdout=False,
        )
        self._bar = self.display.add_task("Reading", total=None)
        self._lines: dict[str, rich.TaskID] = {}
        self._stage, self._done, self._total = "", 0, 0

    def start(self, stage: str, total: int) -> None:
        self._stage, self._done, self._total = stage, 0, total
        self.display.reset(self._bar, total=total, description=stage)

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.display.stop()
        yield
        self.display.start()

    def advance(self) -> None:
        self._done += 1
        self.display.update(
            self._bar, advance=1, description=f"{self._stage} {self._done:,} of {self._total:,}"
        )

    def show(self, task: str, status: str | None) -> None:
        if status is None:
            if task in self._lines:
                self.display.remove_task(self._lines.pop(task))
            return
        if task not in self._lines:
            self._lines[task] = self.display.add_task("", total=None)
        self.display.update(self._lines[task], description=printable(f"{task}: {status}"))
