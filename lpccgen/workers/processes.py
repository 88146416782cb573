"""Local worker processes, each on its own pipe.

`ProcessPoolExecutor` fails every pending task when one worker dies. Here a death fails one task, and a
new worker takes the next.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import cast

from lpccgen.workers.task import Event, Task, events


def in_processes(tasks: Sequence[Task], jobs: int) -> Iterator[tuple[int, Event]]:
    waiting = list(range(len(tasks)))[::-1]
    workers: dict[Connection, BaseProcess] = {}
    busy: dict[Connection, int] = {}
    try:
        while waiting or busy:
            while len(workers) < min(jobs, len(waiting) + len(busy)):
                workers.update([_started()])
            for pipe in [pipe for pipe in workers if pipe not in busy][: len(waiting)]:
                busy[pipe] = waiting.pop()
                with suppress(OSError):  # a dead worker shows at the next read
                    pipe.send(tasks[busy[pipe]])
            for pipe in cast(list[Connection], wait(list(busy))):
                try:
                    event = pipe.recv()
                except (EOFError, OSError):
                    event = "end", _cause_of_death(workers.pop(pipe))
                yield (busy.pop(pipe) if event[0] == "end" else busy[pipe]), event
    finally:
        for process in workers.values():
            process.kill()
            process.join()


def _started() -> tuple[Connection, BaseProcess]:
    context = multiprocessing.get_context("spawn")  # forking is unsafe beside a progress bar's thread
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,), daemon=True)
    # Ctrl-C reaches the whole process group. A worker inherits ignoring it, and its parent ends it.
    is_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGINT, signal.SIG_IGN) if is_main else None
    try:
        process.start()
    finally:
        if before is not None:
            signal.signal(signal.SIGINT, before)
    theirs.close()
    return ours, process


def _cause_of_death(process: BaseProcess) -> str:
    process.join()
    code = process.exitcode or 0
    how = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"
    return (
        f"its worker crashed or was killed ({how}); run the command again to redo it, "
        "with fewer --jobs if memory is short"
    )


def _serve(pipe: Connection) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers print their licences
    with suppress(EOFError, OSError):
        while True:
            for event in events(pipe.recv(), lambda status: pipe.send(("status", status))):
                pipe.send(event)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
