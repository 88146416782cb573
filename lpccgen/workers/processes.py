"""Local worker processes, each on its own pipes.

`ProcessPoolExecutor` fails every pending task when one worker dies. Here a death fails one task, and a
new worker takes the next. `multiprocessing` would also run the caller's main script again in each worker.
"""

import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, cast

from lpccgen.workers.serving import GREETING
from lpccgen.workers.task import Crashed, Event, Failure, Overran, Task, hard_limit

_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; from lpccgen.workers.serving import serve; serve(sys.argv[1])"
)
_FAULTS = signal.SIGSEGV, signal.SIGABRT, signal.SIGFPE
_POLL_SECONDS = 0.25
_Message = tuple["_Worker", Any, bytes]  # from whom, the event's kind, and its pickled content


class Processes:
    """Workers are started when needed, and wait for the next run until `end`."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._all: set[_Worker] = set()

    def run(
        self, tasks: Sequence[Task], jobs: int, is_wanted: Callable[[], bool] = lambda: True
    ) -> Iterator[tuple[int, Event]]:
        """Once the work is no longer wanted, the busy workers are killed and their tasks get no "end"."""
        waiting = list(range(len(tasks)))[::-1]
        busy: dict[_Worker, int] = {}
        inbox: SimpleQueue[_Message] = SimpleQueue()
        try:
            while (waiting or busy) and is_wanted():
                while waiting and len(busy) < jobs:
                    worker = self._free_worker(tasks[waiting[-1]])
                    busy[worker] = waiting.pop()
                    worker.start(tasks[busy[worker]], inbox.put)
                try:
                    worker, kind, content = inbox.get(timeout=_POLL_SECONDS)
                except Empty:
                    continue
                number = busy[worker]
                if kind == "end":
                    del busy[worker]
                    self._idle.append(worker)
                yield number, (kind, pickle.loads(content))
        finally:
            for worker in busy:
                self._end(worker)

    def end(self) -> None:
        self._idle.clear()
        for worker in list(self._all):
            self._end(worker)

    def _free_worker(self, task: Task) -> "_Worker":
        with suppress(IndexError):  # on Dask, several threads take from the list
            while not (worker := self._idle.pop()).is_usable():
                self._end(worker)
            return worker
        self._all.add(worker := _Worker(type(task).__module__))
        return worker

    def _end(self, worker: "_Worker") -> None:
        self._all.discard(worker)
        worker.end()


@contextmanager
def _sigint_blocked() -> Iterator[None]:
    """Ctrl-C reaches the whole process group. A worker inherits this thread's mask, and its parent ends it.
    The caller's handler is never touched."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Worker:
    """A thread follows each task, so a limit holds even while nobody asks for the next event."""

    def __init__(self, first_module: str) -> None:
        command = [sys.executable, "-c", _PROGRAM, first_module, *map(str, sys.path)]
        with _sigint_blocked():
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._to, self._from = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)
        self._greeted = self._overran = False

    def is_usable(self) -> bool:
        return not self._overran and self._process.poll() is None

    def start(self, task: Task, post: Callable[[_Message], None]) -> None:
        arguments = pickle.dumps(task), hard_limit(task), post
        threading.Thread(target=self._follow, args=arguments, daemon=True).start()

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._to, self._from):
            with suppress(OSError):
                pipe.close()

    def _follow(self, task: bytes, limit: float | None, post: Callable[[_Message], None]) -> None:
        timer = threading.Timer(min(limit or 0, threading.TIMEOUT_MAX), self._overrun)
        try:
            pickle.dump(task, self._to)
            self._to.flush()
            while not self._greeted and (line := self._from.readline()):
                self._greeted = line.endswith(GREETING)
            kind, content = pickle.load(self._from)
            while kind != "end":
                if kind != "started":
                    post((self, kind, content))
                elif limit is not None:
                    timer.start()
                kind, content = pickle.load(self._from)
        except Exception:  # a dead worker shows as a closed pipe or as half a message
            content = pickle.dumps(self._cause_of_death(limit))
        timer.cancel()
        if timer.is_alive():
            timer.join()  # or it could kill the worker during its next task
        post((self, "end", content))

    def _overrun(self) -> None:
        self._overran = True
        self._process.kill()

    def _cause_of_death(self, limit: float | None) -> Failure:
        self._process.kill()
        code = self._process.wait()
        if self._overran:
            return Overran(f"it ran past its time limit, and was stopped after {limit:.3g} s")
        how = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"
        return (Crashed if -code in _FAULTS else Failure)(
            f"its worker crashed or was killed ({how}); run the command again to redo it, "
            "with fewer --jobs if memory is short"
        )
