"""What Pyomo's and JuMP's writers lose, and what we say of it."""

import re
import shutil
import tomllib

import pytest

import lpccgen
from lpccgen import InputError
from tests.inputs.helpers import read_noting
from tests.support import DATA, near, need

SAMPLES = DATA / "sources" / "misread"


@pytest.fixture(params=["names", "no names"])
def sample(request, tmp_path):
    def path(name):
        path = SAMPLES / f"{name}.nl"
        return path if request.param == "names" else tmp_path / shutil.copy(path, tmp_path)

    return path


def test_two_bounds_are_refused(sample):
    with pytest.raises(InputError, match=r"'(firm\.c|c1)': Pyomo.*restate"):
        lpccgen.read(sample("pyomo_two_bounds"))


@pytest.mark.parametrize("comment", ["", "\t# nonlinear constraints, objectives"], ids=["JuMP", "AMPL"])
def test_other_writers_may_complement_a_free_variable(comment, save):
    lines = re.sub(r"\s*#.*", "", (SAMPLES / "pyomo_two_bounds.nl").read_text()).split("\n")
    lines[2] += comment
    instance, notes = read_noting(save("\n".join(lines), "a.nl"))
    assert (lpccgen.solve(instance).objective, notes) == (near(0), [])


@pytest.mark.parametrize("name", ["own_bound", "lost_bound", "lower_bound", "tighter_bound"])
def test_a_bound_that_may_be_lost_is_doubted(name, sample):
    [note] = read_noting(sample(f"pyomo_{name}"))[1]
    assert "bare variable" in note


def written(model, path, labels):
    need("pyomo.environ").TransformationFactory("mpec.nl").apply_to(model)
    model.write(str(path), io_options={"symbolic_solver_labels": labels})
    instance, notes = read_noting(path)
    return lpccgen.solve(instance).objective, notes


@pytest.mark.slow
@pytest.mark.parametrize("labels", [True, False])
@pytest.mark.parametrize(
    ("bounds", "sign", "side", "optimum"),
    [
        ((0, 10), 1, lambda x: 3 - x >= 0, 3),
        ((0, 10), 1, lambda x: 30 - x >= 0, 10),
        ((2, 10), -1, lambda x: -x <= 0, -2),
        ((0, 10), -1, lambda x: -x <= -1, -1),
    ],
)
def test_the_safe_forms_keep_the_optimum_without_a_warning(bounds, sign, side, optimum, labels, tmp_path):
    pyo, mpec = need("pyomo.environ"), need("pyomo.mpec")
    for rent_side in (lambda rent: rent >= 0, lambda rent: -rent <= 0):
        m = pyo.ConcreteModel()
        m.output, m.rent = pyo.Var(bounds=bounds), pyo.Var(bounds=(0, 4))
        m.gain = pyo.Objective(expr=sign * m.output - m.rent, sense=pyo.maximize)
        m.scarce = mpec.Complementarity(expr=mpec.complements(rent_side(m.rent), side(m.output)))
        assert written(m, tmp_path / "m.nl", labels) == (near(optimum), [])


def test_two_bounds_restated_as_the_refusal_says(tmp_path):
    pyo, mpec = need("pyomo.environ"), need("pyomo.mpec")
    m = pyo.ConcreteModel()
    m.output, m.price, m.p, m.q = pyo.Var(), pyo.Var(bounds=(0, 9)), pyo.Var(), pyo.Var()
    m.gain = pyo.Objective(expr=2 * m.output - m.price, sense=pyo.maximize)
    m.loss = pyo.Constraint(expr=3 + m.output - m.price == m.p - m.q)
    m.low = mpec.Complementarity(expr=mpec.complements(m.p >= 0, m.output >= 0))
    m.high = mpec.Complementarity(expr=mpec.complements(m.q >= 0, 4 - m.output >= 0))
    assert written(m, tmp_path / "m.nl", True) == (near(1), [])


def test_an_idle_member_is_kept_by_a_row_of_its_own(tmp_path):
    pyo = need("pyomo.environ")
    need("pyomo.mpec")
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 6))
    m.gain = pyo.Objective(expr=m.x[0] + 2 * m.x[2], sense=pyo.maximize)
    m.two = pyo.SOSConstraint(var=m.x, sos=2)
    m.keep = pyo.Constraint(expr=m.x[1] <= 6)
    assert written(m, tmp_path / "m.nl", True) == (near(12), [])


def test_jumps_mps_gets_a_hint_unless_it_states_a_sense(save):
    instance, [note] = read_noting(SAMPLES / "jump_store.mps")
    assert "JuMP" in note and lpccgen.solve(instance).objective == near(-1100)
    text = (SAMPLES / "jump_store.mps").read_text()
    for other in (text.replace("ROWS", "OBJSENSE MIN\nROWS"), text.replace("bounds", "BND")):
        assert read_noting(save(other, "a.mps"))[1] == []


def test_no_highs_that_prints_a_banner_is_allowed():
    project = tomllib.loads((DATA.parents[1] / "pyproject.toml").read_text())["project"]
    floor = re.search(r"highspy>=([\d.]+)", " ".join(project["dependencies"]))[1]
    assert tuple(map(int, floor.split("."))) >= (1, 16, 1)
