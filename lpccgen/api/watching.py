"""The search on a thread of its own, so that the time limit and Ctrl-C hold even inside one long LP."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress

from lpccgen.core.instance import Instance
from lpccgen.proofs.settling import settle
from lpccgen.search import highs
from lpccgen.search.mip import MipSolver
from lpccgen.search.outcome import Outcome, Watch

GRACE = 1.0  # seconds in which a stopped search may hand in its last solution
_LOOK_EVERY = 0.2
_THREAD = "lpccgen-search"


def watched(
    instance: Instance, deadline: float, solver: MipSolver, show: Callable[[Outcome], None], *, prove: bool
) -> tuple[Outcome, bool]:
    """The outcome, and whether Ctrl-C ended it. If the search does not stop in time, its last report stands.

    `show` is called on the caller's thread.
    """
    latest, shown, is_interrupted = Outcome("time_limit"), None, False
    ended: Future[Outcome] = Future()

    def report(outcome: Outcome) -> None:
        nonlocal latest
        latest = outcome

    def work() -> None:
        try:
            ended.set_result(settle(instance, watch, solver=solver, prove=prove))
        except BaseException as error:
            ended.set_exception(error)
        finally:
            highs.release_threads()

    watch, thread = Watch(deadline, report), threading.Thread(target=work, name=_THREAD)
    try:
        thread.start()
        while not watch.is_over and not wait([ended], _LOOK_EVERY).done:
            if latest is not shown:
                show(shown := latest)
        # A solver may take Ctrl-C for itself, and then the search stops its own watch.
        is_interrupted = watch.deadline < deadline - GRACE
    except KeyboardInterrupt:
        is_interrupted = True
    finally:
        watch.stop()
    with suppress(KeyboardInterrupt):
        thread.join(GRACE)
    return ended.result() if ended.done() else latest, is_interrupted


def has_stragglers() -> bool:
    """Whether a search that was stopped is still inside a solver. Python would wait for it at exit."""
    return any(thread.name == _THREAD for thread in threading.enumerate())
