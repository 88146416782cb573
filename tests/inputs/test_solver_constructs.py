"""Norms, jumps, negated equations, partial integers and weighted objectives, as solvers write them."""

import random

import pytest

import lpccgen
from lpccgen.core.errors import InputError
from tests.inputs.helpers import by_name, changed, read_noting
from tests.support import DATA, near, need

FILES = DATA / "faults" / "linear"


def solved(path):
    """The optimum, or None if there is no point, and the warnings."""
    instance, notes = read_noting(path)
    result = lpccgen.solve(instance)
    assert result.status in ("optimal", "infeasible")
    return result.objective if result.status == "optimal" else None, notes


def written(folder, text, name="model.lp"):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize(
    ("name", "value", "warning"),
    [
        ("docplex_not_equal.lp", 21, None),
        ("xpress_delayed_rows.lp", 29, None),
        ("xpress_indicator_range.mps", 15, None),
        ("xpress_partial_integer.lp", 12, None),
        ("gurobi_one_objective.lp", 9, None),
        ("gurobi_minus_infinity.lp", -6, None),
        ("gurobi_norm_1.lp", 6, None),
        ("gurobi_norm.lp", -6, None),
        ("gurobi_pwl_jump.lp", -1, None),
        ("xpress_pwl_jump.lp", -5.5, None),
        ("gurobi_indicator_type.lp", -9, "the indicator 'z' is not binary"),
        ("gurobi_and_type.lp", -1, "'r' is in an AND or OR but is not binary"),
        ("mibs_comment.mps", -2, None),
    ],
)
def test_files_have_their_solvers_optima(name, value, warning):
    found, notes = solved(FILES / name)
    assert found == near(value)
    assert [warning in note for note in notes] == ([True] if warning else [])


def test_a_jump_allows_only_its_listed_values(tmp_path):
    text = changed((FILES / "gurobi_pwl_jump.lp").read_text(), "Bounds\n", "Bounds\n y = 2\n")
    assert solved(written(tmp_path, text))[0] is None


def test_an_indicator_whose_bounds_leave_out_0_and_1_is_refused(read):
    text = changed((FILES / "gurobi_indicator_type.lp").read_text(), "Bounds\n", "Bounds\n z >= 2\n")
    with pytest.raises(InputError, match=r"line 5: the indicator 'z' .* neither 0 nor 1"):
        read(text, "model.lp")


@pytest.mark.parametrize(
    ("row", "objective", "value"),
    [
        ("z = 1 -> 2 <= x <= 6", "x + 9 z", 15),
        ("z = 1 -> 2 <= x <= 6", "- x + 9 z", 7),
        ("z = 1 <-> 0 <= x <= 6", "- x - 9 z", -7),
        ("z = 0 <- 2 <= x <= 9", "x + 9 z", 10),
        ("z = 1 <- x <= 1e30", "x - 5 z", 4),
    ],
)
def test_indicators_on_ranges(tmp_path, row, objective, value):
    text = f"Max\n {objective}\nst\n c: {row}\nBounds\n x <= 9\nGenerals\n x\nBinaries\n z\nEnd\n"
    assert solved(written(tmp_path, text)) == (near(value), [])


PARTIAL = {
    "model.lp": "Min\n x\nst\n c: x >= {side}\nBounds\n -5 <= x <= 9\nPartial Integers\n x > {limit}\nEnd\n",
    "model.mps": "NAME\nROWS\n N o\n G c\nCOLUMNS\n x o 1 c 1\nRHS\n R c {side}\n"
    "BOUNDS\n PI B x {limit}\n LO B x -5\n UP B x 9\nENDATA\n",
}


@pytest.mark.parametrize("name", PARTIAL)
def test_partial_integers_have_xpress_optima(tmp_path, read, name):
    for limit, side, value in [(4, 1.5, 2), (4, 3.2, 4), (4, 4.5, 4.5), (4, -2.5, -2), (-1, -0.5, -0.5)]:
        text = PARTIAL[name].format(side=side, limit=limit)
        assert solved(written(tmp_path, text, name)) == (near(value), [])
    with pytest.raises(InputError, match="partial integer 'x' is fractional"):
        read(PARTIAL[name].format(side=1, limit=3.5), name)


def test_a_follower_cannot_own_a_partial_integer(tmp_path):
    written(tmp_path, "N 1\nM 1\nLC x\nLR c\nLO 1\n", "model.aux")
    with pytest.raises(InputError, match="'x' is a partial integer"):
        read_noting(written(tmp_path, PARTIAL["model.lp"].format(side=1, limit=4)))


def test_model_cuts_are_rows(tmp_path):
    text = changed((FILES / "xpress_delayed_rows.lp").read_text(), "Delayed rows", "Model cuts")
    value, [note] = solved(written(tmp_path, text))
    assert value == near(29)
    assert "user cut" in note


def test_variables_may_be_named_like_the_words_of_xpress_sections(read):
    text = "Min\n x + model + cuts\nst\n c: x >= 1\nGenerals\n model cuts\nEnd\n"
    assert read(text, "model.lp").integer.tolist() == [False, True, True]


LP_END = "Subject To\n c: x >= 1\nBounds\n x <= 3\nEnd\n"
MPS_END = " G c\nCOLUMNS\n x o 1 c 1\nRHS\n R c 1\nBOUNDS\n UP B x 3\nENDATA\n"
SETTINGS = "Priority=0 Weight={weight} AbsTol=1e-06 RelTol=0"
# The start of a file that maximises x, and a second objective.
OBJECTIVES = {
    "gurobi.lp": (f"Maximize multi-objectives\n  o: {SETTINGS}\n   x\n", f"  p: {SETTINGS}\n   x\n"),
    "xpress.lp": (f"Maximize\n__OBJ___:{SETTINGS}\n x\n", f"OBJ2: {SETTINGS}\n x\n"),
    "copt.lp": (f"Multi-objectives\n {SETTINGS} Sense=MAX\n   x\n", f" {SETTINGS} Sense=MIN\n   x\n"),
    "gurobi.mps": ("NAME\nOBJSENSE MAX\nROWS\n N o 0 {weight} 1e-06 0\n", " N p 1 1 1e-06 0\n"),
    "copt.mps": ("NAME\nROWS\n N o 0 {weight} 1e-06 0 MAX\n", " N p 1 1 1e-06 0 MAX\n"),
}


@pytest.mark.parametrize("name", OBJECTIVES)
def test_one_weighted_objective_is_read_and_two_are_refused(tmp_path, read, name):
    (first, second), end = OBJECTIVES[name], LP_END if name.endswith("lp") else MPS_END
    for weight, value in [(1, 3), (2, 3), (-2, 1)]:
        found, notes = solved(written(tmp_path, first.format(weight=weight) + end, name))
        assert (found, len(notes)) == (near(value), int(weight != 1))
    with pytest.raises(InputError, match="weight is 0"):
        read(first.format(weight=0) + end, name)
    line = first.count("\n") + 1
    with pytest.raises(InputError, match=f"line {line}: multiple objectives are not supported"):
        read((first + second).format(weight=1) + end, name)


def test_copts_two_objectives_are_named():
    with pytest.raises(InputError, match="line 6: multiple objectives are not supported"):
        read_noting(FILES / "copt_two_objectives.lp")


@pytest.mark.parametrize(
    "aux",
    [
        "# N 5\nN 1 # columns\nM 1\nLC y\nLR above\nLO 1\n#end",
        "@NUMVARS 1\n@NUMCONSTRS 1\n@VARSBEGIN\n# name, cost\ny 1\n@CONSTSBEGIN\nabove\n#a note\n",
    ],
)
def test_comments_in_an_aux_file_change_nothing(tmp_path, aux):
    written(tmp_path, aux, "model.aux")
    path = written(tmp_path, (FILES / "mibs_comment.mps").read_text(), "model.mps")
    assert by_name(read_noting(path)[0]) == by_name(read_noting(FILES / "mibs_comment.mps")[0])


def fill_gurobi_model(model, draw):
    def column(lower, upper, kind="C"):
        return model.addVar(lower, upper, draw.randint(-6, 6) / 2, kind)

    xs = [column(draw.randint(-4, 0), draw.randint(1, 4)) for _ in range(3)]
    ks = [column(draw.randint(-2, 1), draw.randint(1, 3), "I") for _ in range(2)]
    for order, pool in ((1, xs + ks), (float("inf"), xs + ks), (0, ks)):
        model.addGenConstrNorm(column(0, 30), draw.sample(pool, draw.randint(1, len(pool))), order)
    at = [-4, *sorted(draw.sample([-4, -1, -1, 0, 0, 0, 2, 2, 4], 4)), 4]
    model.addGenConstrPWL(xs[0], y := column(-9, 9), at, [draw.randint(-3, 3) for _ in at])
    a, b, c = (column(-draw.randint(0, 2), draw.randint(1, 5), draw.choice("CI")) for _ in range(3))
    model.addGenConstrIndicator(a, draw.randint(0, 1), xs[1] + y <= draw.randint(-2, 2))
    draw.choice([model.addGenConstrAnd, model.addGenConstrOr])(c, [a, b])
    model.addConstr(sum(draw.randint(-2, 2) * x for x in [*xs, *ks, y]) == draw.randint(-4, 4) / 2)
    model.ModelSense = draw.choice([1, -1])


@pytest.mark.slow
def test_random_models_have_gurobis_optima(tmp_path, seeds=range(12)):
    gurobi = need("gurobipy")
    with gurobi.Env(params={"OutputFlag": 0, "MIPGap": 0, "Presolve": 0, "Threads": 1}) as env:
        for seed in seeds:
            with gurobi.Model(env=env) as model:
                fill_gurobi_model(model, random.Random(seed))
                model.optimize()
                value = pytest.approx(model.ObjVal, abs=1e-4) if model.SolCount else None
                for path in (tmp_path / "model.lp", tmp_path / "model.mps"):
                    model.write(str(path))
                    assert solved(path)[0] == value, (seed, path.name)


def negated_equations(draw):
    def terms(names):
        return " ".join(f"{draw.choice([-3, -2, -1, 1, 2, 3]):+} {name}" for name in names)

    rows = [
        f" i{z}: {z} = {draw.randint(0, 1)} {draw.choice(['<-', '<->'])} "
        f"{terms(draw.sample('kn', draw.randint(1, 2)))} = {draw.randint(-3, 3)}\n"
        for z in "abc"
    ]
    return (
        f"Minimize\n obj: {terms('knabc')}\nSubject To\n r: {terms('abc')} <= 1\n{''.join(rows)}"
        "Bounds\n -1 <= k <= 2\n -2 <= n <= 1\nGenerals\n k n\nBinaries\n a b c\nEnd\n"
    )


@pytest.mark.slow
def test_negated_equations_have_cplexs_optima(tmp_path, seeds=range(12)):
    for seed in seeds:
        path = written(tmp_path, negated_equations(random.Random(seed)))
        with need("cplex").Cplex() as model:
            model.set_results_stream(None)
            model.set_log_stream(None)
            model.read(str(path))
            model.write(str(tmp_path / "model.mps"))
            model.solve()
            solution = model.solution
            value = near(solution.get_objective_value()) if solution.is_primal_feasible() else None
        assert solved(path)[0] == value, seed
        assert solved(tmp_path / "model.mps")[0] == value, seed
