"""The solver that the user chose: one licence for a whole solve, or a refusal if there is none."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

import numpy as np
from scipy import sparse

from lpccgen.backends import adapter_for
from lpccgen.backends.adapter import Adapter, LicenceError, Request
from lpccgen.core.errors import InputError
from lpccgen.core.instance import NO_SETS, Instance
from lpccgen.core.outcome import SolveControl
from lpccgen.core.solvers import SOLVERS

_PAST_FREE_LICENCES = 2_001  # rows or columns
_open: ContextVar[tuple[str, Adapter] | None] = ContextVar("open adapter", default=None)


@contextmanager
def shared_adapter(solver: str) -> Iterator[Adapter]:
    """The adapter that an enclosing block on this thread holds, or else a new one."""
    if (held := _open.get()) and held[0] == solver:
        yield held[1]
        return
    with adapter_for(solver)() as adapter:
        token = _open.set((solver, adapter))
        try:
            yield adapter
        finally:
            _open.reset(token)


@contextmanager
def requiring(solver: str, instance: Instance) -> Iterator[None]:
    """Refuses at once what is plain from the instance's size, and later what the solver refuses inside."""
    try:
        if solver == "highs":
            yield
            return
        _require_package(solver)
        with shared_adapter(solver) as adapter:
            _solve_blank_model(adapter, instance)
            yield
    except LicenceError as error:
        raise InputError(
            f"{SOLVERS[solver].title} refuses the model ({str(error).rstrip('.')}); "
            "leave out --solver to use HiGHS, which needs no licence"
        ) from None


def _require_package(solver: str) -> None:
    try:
        adapter_for(solver)
    except ImportError:
        raise InputError(
            f"--solver {solver} needs its Python package; run `pip install {SOLVERS[solver].package}`, "
            "or leave out --solver to use HiGHS"
        ) from None


def _solve_blank_model(adapter: Adapter, instance: Instance) -> None:
    height, width = (min(size, _PAST_FREE_LICENCES) for size in instance.matrix.shape)
    zeros, sides = np.zeros(width), np.zeros(height)
    blank = replace(
        instance, objective=zeros, lower=zeros, upper=zeros + 1, integer=zeros == 0, sets=NO_SETS,
        chains=NO_SETS, matrix=sparse.csr_array((height, width)), row_lower=sides, row_upper=sides,
    )  # fmt: skip
    adapter.load(blank)
    adapter.solve(Request(SolveControl(np.inf)))
