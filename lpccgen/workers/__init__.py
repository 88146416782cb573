"""Independent tasks, run in this process, in local processes or on Dask. One that fails spoils no other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from lpccgen.errors import warn
from lpccgen.progress import Progress
from lpccgen.workers.task import Event, Failure, Task, events

T = TypeVar("T", bound=Task)


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    scheduler: str | None = None

    def run(self, tasks: Sequence[T], progress: Progress, *, here: bool = False) -> Iterator[tuple[T, Any]]:
        """Each task's records as they arrive, and a `Failure` for one that ends badly. A solver can take
        its process down, so `here` is only for tasks that use none."""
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
                if content is not None:
                    yield task, Failure(content)

    def _events(self, tasks: Sequence[Task], progress: Progress, here: bool) -> Iterator[tuple[int, Event]]:
        if self.scheduler:
            from lpccgen.workers.cluster import on_cluster

            yield from on_cluster(tasks, self.scheduler)
        elif here:
            for number, task in enumerate(tasks):
                show = partial(progress.show, task.label)
                yield from ((number, event) for event in events(task, show))
        else:
            from lpccgen.workers.processes import in_processes

            yield from in_processes(tasks, self.jobs)
