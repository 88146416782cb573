"""What the separation loops share: when to stop, and how they report."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from lpccgen.core import tolerances as tol
from lpccgen.cuts.pool import Pool
from lpccgen.cuts.rows import Cuts


@dataclass
class Loop:
    """One run's stopping rule and the bounds that it has reached."""

    max_rounds: int | None
    stall: float
    time_limit: float
    stall_rounds: int = 1
    progress: Callable[[str], None] = lambda _: None
    cutoff: float | None = None
    started: float = field(default_factory=time.monotonic)
    bounds: list[float] = field(default_factory=list)
    rounds: int = 0

    @property
    def deadline(self) -> float:
        return self.started + self.time_limit

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    def record(self, bound: float, cuts: int) -> None:
        self.bounds.append(bound)
        self.progress(f"round {self.rounds}, bound {bound:.8g}, {cuts:,} cuts")

    def stalled(self) -> bool:
        """Whether the last `stall_rounds` solves moved the bound by less than `stall` each, on average."""
        rounds = self.stall_rounds
        if len(self.bounds) <= rounds:
            return False
        before, now = self.bounds[-1 - rounds], self.bounds[-1]
        return abs(now - before) < rounds * self.stall * max(abs(now), tol.ZERO)

    def pool(self, cuts: Cuts, ending: str, notes: list[str]) -> Pool:
        """`ending` is "converged", "stopped", or the status of the LP that did not solve."""
        consequence = (
            "so the instance is too"
            if self.cutoff is None
            else f"so no solution reaches the cutoff {self.cutoff!r}; loosen it, or check the model"
        )
        reasons = {
            "time_limit": f"separation stopped at the time limit of {self.time_limit:g} s with what it had",
            "infeasible": f"the relaxation is infeasible, {consequence}",
            "unbounded": "the relaxation is unbounded, so there was no point to separate",
            "unbounded_or_infeasible": "the relaxation is unbounded or infeasible, so separation stopped",
            "unknown": "HiGHS gave no verdict on an LP, so separation stopped with the cuts it had",
        }
        return Pool(
            cuts.select(cuts.families.argsort(kind="stable")),
            rounds=self.rounds,
            bound=self.bounds[-1] if self.bounds else None,
            notes=(*notes, *([reasons[ending]] if ending in reasons else [])),
            time_limit=self.time_limit if ending == "time_limit" else None,
            converged=ending == "converged",
        )
