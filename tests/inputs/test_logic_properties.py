"""Random models with logic against Gurobi on the original, and damaged files."""

import random
import re
from contextlib import suppress

import pytest

import lpccgen
from lpccgen.core.errors import InputError
from tests.inputs.helpers import by_name, read_noting
from tests.inputs.test_logic import SAMPLES, SOLVED
from tests.support import need

_WORDS = "-> <- <-> = <= ( ) , : :: - 0 1 2.5 1e30 nan S1 S2 SC IF MAX PWL x a \n "
WORDS = _WORDS.split(" ")


@pytest.fixture(scope="module")
def env():
    # Gurobi's presolve is left out, so that the reference is as plain as can be.
    with need("gurobipy").Env(params={"OutputFlag": 0, "MIPGap": 0, "Presolve": 0, "Threads": 1}) as env:
        yield env


def random_model(env, seed, general):
    gurobi, draw = need("gurobipy"), random.Random(seed)
    model = gurobi.Model(env=env)

    def number(size=5):
        return draw.randint(-2 * size, 2 * size) / 2

    def column(lower, upper, kind="C"):
        return model.addVar(lower, upper, number(), kind)

    def bounded_by_rows():
        x = column(-gurobi.GRB.INFINITY, gurobi.GRB.INFINITY)
        model.addConstr(x <= 30)
        model.addConstr(x >= -30)
        return x

    zs = [column(0, 1, "B") for _ in range(3)]
    xs = [column(-draw.randint(0, 6), draw.randint(1, 6), draw.choice("CCI")) for _ in range(3)]
    xs += [column(draw.randint(0, 3), draw.randint(3, 7), kind) for kind in "SN"] + [bounded_by_rows()]

    def body():
        return gurobi.quicksum(number(2) * x for x in draw.sample(xs + zs, 3))

    for _ in range(draw.randint(2, 5) * general):
        kind, result = draw.choice(["Abs", "Max", "Min", "And", "Or", "PWL"]), bounded_by_rows()
        if kind == "Abs":
            model.addGenConstrAbs(result, draw.choice(xs))
        elif kind == "PWL":
            points = sorted(draw.sample(range(-4, 5), draw.randint(2, 5)))
            model.addGenConstrPWL(draw.choice(xs), result, points, [number(2) for _ in points])
        elif kind in ("Max", "Min"):
            add = getattr(model, f"addGenConstr{kind}")
            add(result, draw.sample(xs, draw.randint(1, 4)), draw.choice([None, number()]))
        else:
            zs.append(column(0, 1, "B"))
            getattr(model, f"addGenConstr{kind}")(zs[-1], draw.sample(zs[:-1], draw.randint(1, 3)))
        xs.append(result)
    for _ in range(draw.randint(1, 4)):
        model.addGenConstrIndicator(
            draw.choice(zs), draw.random() < 0.5, body(), draw.choice("<>="), number()
        )
    for _ in range(2):
        model.addConstr(body() <= 3 + number(2))
    model.ModelSense = draw.choice([1, -1])
    return model


def assert_same_answer(model, path):
    result = lpccgen.solve(read_noting(path)[0])
    if model.SolCount:
        assert (result.status, result.objective) == ("optimal", pytest.approx(model.ObjVal, abs=1e-4)), path
    else:
        assert result.status == "infeasible", path


@pytest.mark.parametrize("seed", range(40))
def test_random_models_have_gurobis_optimum(env, tmp_path, seed):
    with random_model(env, seed, general=True) as model:
        model.optimize()
        for name in ("model.lp", "model.mps"):
            model.write(str(tmp_path / name))
            assert_same_answer(model, tmp_path / name)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("writer", ["cplex", "pyscipopt"])
def test_other_solvers_files_have_it_too(env, tmp_path, writer, seed):
    solver, original = need(writer), str(tmp_path / "original.lp")
    with random_model(env, seed, general=False) as model:
        model.ModelSense = 1  # CPLEX's MPS writer would negate a maximisation
        model.update()
        if writer == "pyscipopt":  # SCIP cannot write the constraints that it makes of these
            for x in model.getVars():
                x.VType = {"S": "C", "N": "I"}.get(x.VType, x.VType)
        model.optimize()
        model.write(original)
        for path in (tmp_path / "model.lp", tmp_path / "model.mps"):
            if writer == "cplex":
                with solver.Cplex(original) as other:
                    other.write(str(path))
            else:
                other = solver.Model()
                other.hideOutput()
                other.readProblem(original)
                other.writeProblem(str(path), verbose=False)
            assert_same_answer(model, path)


@pytest.mark.slow
@pytest.mark.parametrize("name", SOLVED)
def test_a_damaged_file_is_refused_or_read_as_gurobi_reads_it(env, save, name):
    gurobi, draw, text = need("gurobipy"), random.Random(name), (SAMPLES / name).read_text()
    whole = by_name(read_noting(SAMPLES / name)[0])
    for _ in range(40):
        pieces = re.split(r"(\s+)", text)
        k = draw.randrange(len(pieces) // 2) * 2
        pieces[k] = draw.choice([draw.choice(WORDS), f"{pieces[k]} {draw.choice(WORDS)}", pieces[k][:-1]])
        path = save("".join(pieces), name)
        try:
            instance, notes = read_noting(path)
        except InputError as error:
            assert re.search(r"line \d+: |not recognised", str(error))
            continue
        if by_name(instance) == whole or notes:
            continue
        with suppress(gurobi.GurobiError), gurobi.read(str(path), env) as model:
            model.optimize()
            # Gurobi takes a stray number for a variable's name, where we read a constant.
            if model.Status == gurobi.GRB.OPTIMAL and set(model.getAttr("VarName")) <= set(
                instance.variables
            ):
                assert_same_answer(model, path)
