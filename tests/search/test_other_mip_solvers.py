"""Gurobi, CPLEX and SCIP may say "infeasible or unbounded", which the search must not take for either."""

import numpy as np
import pytest

import lpccgen
from lpccgen.core.outcome import SolveControl
from lpccgen.search import others
from lpccgen.search.incumbent import Incumbent
from tests.support import need


@pytest.mark.parametrize(("side", "verdict"), [(13, "infeasible"), (23, "unknown")])
@pytest.mark.parametrize(("solver", "package"), others._PACKAGES.items())
def test_infeasible_or_unbounded_is_settled_without_the_objective(solver, package, side, verdict):
    """The last variable can grow without limit, and 5 x + 7 y + 11 z is never 13."""
    need(package)
    model = lpccgen.Instance.from_arrays(
        sense="min", objective=[0, 0, 0, -1], matrix=[[5, 7, 11, 0], [-1, -1, 0, 1]], row_lower=[side, 0],
        row_upper=[side, np.inf], integer=[True, True, True, False], conflicts=[],
    )  # fmt: skip
    bounds = []
    answer = others.mip_solver(solver, model)(
        model, None, Incumbent(model, SolveControl(np.inf)), bounds.append
    )
    assert answer.verdict == verdict
    if verdict == "unknown":
        assert max([answer.bound, *bounds]) == -np.inf
