"""Whether a proof advances fast enough to have any hope of ending in time."""

import math
import time

_SPURT = 10.0  # trees close unevenly, so the rest may go this many times faster than the start


class Pace:
    def __init__(self, deadline: float, patience: float = math.inf) -> None:
        self._started, self._deadline, self._patience = time.monotonic(), deadline, patience
        self.tree_closed = 0.0  # the sum of 2^-depth over the closed leaves, which ends at 1
        self.gap_closed = 0.0  # the share of the root's gap

    @property
    def is_hopeless(self) -> bool:
        spent = time.monotonic() - self._started
        if spent < self._patience:
            return False
        return _SPURT * max(self.tree_closed, self.gap_closed) < spent / (self._deadline - self._started)
