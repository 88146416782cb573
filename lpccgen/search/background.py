"""A search on a thread of its own, so that its caller stays in charge even during one long LP."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

from lpccgen.backends.warm_lp import release_threads
from lpccgen.core.outcome import Outcome, SolveControl

_THREAD = "lpccgen-search"


class BackgroundSearch:
    """`latest` is the last report, and the outcome once the search has ended."""

    def __init__(
        self, run: Callable[[SolveControl], Outcome], deadline: float, *, daemon: bool = False
    ) -> None:
        self.control, self.latest = SolveControl(deadline, self._keep), Outcome("time_limit")
        self._ended: Future[None] = Future()
        self._thread = threading.Thread(target=self._work, args=[run], name=_THREAD, daemon=daemon)

    def start(self) -> None:
        self._thread.start()

    def wait(self, seconds: float) -> bool:
        """Whether it has ended. Raises what the search raised."""
        if wait([self._ended], seconds).done:
            self._ended.result()
            self._thread.join()
        return self._ended.done()

    def _keep(self, outcome: Outcome) -> None:
        self.latest = outcome

    def _work(self, run: Callable[[SolveControl], Outcome]) -> None:
        try:
            self.latest = run(self.control)
            self._ended.set_result(None)
        except BaseException as error:
            self._ended.set_exception(error)
        finally:
            release_threads()


def has_stragglers() -> bool:
    """Whether a search that was stopped is still inside a solver. Python would wait for it at exit."""
    return any(thread.name == _THREAD and not thread.daemon for thread in threading.enumerate())
