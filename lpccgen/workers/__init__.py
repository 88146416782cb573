"""Independent tasks, run in this process, in local processes or on Dask. One that fails spoils no other."""

import math
import time
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Self, TypeVar

from lpccgen.core.errors import warn
from lpccgen.core.options import default_jobs
from lpccgen.support.progress import Progress
from lpccgen.workers.processes import Processes
from lpccgen.workers.task import Event, Failure, Task, events, hard_limit

T = TypeVar("T", bound=Task)


class Workers:
    """Inside `with`, local processes serve one run after another. Outside, each run ends its own.

    At the `deadline` on the monotonic clock, running tasks are dropped, and no more are started.
    """

    def __init__(
        self, jobs: int | None = 1, scheduler: str | None = None, deadline: float = math.inf
    ) -> None:
        self.jobs, self.scheduler, self.deadline = jobs or default_jobs(), scheduler, deadline
        self.has_dropped_tasks = False
        self._processes, self._depth = Processes(), 0

    def __enter__(self) -> Self:
        self._depth += 1
        return self

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._processes.end()

    def run(self, tasks: Sequence[T], progress: Progress, *, here: bool = False) -> Iterator[tuple[T, Any]]:
        """Each task's records as they arrive, and a `Failure` for one that ends badly. A solver can take
        its process down, so `here` is only for tasks that use none."""
        unfinished = len(tasks)
        for number, (kind, content) in self._events(tasks, progress, here):
            task = tasks[number]
            if kind == "status":
                progress.show(task.label, content)
            elif kind == "warning":
                warn(f"{task.label}: {content}")
            elif kind == "record":
                yield task, content
            else:
                progress.show(task.label, None)
                progress.advance()
                unfinished -= 1
                if content is not None:
                    yield task, content if isinstance(content, Failure) else Failure(content)
        self.has_dropped_tasks |= unfinished > 0

    def has_time(self) -> bool:
        return time.monotonic() < self.deadline

    def _events(self, tasks: Sequence[Task], progress: Progress, here: bool) -> Iterator[tuple[int, Event]]:
        if not self.has_time():
            return
        if self.scheduler:
            from lpccgen.workers.cluster import on_cluster

            yield from on_cluster(tasks, self.scheduler, self.has_time)
        elif here and all(hard_limit(task) is None for task in tasks):
            for number, task in enumerate(tasks):
                if not self.has_time():
                    return
                show = partial(progress.show, task.label)
                yield from ((number, event) for event in events(task, show))
        else:
            try:
                yield from self._processes.run(tasks, self.jobs, self.has_time)
            finally:
                if not self._depth:
                    self._processes.end()
