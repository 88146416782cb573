"""The tree for equilibria, and its tangents, against a plain MIP with a bound that is known to be safe."""

import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

import lpccgen
from lpccgen.core.outcome import SolveControl
from lpccgen.search.driver import search
from lpccgen.search.methods import dense, penalty, root, spatial
from tests import oracle
from tests.support import ROOT, near


def equilibrium(tmp_path, pairs, seed):
    command = [sys.executable, ROOT / "benchmarks/models.py", "equilibrium", str(pairs), str(seed)]
    (path := tmp_path / "model.lp").write_bytes(subprocess.check_output(command))
    return lpccgen.read(path)


def by_plain_mip(instance):
    """Each y is at most 60, which also bounds its w."""
    upper = np.where([name[0] == "w" for name in instance.variables], np.inf, 60.0)
    instance = replace(instance, upper=upper)
    return instance, oracle.value(instance, "mip")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_spatial_branching_has_the_optimum(tmp_path, monkeypatch, seed):
    instance, optimum = by_plain_mip(equilibrium(tmp_path, 18 + seed, seed))
    if seed % 2:  # other units for y, a constant, and the other sense
        units = np.where([name[0] == "x" for name in instance.variables], 1e4, 1.0)
        matrix, cost = (instance.matrix / units).tocsr(), -instance.objective / units
        instance = replace(instance, sense="max", objective=cost, matrix=matrix, upper=instance.upper * units)
    nodes, expanded = [], spatial.SpatialBranchAndBound.expand
    monkeypatch.setattr(
        spatial.SpatialBranchAndBound, "expand", lambda *given: nodes.append(1) or expanded(*given)
    )
    monkeypatch.setattr(dense, "applies", lambda _: False)  # it would take a model this small
    monkeypatch.setattr(root, "SMALL_NODES", 1)
    monkeypatch.setattr(penalty, "RESTARTS", seed % 4 // 2)  # half of them start with no solution
    outcome = search(instance, SolveControl(time.monotonic() + 60))
    assert (outcome.status, instance.sign * outcome.objective) == ("optimal", near(optimum))
    assert nodes


def test_tangents_keep_every_solution_as_good_as_the_given_one(tmp_path):
    instance = equilibrium(tmp_path, 24, 2)
    points = search(instance, SolveControl(np.inf)).points
    matrix, upper = spatial.tangent_rows(instance, points[-1], np.inf)
    relaxed = lpccgen.solve(lpccgen.formulate(instance, "lp")).values
    assert (matrix @ np.array(list(relaxed.values())) > upper + 1e-3).any()
    for z in points:
        assert (matrix @ z <= upper + 1e-7).all()
