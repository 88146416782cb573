"""What a solver says of one file."""

from dataclasses import dataclass, field

from lpccgen.folder.records import Status

SOLVER_NAMES = {"highs": "HiGHS", "scip": "SCIP", "gurobi": "Gurobi", "cplex": "CPLEX"}


@dataclass
class Answer:
    status: Status
    objective: float | None = None  # in the file's sense, of the optimum or of the best solution so far
    values: dict[str, float] | None = None
    detail: str = ""
    seconds: float | None = None
    root_bound: float | None = None
    bound: float | None = None  # of a MIP that timed out
    read_as: dict[str, object] = field(default_factory=dict)  # to compare with the manifest's fields
    model_digest: str | None = None
