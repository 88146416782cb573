"""A worker process: it reads tasks from standard input, and writes their events to standard output.

Each message is pickled twice, so that taking it off the pipe imports nothing and cannot fail half way.
"""

import os
import pickle
import signal
import sys
import threading
import traceback
from queue import SimpleQueue
from typing import IO, Any

from lpccgen.support.start_up import import_quickly
from lpccgen.workers.task import events

GREETING = b"lpccgen worker\n"  # ends whatever the interpreter printed while it started


def serve(first_module: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout.flush()
    inbound, outbound = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):  # solvers print their licences
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    tasks: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_receive, args=(inbound, tasks), daemon=True).start()

    def send(kind: str, content: Any = None) -> None:
        outbound.write(pickle.dumps((kind, pickle.dumps(content))))
        outbound.flush()

    try:
        outbound.write(GREETING)
        import_quickly(first_module)
        while True:
            task = pickle.loads(tasks.get())
            send("started")
            for event in events(task, lambda status: send("status", status)):
                send(*event)
    except BrokenPipeError:
        pass
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(1)  # an orderly exit would wait for the thread that reads


def _receive(pipe: IO[bytes], tasks: SimpleQueue[bytes]) -> None:
    """The pipe closes when the parent ends, however it ends, and the worker must not outlive it."""
    try:
        while True:
            tasks.put(pickle.load(pipe))
    finally:
        os._exit(1)
