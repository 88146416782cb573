"""A solve that keeps its time limit, and that Ctrl-C ends with the best answer so far."""

from collections.abc import Callable
from contextlib import suppress

from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.search.background import BackgroundSearch
from lpccgen.search.background import has_stragglers as has_stragglers

GRACE_SECONDS = 1.0  # in which a stopped search may hand in its last solution
_POLL_SECONDS = 0.2


def run_interruptibly(
    run: Callable[[SolveControl], Outcome], deadline: float, show: Callable[[Outcome], None]
) -> tuple[Outcome, bool]:
    """The outcome, and whether Ctrl-C ended it. If the search does not stop in time, its last report stands.

    `show` is called on the caller's thread.
    """
    search, shown = BackgroundSearch(run, deadline), None
    try:
        search.start()
        while not search.control.is_over and not search.wait(_POLL_SECONDS):
            if search.latest is not shown:
                show(shown := search.latest)
        # A solver may take Ctrl-C for itself, and then the search stops itself.
        is_interrupted = search.control.deadline < deadline - GRACE_SECONDS
    except KeyboardInterrupt:
        is_interrupted = True
    finally:
        search.control.stop()
    with suppress(KeyboardInterrupt):
        search.wait(GRACE_SECONDS)
    return search.latest, is_interrupted
