"""Indicators, semi-continuous columns, general constraints and Xpress's sets in LP and MPS files."""

import re

import pytest

import lpccgen
from lpccgen.core.errors import InputError
from tests.inputs.helpers import INF, at_line, by_name, changed, optimum, read_noting
from tests.support import DATA, near, need

SAMPLES = DATA / "sources" / "logic"
OPTIMA = {
    "abs_min_max": 16,
    "equivalence_integer": -21.5,
    "indicator": 19,
    "pwl_and_or": 8,
    "semicontinuous": 10,
    "semiinteger": 12,
    "sets_xpress": 23,
}
SOLVED = {path.name: value for stem, value in OPTIMA.items() for path in sorted(SAMPLES.glob(f"{stem}*"))}


def sample(name):
    return (SAMPLES / name).read_text()


def gurobis_optimum(path):
    gurobi = need("gurobipy")
    with gurobi.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env, gurobi.read(str(path), env) as model:
        model.optimize()
        return model.ObjVal


def sos1_file(instance, out):
    lpccgen.generate(instance, out, variant="sos1", format="mps", jobs=1)
    (path,) = (out / "sos1").glob("*.mps")
    return path


@pytest.mark.parametrize(("name", "value"), SOLVED.items())
def test_samples_have_their_solvers_optima(name, value, out):
    instance, notes = read_noting(SAMPLES / name)
    assert all("CPLEX's MPS writer" in note for note in notes)
    assert lpccgen.solve(instance).objective == near(value)
    assert gurobis_optimum(sos1_file(instance, out)) == near(value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("scip/semicon1.mps", 1.1),
        ("scip/mcf64-4-1.lp", 10),
        ("highs/semi-continuous.lp", 8.223333333),
        ("highs/semi-integer.mps", 8.133333333),
    ],
)
def test_public_files_have_their_published_optima(public, name, value, out):
    instance, _ = read_noting(public / name)
    assert lpccgen.solve(instance).objective == near(value)
    assert gurobis_optimum(sos1_file(instance, out)) == near(value)


def test_xpress_sets_from_a_users_report():
    instance, notes = read_noting(DATA / "faults" / "reported" / "xpress_sets.lp")
    assert (notes, instance.rows, by_name(instance)["conflicts"]) == ([], ("R1", "R2"), [["ash", "oak"]])
    assert optimum(instance) == near(27.5)


def test_xpress_sets_in_mps_stand_before_the_right_sides(read):
    text = (
        "NAME\nROWS\n N  obj\n L  c\nCOLUMNS\n    x obj -1 c 1\n    y obj -2 c 1\n"
        "SETS\n S1 set1\n    set1 x 0\n    set1 y 1.5\nRHS\n    R c 4\nENDATA\n"
    )
    assert by_name(read(text, "model.mps"))["conflicts"] == [["x", "y"]]


def test_added_columns_have_readable_names_and_the_bounds_that_the_rows_allow(read):
    text = "min\n x\nst\n low: z = 0 -> x + y = 2\n z = 1 -> x >= 9\n"
    text += "bounds\n 1 <= x <= 5\n y <= 3\nbin\n z\nend\n"
    instance = read(text, "model.lp")
    model = by_name(instance)
    added = {name: model["variables"][name][1:] for name in instance.variables[-instance.added :]}
    assert added == {
        "not_z": (0, 1, False),
        "low_over": (0, 6, False),
        "low_under": (0, 1, False),
        "r1_under": (0, 8, False),
    }
    assert model["rows"]["z_or_not"] == (1, {"z": 1, "not_z": 1}, 1)
    assert model["conflicts"] == [["low_over", "not_z"], ["low_under", "not_z"], ["r1_under", "z"]]
    assert instance.encodings[0].startswith("2 indicators")


def test_a_slack_is_bounded_through_the_other_rows(read):
    text = "min\n x\nst\n x + y = 70\n shut: z = 1 -> x <= 10\nbin\n z\nend\n"
    assert 60 <= by_name(read(text, "model.lp"))["variables"]["shut_over"][2] < 60.01


def test_a_long_piecewise_function_stays_one_set(read):
    points = " ".join(f"({k}, {k % 3})" for k in range(10_000))
    text = f"min\n y\nst\n x >= 1\nGeneral Constraints\n f: y = PWL ( x ) : {points}\nend\n"
    instance = read(text, "model.lp")
    assert (len(instance.sets), instance.chains.sizes.tolist()) == (0, [10_001])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("a = 1 <-> k => 5", "a=1<->k>=5"),
        ("a = 1 <-> k => 5", "a = 1 <-> - k <=-5"),
        ("a = 1 <-> k => 5", "\n a = 1 <->\n k >= 5"),
        ("b = 1 <- k - 2 n =< -3", "b=1 <- k - 2 n <-3"),
        ("b = 1 <- k - 2 n =< -3", "b = 1 <- - k + 2 n >= 3"),
        ("b = 1 <- k - 2 n =< -3", "b=1<--k+2n>=2.5"),
        ("i1: ", ""),
        ("i2: ", ""),
    ],
)
def test_arrows_may_be_typed_in_other_ways(save, old, new):
    instance, _ = read_noting(save(changed(sample("equivalence_integer.lp"), old, new), "model.lp"))
    assert optimum(instance) == near(-21.5)


@pytest.mark.parametrize(
    ("section", "bound", "value", "warning"),
    [
        ("Semi Continuous\n x > 2.5", "", 2.5, None),
        ("Semi Integers\n x > 2.5", "", 3, None),
        ("Semi Continuous\n x > 2.5", "x >= 4", 4, None),
        ("Semi Continuous\n x", "", 1, "we take 1"),
        ("Semis\n x", "", 0.5, None),
        ("Semi\n x", "x >= 4", 4, None),
    ],
)
def test_the_least_value_of_a_semi_continuous_column(save, section, bound, value, warning):
    instance, notes = read_noting(save(f"min\n x\nst\n x >= 0.5\nbounds\n {bound}\n{section}\nend\n", "m.lp"))
    assert optimum(instance) == near(value)
    assert [warning in note for note in notes] == [True] * bool(warning)


def test_xpress_keeps_a_lower_bound_beside_the_least_value(read):
    text = "min\n x\nst\n x <= 9\nbounds\n x >= 1\nSemi Continuous\n x > 2\nend\n"
    assert optimum(read(text, "model.lp")) == near(2)


def test_sc_without_a_lower_bound_is_an_ordinary_column(save):
    text = changed(sample("semicontinuous_gurobi.mps"), " LO BND1      q         4\n", "")
    instance, (note,) = read_noting(save(text, "model.mps"))
    assert "'q' has no lower bound; we take 0" in note
    assert by_name(instance)["variables"]["q"] == (2.5, 0, INF, False)
    assert optimum(instance) == near(7.5)


@pytest.mark.parametrize("name", ["indicator_gurobi.lp", "abs_min_max.lp", "semiinteger_gurobi.lp"])
def test_a_constant_column_before_the_others_shifts_nothing(read, name):
    head, costs, rest = sample(name).partition("imize\n")
    text = head + costs + " 7 Constant +" + changed(rest, "Bounds\n", "Bounds\n Constant = 1\n")
    instance = read(text, "model.lp")
    assert "Constant" not in instance.variables
    assert optimum(instance) == near(SOLVED[name] + 7)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("exponential.lp", "g1: y = NL", "g1: y = NL", "'NL' are not supported"),
        ("equivalence_continuous.lp", "<->", "<->", "strict inequality"),
        ("equivalence_integer.lp", "k => 5", "0.3 k = 5", "strict inequality"),
        ("equivalence_integer.lp", "<- k - 2 n", "<- k - 2.5 n", "strict inequality"),
        ("indicator_gurobi.lp", "b = 0 ->", "b = 2 ->", "with 0 or 1"),
        ("indicator_gurobi.lp", "b = 0 ->", "b >= 1 ->", "does not follow"),
        ("indicator_gurobi.lp", "b = 0 ->", "2 b = 0 ->", "does not open a row"),
        ("indicator_gurobi.lp", "b = 0 ->", "b = 0 -> a = 1 ->", "does not open a row"),
        ("indicator_gurobi.lp", "b = 0 ->", "b = 0 -> ->", "a second arrow"),
        ("indicator_gurobi.mps", "IF i2", "IF OBJ", "N row"),
        ("indicator_gurobi.mps", "IF i2        b", "IF i1 b", "second indicator"),
        ("indicator_gurobi.mps", "IF i2        b", "IF i2 c", "not a column"),
        ("semicontinuous_gurobi.mps", "SC BND1      p         9", "SC BND1 p", "has no value"),
        (
            "semicontinuous_gurobi.mps",
            "SC BND1      p         9",
            "SC BND1 p 9\n UP BND1 p 8",
            "second upper",
        ),
        ("semicontinuous_gurobi.mps", "SC BND1      p         9", "SC BND1 r 9\n LO BND1 r -1", "negative"),
        ("semicontinuous_cplex.lp", " p  q ", " p q <= 3", "does not belong"),
        ("semicontinuous_cplex.lp", " p  q ", " p q p", "semi-continuous twice"),
        ("abs_min_max.lp", "ABS ( x )", "ABS ( x , y )", "one variable"),
        ("abs_min_max.lp", "ABS ( x )", "ABS ( -x )", "no variable"),
        ("abs_min_max.lp", "MIN ( x , y )", "MIN ( x y )", "does not fit"),
        ("abs_min_max.lp", "MIN ( x , y )", "MIN ( )", "lacks"),
        ("abs_min_max.lp", "MIN ( x , y )", "NORM ( 2 ) ( x , y )", "2-norm is not supported"),
        ("abs_min_max.lp", "MIN ( x , y )", "NORM ( 0 ) ( x , y )", "'x' is continuous"),
        ("abs_min_max.lp", "MIN ( x , y )", "NORM ( 3 ) ( x , y )", "0, 1, 2 or Inf"),
        ("abs_min_max.lp", "MIN ( x , y )", "NORM ( x , y )", "does not fit"),
        ("abs_min_max.mps", "MIN g3", "NORM 2 g3", "2-norm is not supported"),
        ("abs_min_max.lp", "MIN ( x , y )", "NORM ( Inf ) ( )", "has no variables"),
        ("abs_min_max.mps", "MIN g3", "NORM g3", "its order"),
        ("abs_min_max.mps", "MIN g3", "POLY g3", "'POLY' are not supported"),
        ("pwl_and_or.lp", "(2, 4)", "(1, 4)", "no slope beyond"),
        ("pwl_and_or.lp", "(5, 4)", "(4, 4)", "no slope beyond"),
        ("pwl_and_or.lp", "(2, 4)", "(0, 4)", "PWL fall"),
        ("pwl_and_or.lp", "(2, 4) (4, 2) (5, 4)", "(1, 4)", "are equal"),
        ("pwl_and_or.lp", "(2, 4)", "(2, nan)", "needs numbers"),
        ("pwl_and_or.mps", "GENCONS", "PWL", "piecewise-linear"),
        ("sets_xpress.lp", "3 y = S2", "1.50 y = S2", "same weight"),
        ("sets_xpress.lp", "= S2", "= s2", "one number must follow"),
        ("sets_xpress.lp", "= S2", "+ 4 = S2", "does not fit in a set"),
    ],
)
def test_what_has_no_exact_encoding_is_refused_at_its_line(read, name, old, new, message):
    text = changed(sample(name), old, new)
    with pytest.raises(InputError, match=at_line(text, new, message)):
        read(text, name)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("indicator_gurobi.lp", "b = 0 ->", "x = 0 ->"),
        ("indicator_gurobi.mps", "IF i2        b", "IF i2 x"),
        ("pwl_and_or.lp", "AND ( a , b )", "AND ( a , x )"),
    ],
)
def test_a_variable_that_must_be_binary_is_made_so_with_a_warning(tmp_path, name, old, new):
    text = changed(sample(name), old, new)
    (tmp_path / name).write_text(text)
    instance, [note] = read_noting(tmp_path / name)
    assert re.search(at_line(text, new, "not binary; we make it binary"), note)
    assert by_name(instance)["variables"]["x"][1:] == (0, 1, True)
    assert lpccgen.solve(instance).objective == near(gurobis_optimum(tmp_path / name))


def test_a_bare_name_with_a_lower_bound_is_unclear_in_xpress_sections(read):
    with pytest.raises(InputError, match="line 11: the lower bound of 'p' could be"):
        read(changed(sample("semicontinuous_cplex.lp"), "Semi-Continuous\n", "Semi Continuous "), "model.lp")
