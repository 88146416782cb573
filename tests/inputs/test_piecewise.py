"""Piecewise-linear costs and constraints, as Gurobi, CPLEX and Xpress write and mean them."""

import random

import pytest

import lpccgen
from lpccgen.core.errors import InputError
from tests.inputs.helpers import at_line, changed, read_noting
from tests.inputs.test_solver_constructs import solved, written
from tests.support import near, need

LP = (
    "{heading}Maximize\n {objective}\nSubject To\n c: x + y <= 3\nBounds\n x = {x}\n y free\n{section}\nEnd\n"
)
MPS = (
    "{heading}NAME\nOBJSENSE MAX\nROWS\n N o\n L c\nCOLUMNS\n x c 1\n y o 1 c 1\nRHS\n R c 3\n"
    "BOUNDS\n FX B x {x}\n FR B y\n{section}\nENDATA\n"
)
JUMP_LP = "General Constraints\n f: y = PWL ( x ) : (0 , 0 ) (1 , -1 ) (1 , 3 ) (2 , 4 )"
JUMP_MPS = "GENCONS\n PWL f\n  x y\n  0 0\n  1 -1\n  1 3\n  2 4"
CURVE_LP = "Pwl\n f: y = x 0.5 (1, -1)\n  (1, 3) -2"
CURVE_MPS = "PWLNAM\n f y x 0.5 -2\nPWLCON\n f 1 -1\n f 1 3"
COST_LP = "PWLObj\n x: (0, 1) (1, 2)\n  (3, 8)"
COST_MPS = "PWLOBJ\n x 0 1\n x 1 2\n x 3 8"


def text_of(section, x=1, heading="", objective="y"):
    """The text of a file, and its name."""
    form, name = (MPS, "model.mps") if section.split()[0].isupper() else (LP, "model.lp")
    return form.format(heading=heading, objective=objective, x=x, section=section), name


@pytest.mark.parametrize(
    ("section", "heading", "value"),
    [
        (JUMP_LP, "", -1),
        (JUMP_MPS, "", -1),
        (JUMP_LP, "\\FICO Xpress v9.9.1, Community\n", 2),
        (JUMP_MPS, " * FICO Xpress v9.9.1, Community\n", 2),
        (CURVE_LP, "", -1),
        (CURVE_MPS, "", -1),
    ],
)
def test_only_xpress_takes_the_values_within_a_jump(tmp_path, section, heading, value):
    """The jump is from -1 to 3, and y is at most 2."""
    assert solved(written(tmp_path, *text_of(section, heading=heading))) == (near(value), [])


@pytest.mark.parametrize("section", [CURVE_LP, CURVE_MPS, "Pwl\n y=x +.5(1,-1)(1,3)-2e0 \\ a note"])
@pytest.mark.parametrize(("x", "value"), [(-3, -3), (5, -5)])
def test_stated_slopes_hold_beyond_the_points(tmp_path, section, x, value):
    assert solved(written(tmp_path, *text_of(section, x))) == (near(value), [])


@pytest.mark.parametrize("section", [COST_LP, COST_MPS])
@pytest.mark.parametrize(("x", "cost"), [(-2, -1), (2, 5), (4, 11)])
def test_a_piecewise_cost_joins_the_objective(tmp_path, section, x, cost):
    path = written(tmp_path, *text_of(section, x, objective="__pwl(x) + y"))
    assert solved(path) == (near(cost + 3 - x), [])
    assert set(lpccgen.solve(lpccgen.read(path)).values) == {"x", "y"}


def test_a_piecewise_cost_replaces_the_linear_one_with_a_warning(tmp_path):
    value, [note] = solved(written(tmp_path, *text_of(COST_LP, 2, objective="7 x + y")))
    assert value == near(6)
    assert "'x' also has a linear cost" in note


def test_a_piecewise_cost_stays_beside_a_product(tmp_path):
    section = f"Binaries\n on\n{COST_LP}"
    text, name = text_of(section, 2, objective="__pwl(x) - on + [ 8 on * y ] / 2")
    assert solved(written(tmp_path, changed(text, "y free", "y <= 9"), name)) == (near(5 - 1 + 4), [])


def test_variables_may_be_named_like_the_sections(read):
    text = "Min\n x + pwl + pwlobj\nst\n c: x >= 1\nGenerals\n pwl\n pwlobj\n x\nEnd\n"
    assert read(text, "model.lp").integer.all()


@pytest.mark.parametrize(
    ("section", "old", "new", "message"),
    [
        (CURVE_LP, "x 0.5", "x", "start on the line after Pwl"),
        (CURVE_LP, "(1, -1)\n  (1, 3) -2", "(1, -1) (1, 3)", "does not fit"),
        (CURVE_LP, "(1, -1)", "(2, -1)", "PWL fall"),
        (CURVE_LP, "0.5", "1e30", "needs slopes"),
        (CURVE_MPS, "0.5", "nan", "needs slopes"),
        (CURVE_MPS, "f y x 0.5 -2", "f y x 0.5", "the slopes before and after"),
        (CURVE_MPS, "f y x", "f y z", "no variable"),
        (CURVE_MPS, "f 1 3", "g 1 3", "not in PWLNAM"),
        (CURVE_MPS, "PWLCON", " g y x 0 0\nPWLCON", "no points"),
        (CURVE_MPS, "PWLCON", " f y x 0 0\nPWLCON", "second PWL"),
        (COST_LP, "  (3, 8)", " x: (3, 8) (4, 8)", "second piecewise-linear cost"),
        (COST_LP, "(3, 8)", "(3 8)", "does not fit"),
        (COST_LP, "Maximize\n y", "Maximize __pwl(y)", "no points for 'y'"),
        (COST_MPS, "x 3 8", "x 3", "a point's x and y"),
        (COST_MPS, "x 3 8", "y 3 8", "fewer than two points"),
    ],
)
def test_what_does_not_fit_is_refused_at_its_line(read, section, old, new, message):
    text, name = text_of(section)
    text = changed(text, old, new)
    place = "Pwl" if "after Pwl" in message else new.partition("\n")[0]
    with pytest.raises(InputError, match=at_line(text, place, message)):
        read(text, name)


def test_a_follower_cannot_own_a_variable_with_a_piecewise_cost(tmp_path):
    written(tmp_path, "N 1\nM 1\nLC x\nLR c\nLO 1\n", "model.aux")
    with pytest.raises(InputError, match="follower's variable 'x'"):
        read_noting(written(tmp_path, *text_of(COST_MPS)))


def random_points(draw):
    """Often with jumps, but never at an end, where Gurobi would have no slope."""
    xs = [-3, *sorted(draw.sample([-2, -1, -1, 0, 0, 1.5, 1.5, 2], draw.randint(0, 5))), 3]
    return xs, [draw.randint(-8, 8) / 2 for _ in xs]


def random_rows(draw, width):
    return [([draw.randint(-2, 2) for _ in range(width)], draw.randint(-6, 6) / 2) for _ in range(2)]


@pytest.mark.slow
def test_random_costs_have_gurobis_optima(tmp_path, seeds=range(15)):
    gurobi = need("gurobipy")
    with gurobi.Env(params={"OutputFlag": 0, "MIPGap": 0, "Presolve": 0, "Threads": 1}) as env:
        for seed in seeds:
            draw = random.Random(seed)
            with gurobi.Model(env=env) as model:
                xs = [model.addVar(-draw.randint(0, 5), draw.randint(1, 5), 1, kind) for kind in "CCCI"]
                for row, side in random_rows(draw, 4):
                    model.addConstr(gurobi.LinExpr(row, xs) == side)
                model.update()
                for x in draw.sample(xs, 3):
                    model.setPWLObj(x, *random_points(draw))
                model.ModelSense = draw.choice([1, -1])
                model.optimize()
                value = pytest.approx(model.ObjVal, abs=1e-4) if model.SolCount else None
                for path in (tmp_path / "model.lp", tmp_path / "model.mps"):
                    model.write(str(path))
                    assert solved(path)[0] == value, (seed, path.name)


@pytest.mark.slow
def test_random_constraints_have_cplexs_optima(tmp_path, seeds=(*range(12), 59, 81, 116)):
    """The last three have another optimum if y may lie within a jump."""
    for seed in seeds:
        draw = random.Random(seed)
        with need("cplex").Cplex() as model:
            for silence in (model.set_results_stream, model.set_log_stream, model.set_warning_stream):
                silence(None)
            model.parameters.mip.tolerances.mipgap.set(0)
            model.parameters.mip.tolerances.integrality.set(0)
            costs = [draw.randint(-3, 3) for _ in range(4)]
            model.variables.add(costs, [-5, -5, -20, -20], [5, 5, 20, 20], names=list("abuv"))
            for row, side in random_rows(draw, 4):
                model.linear_constraints.add([[list("abuv"), row]], draw.choice("LE"), [side])
            for y, x in ("ua", "vb"):
                xs, ys = random_points(draw)
                part = slice(draw.randint(0, 1), draw.randint(2, len(xs)))  # so that an end can be a jump
                model.pwl_constraints.add(y, x, draw.randint(-2, 2), draw.randint(-2, 2), xs[part], ys[part])
            paths = [tmp_path / "model.lp", tmp_path / "model.mps"]
            for path in paths:
                model.write(str(path))
            model.solve()
            solution = model.solution
            value = near(solution.get_objective_value()) if solution.is_primal_feasible() else None
        assert [solved(path)[0] for path in paths] == [value, value], seed
