"""AMPL's solver protocol, with Pyomo as the caller and as the reader of our .sol files."""

import os

import pytest

from lpccgen import Result, __version__
from tests.support import PATH, need


@pytest.fixture
def pyo():
    return need("pyomo.environ")


@pytest.fixture
def model(pyo):
    m = pyo.ConcreteModel()
    m.n, m.x = pyo.Var(within=pyo.Integers, bounds=(0, 2.5)), pyo.Var([1, 2], within=pyo.NonNegativeReals)
    m.cap = pyo.Constraint(expr=m.x[1] + 2 * m.x[2] + m.n <= 10)
    m.slack = pyo.Constraint(expr=m.x[1] + m.x[2] >= 1)
    m.o = pyo.Objective(expr=3 * m.x[1] + m.x[2] + 5 * m.n, sense=pyo.maximize)
    return m


@pytest.fixture
def call(cli, model, tmp_path):
    def call(*options, stub="a.b", labels=False, status=0):
        model.write(str(tmp_path / "a.b.nl"), io_options={"symbolic_solver_labels": labels})
        cli(tmp_path / stub, "-AMPL", *options, status=status)
        return need("pyomo.opt").ReaderFactory("sol")(str(tmp_path / "a.b.sol"), suffixes=["dual"])

    return call


@pytest.mark.slow
def test_pyomo_names_lpccgen_as_its_solver(pyo, model, monkeypatch, caplog):
    monkeypatch.setenv("PATH", PATH)
    need("pyomo.common").Executable("lpccgen").rehash()
    m, mpec = model, need("pyomo.mpec")
    m.y = pyo.Var([1, 2, 3], bounds=(0, 1))
    m.chain = pyo.SOSConstraint(var=m.y, sos=2)
    m.c = mpec.Complementarity(expr=mpec.complements(m.x[1] >= 0, 4 - m.n >= 0))
    m.o.expr += 3 * m.y[1] + m.y[2] + 2 * m.y[3]
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver = pyo.SolverFactory("asl:lpccgen")
    pyo.assert_optimal_termination(solver.solve(m, options={"time_limit": 20, "subsolver": "highs"}))
    assert [v.value for v in (m.n, *m.x.values(), *m.y.values())] == pytest.approx([2, 0, 4, 1, 1, 0])
    assert [m.dual[m.cap], m.dual[m.slack]] == pytest.approx([0.5, 0])
    m.c.deactivate()
    m.curved = pyo.Constraint(expr=pyo.exp(m.x[1]) <= 5)
    with pytest.raises(need("pyomo.common.errors").ApplicationError):
        solver.solve(m)
    assert "(exp) is applied to a variable" in caplog.text


@pytest.mark.parametrize(("stub", "labels"), [("a.b", False), ("a.b.nl", True)])
def test_values_and_duals_come_in_the_files_order(call, stub, labels):
    answer = call("prove=1", "gap", "0", stub=stub, labels=labels)
    assert (answer.solver.id, "proved" in answer.solver.message) == (0, True)
    assert [v["Value"] for v in answer.solution(0).variable.values()] == pytest.approx([8, 0, 2])
    assert [c["Dual"] for c in answer.solution(0).constraint.values()] == pytest.approx([3, 0])


def test_infeasible_and_unbounded(call, model):
    model.slack.set_value(model.x[1] >= 11)
    answer = call(labels=True).solver
    assert (answer.termination_condition, "slack" in answer.message) == ("infeasible", True)
    model.cap.deactivate()
    assert call(labels=True).solver.termination_condition == "unbounded"


@pytest.mark.parametrize(
    ("status", "values", "code", "exit"),
    [("time_limit", {"v0": 1, "v1": 0, "v2": 0}, 400, 0), ("time_limit", {}, 470, 0), ("error", {}, 500, 1)],
)
def test_limits_and_failures(call, monkeypatch, status, values, code, exit):
    result = Result(instance="a", sense="max", status=status, values=values)
    monkeypatch.setattr("lpccgen.api.ampl.solve", lambda *_, **__: result)
    assert call(status=exit).solver.id == code


def test_a_bound_that_pyomo_may_have_lost_puts_the_answer_in_doubt(pyo, call, model):
    model.c = need("pyomo.mpec").Complementarity(expr=(model.x[2] >= 0, model.x[1] <= 3))
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    answer = call()
    assert (answer.solver.id, "bare variable" in answer.solver.message) == (100, True)


def test_arguments_override_the_environment(call, monkeypatch):
    monkeypatch.setitem(os.environ, "lpccgen_options", 'prove = 1 solver="highs"')
    assert "proved" in call().solver.message
    monkeypatch.setitem(os.environ, "lpccgen_options", "gap=-1")
    assert call(status=2).solver.id == 510
    assert call("gap=0").solver.id == 0


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("timelimit=3", "mean 'time_limit'"),
        ("gap=a", "a number"),
        ("prove", "no value"),
        ("solver=x", "highs"),
    ],
)
def test_a_bad_option_replaces_an_earlier_answer(call, option, words):
    call()
    answer = call(option, status=2)
    assert (answer.solver.id, words in answer.solver.message) == (510, True)


def test_a_variable_that_would_get_no_value_is_refused(pyo, call, model):
    model.t = pyo.Var()
    model.define = pyo.Constraint(expr=model.t == model.n * model.n)
    model.o.expr += model.t
    assert "'t' stands for a quadratic objective" in call(labels=True, status=2).solver.message


def test_the_version_and_a_missing_stub(cli, tmp_path):
    assert cli("-v").out == f"lpccgen {__version__}\n"
    assert "none.nl" in cli(tmp_path / "none", "-AMPL", status=2).err
    assert not list(tmp_path.iterdir())
