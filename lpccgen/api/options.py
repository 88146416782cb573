"""The groups of options: for reading, output, solving, verifying and running. `core.options.Options` is the
group that decides a formulation.

To add an option:

1. Give its group a field, with the default.
2. Add the flag of that name to `cli.flags`. The commands fill each group by name.
3. Add the keyword to each public function that takes it, and pass it to the group there.

A flag, number or string is validated by its annotation. Any other type needs a line in `api.keywords`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from lpccgen.core.errors import InputError
from lpccgen.core.options import TIME_LIMIT, require_time_limit
from lpccgen.jobs.options import OutputOptions as OutputOptions
from lpccgen.jobs.options import ReadOptions as ReadOptions
from lpccgen.support.progress import Reporter


@dataclass(frozen=True, kw_only=True)
class SolveOptions:
    time_limit: float = TIME_LIMIT
    solver: str = "highs"
    all_columns: bool = False
    prove: bool = False
    duals: bool = False
    gap: float = 0.0

    def __post_init__(self) -> None:
        require_time_limit(self.time_limit)
        if not 0 <= self.gap < math.inf:
            raise InputError(
                f"the gap is {self.gap:g}; give a number from 0 up, such as 0.01 for one percent"
            )


@dataclass(frozen=True, kw_only=True)
class VerifyOptions:
    time_limit: float = TIME_LIMIT
    extra_solvers: tuple[str, ...] = ()  # they check HiGHS's answers
    fresh: bool = False  # solve again, even where a stored result fits

    def __post_init__(self) -> None:
        require_time_limit(self.time_limit)


@dataclass(frozen=True, kw_only=True)
class WorkOptions:
    """Where the work is done, and who hears of it. None of these changes a result."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: Reporter = None
    note: Callable[[str], object] | None = None  # gets remarks that are not warnings
