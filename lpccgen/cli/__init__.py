"""The command line. A command's code is imported only once it is chosen, so that --help is quick."""

import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from functools import cache, partial

from lpccgen.cli.arguments import parse
from lpccgen.core.errors import InputError, InputWarning, os_message, printable
from lpccgen.support.start_up import import_quickly

DONE, CHECK_FAILED, REFUSED, INTERRUPTED, PIPE_CLOSED = 0, 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    status = _command(argv)
    if argv is None and _is_search_running():
        os._exit(status)  # the answer is out, and a solver's long LP must not hold up the shell
    return status


def _is_search_running() -> bool:
    if "lpccgen.api.interrupting" not in sys.modules:  # no search was started, so spare the import
        return False
    from lpccgen.api.interrupting import has_stragglers

    return has_stragglers()


def _command(argv: Sequence[str] | None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    arguments = parse(argv)
    module, function = arguments.handler.split(".")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warn_once = cache(partial(complain, "warning"))  # `run` meets some causes at each of its steps
            warnings.showwarning = lambda message, *_, **__: warn_once(str(message))
            status = getattr(import_quickly(f"lpccgen.cli.{module}"), function)(arguments)
        sys.stdout.flush()
        return status
    except InputError as error:
        complain("error", str(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except OSError as error:
        complain("error", os_message(error))
    except MemoryError:
        complain("error", "memory ran out; try a smaller instance or variant, or fewer --jobs")
    except KeyboardInterrupt:
        complain("interrupted", "what was finished is kept; run the command again to go on")
        return INTERRUPTED
    return REFUSED


def complain(kind: str, message: str) -> None:
    print(f"lpccgen: {kind}: {printable(message)}", file=sys.stderr)
