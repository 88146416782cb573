"""What a search gives, and how its caller watches and stops it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from lpccgen.core.arrays import Floats

Verdict = Literal["optimal", "infeasible", "unbounded", "time_limit", "unknown"]


@dataclass(frozen=True, eq=False)
class Outcome:
    """In the instance's own sense and units."""

    status: Verdict
    objective: float | None = None  # of the best point
    bound: float | None = None
    points: list[Floats] = field(default_factory=list)  # feasible ones, best first
    certified: bool = False  # no step took a solver's word, or used a tangent or an inferred bound
    proof: bytes | None = None  # gzipped JSON, which the checker has accepted

    @property
    def settled(self) -> bool:
        return self.status in ("optimal", "infeasible", "unbounded")


@dataclass
class Watch:
    """`report` gets the outcome so far, with the status time_limit, at each better point and now and then."""

    deadline: float  # on the monotonic clock
    report: Callable[[Outcome], None] | None = None
    parent: "Watch | None" = None

    @property
    def is_over(self) -> bool:
        return time.monotonic() >= self.deadline or (self.parent is not None and self.parent.is_over)

    def within(self, seconds: float, report: Callable[[Outcome], None] | None = None) -> "Watch":
        """For a step that ends after these seconds, or when this watch does."""
        return Watch(min(self.deadline, time.monotonic() + seconds), report, self)

    def stop(self) -> None:
        """Safe from any thread. The search ends after the LP that it is solving."""
        self.deadline = min(self.deadline, time.monotonic())
