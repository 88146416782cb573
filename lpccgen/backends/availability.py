"""Refusals for a solver that the user chose, and that has no package or no licence for the model."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from scipy import sparse

from lpccgen.backends import adapter_for
from lpccgen.backends.adapter import LicenceError, Request
from lpccgen.core.errors import InputError
from lpccgen.core.instance import NO_SETS, Instance
from lpccgen.core.outcome import SolveControl
from lpccgen.core.solvers import SOLVERS

_PAST_FREE_LICENCES = 2_001  # rows or columns


@contextmanager
def requiring(solver: str, instance: Instance) -> Iterator[None]:
    """Refuses at once what is plain from the instance's size, and later what the solver refuses inside."""
    try:
        if solver != "highs":
            _solve_blank_model(solver, instance)
        yield
    except LicenceError as error:
        raise InputError(
            f"{SOLVERS[solver].title} refuses the model ({str(error).rstrip('.')}); "
            "leave out --solver to use HiGHS, which needs no licence"
        ) from None


def _solve_blank_model(solver: str, instance: Instance) -> None:
    try:
        adapter_type = adapter_for(solver)
    except ImportError:
        raise InputError(
            f"--solver {solver} needs its Python package; run `pip install {SOLVERS[solver].package}`, "
            "or leave out --solver to use HiGHS"
        ) from None
    height, width = (min(size, _PAST_FREE_LICENCES) for size in instance.matrix.shape)
    zeros, sides = np.zeros(width), np.zeros(height)
    blank = replace(
        instance, objective=zeros, lower=zeros, upper=zeros + 1, integer=zeros == 0, sets=NO_SETS,
        chains=NO_SETS, matrix=sparse.csr_array((height, width)), row_lower=sides, row_upper=sides,
    )  # fmt: skip
    with adapter_type() as adapter:
        adapter.load(blank)
        adapter.solve(Request(SolveControl(np.inf)))
