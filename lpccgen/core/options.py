"""The choices that decide a formulation, checked once for the command line and the API alike."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from lpccgen.core import limits, solvers
from lpccgen.core.catalogue import CUT_FAMILIES, PAPER_FAMILIES
from lpccgen.core.errors import InputError, suggest

BigMs = dict[str, float | Literal["auto"]]
COVERS = ("paper", "small", "all")
SOLVERS = tuple(name for name, solver in solvers.SOLVERS.items() if solver.package)  # those we can call
TIME_LIMIT = 120.0
BUDGET = 12.0  # seconds that a default `run` gives all the large relaxations of a user's model together
SMALL_BYTES = 1_000_000  # a relaxation is small up to this much MPS, before its cuts
STALL = 1e-3
PROJECTED_STALL, PROJECTED_STALL_ROUNDS = 1e-4, 5  # averaged, since its single rounds gain unevenly
PAPER_STALL, PAPER_ROUNDS = 0.01, 5


@dataclass(frozen=True)
class Options:
    cover: str | None = None
    level: int = 1
    literal: bool = False
    binary_q: bool = False
    cuts: tuple[str, ...] = ("all",)
    rounds: int | None = None
    stall: float | None = None
    time_limit: float = TIME_LIMIT
    cutoff: float | None = None
    big_m: BigMs = field(default_factory=dict)  # by name or pattern; "" is for all others
    strengthen: bool = False
    reach: int = 1

    def __post_init__(self) -> None:
        require_choices("--cover", [] if self.cover is None else [self.cover], COVERS)
        require_choices("--cuts", self.cuts, ("all", "paper", *CUT_FAMILIES))
        for holds, message in (
            (self.level >= 1, "--level must be 1 or more"),
            (self.reach >= 1, "--reach must be 1 or more"),
            (self.rounds is None or self.rounds >= 0, "--rounds must be 0 or more"),
            (self.stall is None or 0 <= self.stall < math.inf, "--stall must be a fraction, 0 or more"),
            (self.cutoff is None or abs(self.cutoff) < limits.INFINITE, "--cutoff must be a finite number"),
            (
                all(m == "auto" or 0 < m < 1e15 for m in self.big_m.values()),
                "--big-m must lie above 0 and below 1e15",
            ),
        ):
            if not holds:
                raise InputError(message)
        require_time_limit(self.time_limit)

    @property
    def has_stopping_rule(self) -> bool:
        """Whether the user said when a cut loop ends."""
        return self.rounds is not None or self.stall is not None

    @property
    def families(self) -> list[str]:
        named = {*self.cuts, *(PAPER_FAMILIES if "paper" in self.cuts else ())}
        return [family for family in CUT_FAMILIES if family in named or "all" in named]

    def stopping(self, *, lifted: bool) -> tuple[int | None, float, int]:
        """A loop's most rounds, its stall fraction, and over how many rounds that is averaged."""
        if self.stall is not None:
            return self.rounds, self.stall, 1
        if not lifted:
            return self.rounds, PROJECTED_STALL, PROJECTED_STALL_ROUNDS
        if "paper" in self.cuts:
            return PAPER_ROUNDS if self.rounds is None else self.rounds, PAPER_STALL, 1
        return self.rounds, STALL, 1


def default_jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, 8)


def require_time_limit(seconds: float) -> None:
    if not seconds > 0:  # also refuses NaN
        raise InputError("--time-limit must be more than 0 seconds")


def require_choices(option: str, given: Iterable[str], known: Iterable[str]) -> None:
    for word in given:
        if word not in known:
            raise InputError(f"{option}: {unknown_choice(word, known)}")


def unknown_choice(word: str, known: Iterable[str]) -> str:
    return f"{word!r} is unknown; {suggest(word, known)}"
