"""The same tasks on a Dask scheduler, whose workers see the output folder under the same path.

Dask cannot stop a task that has started. So each runs in a child process, which is killed when its run
ends, and under a lease, without which it can change nothing.
"""

import atexit
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from lpccgen.core.errors import InputError, warn
from lpccgen.core.version import __version__
from lpccgen.support import leases
from lpccgen.support.libraries import versions
from lpccgen.workers.processes import Processes
from lpccgen.workers.task import Event, Task, hard_limit

CONNECT_SECONDS = 10
_POLL_SECONDS = 1.0  # seconds without a result, after which the workers are counted
_LOOPBACK = re.compile(r"(tcp://)?(127\.0\.0\.1|localhost):\d+")
_children = Processes()  # of a Dask worker, whose own threads cannot be killed; they end when it does
atexit.register(_children.end)


@dataclass(frozen=True)
class _Leased:
    task: Task
    lease: Path

    @property
    def label(self) -> str:
        return self.task.label

    @property
    def root(self) -> Path:
        return self.task.root

    @property
    def hard_limit(self) -> float | None:
        return hard_limit(self.task)

    def run(self, show: Callable[[str], None]) -> Iterator[Any]:
        with leases.holding(self.lease):
            yield from self.task.run(show)


def on_cluster(
    tasks: Sequence[Task], address: str, is_wanted: Callable[[], bool]
) -> Iterator[tuple[int, Event]]:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask; install it with pip install "dask[distributed]"') from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: {error}; check that a Dask scheduler runs there") from None
    with _quiet_client(), client, ExitStack() as stack:
        granted = {root: stack.enter_context(leases.granted(root)) for root in {task.root for task in tasks}}
        monitor = _WorkerMonitor(client, address)
        finished: SimpleQueue[Any] = SimpleQueue()
        futures = {}
        for number, task in enumerate(tasks):
            wanted = versions(getattr(task, "libraries", ()))
            future = client.submit(_run, _Leased(task, granted[task.root]), __version__, wanted, pure=False)
            futures[future] = number
            future.add_done_callback(finished.put)
        while futures and is_wanted():
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except Empty:
                monitor.check()
                continue
            events, number = _fetched(future, monitor), futures.pop(future)
            future.release()  # or Dask would redo it when its worker is lost
            yield from ((number, event) for event in events)


class _WorkerMonitor:
    """Warns whenever the scheduler is left without workers, since Dask then waits for ever."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._has_workers = client, bool(client.nthreads())
        self._awaited = f"a Dask worker to join {address}"
        if _LOOPBACK.fullmatch(address):
            self._awaited = f"`dask worker {address} --host 127.0.0.1 --dashboard-address 127.0.0.1:0`"
        if not self._has_workers:
            warn(f"the scheduler has no workers yet; waiting for {self._awaited}")

    def check(self) -> None:
        had_workers = self._has_workers
        with suppress(Exception):  # without its scheduler, Dask soon fails every task
            self._has_workers = bool(self._client.nthreads())
        if had_workers and not self._has_workers:
            warn(
                f"the scheduler has lost its last worker; waiting for {self._awaited}. "
                "Ctrl-C keeps what is finished"
            )


def _fetched(future: Any, monitor: _WorkerMonitor) -> list[Event]:
    timeout = _POLL_SECONDS
    while True:
        try:
            return future.result(timeout=timeout)
        except Exception as error:  # Dask has tried it on other workers already
            if not isinstance(error, TimeoutError) or future.status in ("error", "cancelled"):
                cause = f"{type(error).__name__}: {error}"
                return [("end", f"the cluster lost it ({cause}); run the command again")]
        monitor.check()  # the worker that held the result may have been the last
        timeout *= 2


@contextmanager
def _quiet_client() -> Iterator[None]:
    """Dask logs each task that it redoes, and a traceback for a lost scheduler. We report the failures."""
    logger = logging.getLogger("distributed.client")
    before = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(before)


def _run(task: _Leased, version: str, libraries: dict[str, str]) -> list[Event]:
    from distributed import get_worker

    if refusal := _refusal(task, version, libraries):
        return [("end", refusal)]
    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]

    def is_wanted() -> bool:
        # A killed client leaves its lease behind, but the scheduler cancels its tasks.
        return state.state != "cancelled" and task.lease.is_dir()

    events = [event for _, event in _children.run([task], 1, is_wanted) if event[0] != "status"]
    if not events or events[-1][0] != "end":
        events.append(("end", "it was cancelled, or another run took the folder; run the command again"))
    return events


def _refusal(task: _Leased, version: str, libraries: dict[str, str]) -> str | None:
    if version != __version__:
        return f"a worker has lpccgen {__version__}, not {version}; install the same version everywhere"
    here = versions(libraries)
    if other := [f"{name} {here[name]}, not {v}" for name, v in libraries.items() if here[name] != v]:
        return (
            f"a worker has {', and '.join(other)}, which can change the file; "
            "install the same versions everywhere"
        )
    if not task.lease.is_dir():
        return f"a worker does not see this run's {task.root}; use a folder that all share, under one path"
    return None
