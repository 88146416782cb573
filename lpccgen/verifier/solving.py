"""A solver's outcome for one file. It has a bound only where HiGHS reached its time limit."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from lpccgen.backends import adapter_for, highs
from lpccgen.backends.adapter import FileAdapter, Request, UnreadableFileError
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.scales import Scales
from lpccgen.core.solvers import SOLVERS
from lpccgen.folder.stored import values_of


@dataclass(frozen=True)
class SolverRun:
    """A solver that fails after reading a file, or gives no verdict, says nothing against that file."""

    outcome: Outcome
    counts: dict[str, object] = field(default_factory=dict)  # what it read, by the manifest's fields
    is_unreadable: bool = False


def by_highs(model: Instance, scales: Scales, deadline: float, *, with_root: bool = False) -> Outcome:
    """Solves the model that was read from the file."""
    cut_rows = "".join(model.rows).count("cut")  # an estimate, which only chooses the LP method
    outcome = highs.solve_model(model, scales, deadline, with_root=with_root, cut_rows=cut_rows)
    bound = outcome.bound if outcome.status == "time_limit" else None
    return _explained("highs", replace(outcome, bound=bound))


def by_solvers_reader(solver: str, path: Path, time_limit: float, columns: Sequence[str]) -> SolverRun:
    """The solver reads the file itself. Its points are put in the order of `columns`."""
    title, counts = SOLVERS[solver].title, {}
    try:
        with adapter_for(solver)() as adapter:
            assert isinstance(adapter, FileAdapter)
            adapter.read(path)
            counts = adapter.counts()
            outcome = adapter.solve(Request(SolveControl(time.monotonic() + time_limit)))
            names = adapter.column_names()
    except ImportError:
        detail = f"{SOLVERS[solver].package} is not installed; pip install it to solve this file"
        return SolverRun(Outcome("unknown", detail=detail))
    except UnreadableFileError as error:
        detail = ": ".join([f"{title} cannot read it", *error.args])
        return SolverRun(Outcome("unknown", detail=detail), is_unreadable=True)
    except Exception as error:  # a licence may refuse the size, and each package has errors of its own
        message = str(error).strip() or type(error).__name__
        return SolverRun(Outcome("unknown", detail=f"{title} gave no verdict: {message}"), counts)
    named = [dict(zip(names, point.tolist(), strict=True)) for point in outcome.points]
    points = [values_of(list(columns), values, absent=0.0) for values in named]
    return SolverRun(_explained(solver, replace(outcome, bound=None, points=points)), counts)


def _explained(solver: str, outcome: Outcome) -> Outcome:
    if outcome.status != "unknown":
        return outcome
    return Outcome("unknown", detail=f"{SOLVERS[solver].title} ended with no verdict ({outcome.detail})")
