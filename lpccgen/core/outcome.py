"""How any solve ends, ours or a solver's, and how its caller watches and stops it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from lpccgen.core.arrays import Floats

Status = Literal["optimal", "infeasible", "unbounded", "time_limit", "unknown"]


@dataclass(frozen=True, eq=False)
class Outcome:
    """In the sense, units and column order of the model that was solved."""

    status: Status
    objective: float | None = None  # of the best point
    bound: float | None = None
    points: list[Floats] = field(default_factory=list)  # feasible ones, best first
    certified: bool = False  # no step took a solver's word, or used a tangent or an inferred bound
    proof: bytes | None = None  # gzipped JSON, which the checker has accepted
    root_bound: float | None = None  # before any branching
    seconds: float | None = None
    detail: str = ""  # for people: why the status is unknown
    stopped_at_gap: bool = False  # "optimal" means only that the bound is within the gap that was asked for
    word_of: str | None = None  # the solver that was handed the whole model, if the bound is its own

    @property
    def settled(self) -> bool:
        return self.status in ("optimal", "infeasible", "unbounded")

    @property
    def point(self) -> Floats | None:
        return self.points[0] if self.points else None


@dataclass
class SolveControl:
    """`report` gets the outcome so far, with the status time_limit, at each better point and now and then."""

    deadline: float  # on the monotonic clock
    report: Callable[[Outcome], None] | None = None
    parent: "SolveControl | None" = None

    @property
    def is_over(self) -> bool:
        return time.monotonic() >= self.deadline or (self.parent is not None and self.parent.is_over)

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def within(self, seconds: float, report: Callable[[Outcome], None] | None = None) -> "SolveControl":
        """For a step that ends after these seconds, or when the whole solve does."""
        return SolveControl(min(self.deadline, time.monotonic() + seconds), report, self)

    def stop(self) -> None:
        """Safe from any thread. The search ends after the LP that it is solving."""
        self.deadline = min(self.deadline, time.monotonic())
