"""What runs.json holds: the runs of the solver scripts, as `compare` last read and checked them."""

from typing import Literal

from msgspec import Struct

from lpccgen.folder.records import StoredStatus

RUNS = "runs.json"
# "false": a checked point or a verdict contradicts it. "replaced": its file has changed since.
# "cut_off" and "unknown_log" speak of the log. Only a run with no fault can count as solved.
Fault = Literal["", "false", "crashed", "cut_off", "unknown_log", "replaced"]


class Run(Struct, kw_only=True):
    """Values are in the instance's sense. What is not known is None or empty."""

    solver: str  # its folder in solutions/: a script's name, and any name that the user gave its options
    instance: str
    variant: str
    status: StoredStatus
    objective: float | None = None  # of its best solution
    checked_objective: float | None = None  # of its solution, if that was found to satisfy the instance
    bound: float | None = None
    seconds: float | None = None
    nodes: int | None = None
    fault: Fault = ""
    detail: str = ""  # the fault in words, or what could not be checked
    program: str = ""  # the solver's name in the table of solvers
    version: str = ""
    options: str = ""
    seed: int | None = None
    gap: float | None = None  # the relative gap that it was asked for
    time_limit: float | None = None
    threads: int | None = None
    machine: str = ""
    path: str = ""  # of the model file
    sha256: str = ""  # of the model file when it was run
    log: str = ""

    @property
    def is_solved(self) -> bool:
        return not self.fault and self.status in ("optimal", "infeasible", "unbounded")


class Runs(Struct, kw_only=True):
    version: Literal[1]
    runs: list[Run]
