"""The table of solvers. It is data alone."""

from typing import NamedTuple


class Solver(NamedTuple):
    name: str
    title: str
    package: str | None = None  # in Python; the module of its name in `lpccgen.backends` drives it


_TABLE = (
    Solver("highs", "HiGHS", "highspy"),
    Solver("gurobi", "Gurobi", "gurobipy"),
    Solver("cplex", "CPLEX", "cplex"),
    Solver("scip", "SCIP", "pyscipopt"),
    Solver("cbc", "CBC"),
    Solver("glpk", "GLPK"),
)
SOLVERS = {solver.name: solver for solver in _TABLE}
