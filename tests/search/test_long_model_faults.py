"""A long model with one fault gets its verdict from presolve or a window, with no search of the whole."""

import subprocess
import sys

import numpy as np
import pytest

import lpccgen
from lpccgen.core.outcome import SolveControl
from lpccgen.search.driver import search
from tests.support import ROOT

BOTH_WAYS = " must_charge: charge_1_50 >= 0.1\n must_discharge: discharge_1_50 >= 0.1\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cost", "rows", "method", "status"),
    [
        (" + levle\n", "", "presolve", "unbounded"),
        (" + levle\n", BOTH_WAYS, "presolve", "infeasible"),
        ("", BOTH_WAYS, "windows", "infeasible"),
    ],
)
@pytest.mark.filterwarnings("ignore::lpccgen.InputWarning")
def test_the_verdict(save, cost, rows, method, status):
    text = subprocess.check_output(
        [sys.executable, ROOT / "benchmarks/models.py", "battery", "168", "0"], text=True
    )
    instance = lpccgen.read(save(text.replace("Subject To\n", f"{cost}Subject To\n{rows}"), "battery.lp"))
    assert search(instance, SolveControl(np.inf), only=[method]).status == status
