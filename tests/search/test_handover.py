"""Gurobi, CPLEX and SCIP take the whole model, and their word stands only where it fits checked points."""

import json
import time
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

import lpccgen
from lpccgen.backends import adapter_for
from lpccgen.backends.availability import shared_adapter
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.search.driver import search
from lpccgen.search.methods import root
from lpccgen.search.state import Settings
from tests import oracle
from tests.support import DATA, ROOT, near, need

PACKAGES = {"gurobi": "gurobipy", "cplex": "cplex", "scip": "pyscipopt"}
MANY_MIPS = DATA / "many_mips.lp"


@pytest.fixture(params=PACKAGES)
def solver(request, monkeypatch):
    need(PACKAGES[request.param])
    monkeypatch.setattr(root, "SMALL_NODES", 1)
    return request.param


def handed_over(instance, solver, first=()):
    control = SolveControl(time.monotonic() + 60, lambda _: None)
    return search(instance, control, Settings(solver), only=[*first, "handover", "branching"])


@pytest.mark.slow
def test_sets_without_bounds_go_over_whole_with_a_start_in_one_environment(solver, cli, monkeypatch):
    adapter, opened, solves = adapter_for(solver), [], []
    package = import_module(PACKAGES[solver])
    if environment := {"gurobi": "Env", "cplex": "Cplex"}.get(solver):
        kind = getattr(package, environment)

        class Counted(kind):
            def __init__(self, **named):
                opened.append(self)
                super().__init__(**named)

        monkeypatch.setattr(package, environment, Counted)
    solve = adapter.solve
    monkeypatch.setattr(adapter, "solve", lambda self, asked: solves.append(asked) or solve(self, asked))
    found = json.loads(cli("solve", MANY_MIPS, "--solver", solver, "--json").out)
    assert (found["status"], found["objective"], found["word_of"]) == ("optimal", near(547), solver)
    assert len(opened) == (1 if environment else 0)
    _licence_check, whole = solves
    assert whole.start is not None


def test_the_text_names_whose_word_it_is(cli, monkeypatch):
    need("gurobipy")
    monkeypatch.setattr(root, "SMALL_NODES", 1)
    assert "The verdict is Gurobi's word" in cli("solve", MANY_MIPS, "--solver", "gurobi").out
    proved = lpccgen.solve(lpccgen.read(ROOT / "examples/jobs.toml"), solver="gurobi", prove=True)
    assert proved.proved and proved.word_of is None


@pytest.mark.slow
def test_signed_and_integer_models_agree_with_enumeration(solver):
    with shared_adapter(solver):
        for seed in range(15):
            instance = oracle.random_instance(seed, integers=seed % 2 == 0)
            outcome = handed_over(instance, solver)
            assert (outcome.status, outcome.objective) == (
                "optimal",
                near(instance.sign * oracle.optimum(instance)),
            ), seed
            assert outcome.word_of == solver and not outcome.certified


@pytest.mark.parametrize("seed", [26, 58, 170])
def test_unbounded_models_that_scip_calls_optimal(solver, seed):
    outcome = handed_over(oracle.random_instance(seed, bounds=oracle.ANY), solver)
    assert (outcome.status, outcome.word_of) == ("unbounded", None)


LIES = {
    "infeasible": lambda told: Outcome("infeasible"),
    "unbounded": lambda told: Outcome("unbounded"),
    "a value that polishing loses": lambda told: Outcome("optimal", -1e3, -1e3, [np.ones_like(told.point)]),
    "a bound above a checked point": lambda told: replace(told, bound=told.bound + 1),
}


@pytest.mark.parametrize("lie", LIES)
def test_a_false_word_is_overruled(lie, monkeypatch):
    need("gurobipy")
    adapter, solve, told = adapter_for("gurobi"), adapter_for("gurobi").solve, []

    def lying(self, request):
        told.append(solve(self, replace(request, on_point=None, on_bound=None)))
        return LIES[lie](told[0]) if len(told) == 1 else told[-1]

    monkeypatch.setattr(adapter, "solve", lying)
    instance = oracle.random_instance(3)
    outcome = handed_over(instance, "gurobi")
    assert told and outcome.word_of is None
    assert (outcome.status, outcome.objective) == ("optimal", near(instance.sign * oracle.optimum(instance)))
    assert outcome.bound == near(outcome.objective)


def test_a_true_infeasible_stands(solver):
    instance = lpccgen.Instance.from_arrays(
        sense="min", objective=[1, 1], matrix=np.eye(2), row_lower=1, conflicts=[[0, 1]]
    )
    outcome = handed_over(instance, solver)
    assert (outcome.status, outcome.word_of) == ("infeasible", solver)


def test_a_stop_keeps_the_solvers_point_and_a_true_bound(solver):
    def stop_at_a_point(progress):
        if progress.points:
            control.stop()

    control = SolveControl(time.monotonic() + 60, stop_at_a_point)
    outcome = search(lpccgen.read(MANY_MIPS), control, Settings(solver), only=["handover"])
    assert outcome.status == "time_limit" and outcome.objective <= 547 + 1e-6
    assert outcome.bound is None or outcome.bound >= 547 - 1e-6
