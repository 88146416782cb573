"""A solver's answer for one file.

The status is "error" only for a file that the solver cannot read. A solver that fails later, or gives no
verdict, says nothing about the file, and the status is "skipped".
"""

import time
from collections.abc import Sequence
from pathlib import Path

from lpccgen.backends import adapter_for, highs
from lpccgen.backends.adapter import FileAdapter, Request, UnreadableFileError
from lpccgen.core.instance import Instance
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.core.scales import Scales
from lpccgen.core.solvers import SOLVERS
from lpccgen.verifier.answer import Answer


def by_highs(model: Instance, scales: Scales, deadline: float, *, with_root: bool = False) -> Answer:
    """Of the model that was read from the file."""
    cut_rows = "".join(model.rows).count("cut")
    outcome = highs.solve_model(model, scales, deadline, with_root=with_root, cut_rows=cut_rows)
    answer = _answer("HiGHS", outcome, model.variables)
    answer.bound = outcome.bound if outcome.status == "time_limit" else None
    return answer


def by_own_reader(solver: str, path: Path, time_limit: float) -> Answer:
    """The solver reads the file itself."""
    title, counts = SOLVERS[solver].title, {}
    try:
        with adapter_for(solver)() as adapter:
            assert isinstance(adapter, FileAdapter)
            adapter.read(path)
            counts = adapter.counts()
            outcome = adapter.solve(Request(SolveControl(time.monotonic() + time_limit)))
            answer = _answer(title, outcome, adapter.column_names())
    except ImportError:
        detail = f"{SOLVERS[solver].package} is not installed; pip install it to solve this file"
        answer = Answer("skipped", detail=detail)
    except UnreadableFileError as error:
        answer = Answer("error", detail=": ".join([f"{title} cannot read it", *error.args]))
    except Exception as error:  # a licence may refuse the size, and each package has errors of its own
        message = str(error).strip() or type(error).__name__
        answer = Answer("skipped", detail=f"{title} gave no verdict: {message}")
    answer.read_as = counts
    return answer


def _answer(title: str, outcome: Outcome, names: Sequence[str]) -> Answer:
    if outcome.status == "unknown":
        return Answer("skipped", detail=f"{title} ended with no verdict ({outcome.detail})")
    values = None if outcome.point is None else dict(zip(names, outcome.point.tolist(), strict=True))
    return Answer(
        outcome.status, outcome.objective, values, seconds=outcome.seconds, root_bound=outcome.root_bound
    )
