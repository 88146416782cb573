"""Files that bend their format, as solvers and modelling tools write them."""

import warnings

import pytest

from lpccgen.core.errors import InputError
from lpccgen.inputs import read_input
from tests.inputs import test_lp, test_mps
from tests.inputs.helpers import INF, by_name, changed, optimum, read_noting
from tests.solvers import SOLVERS
from tests.support import DATA, near, need

REPORTED = DATA / "faults" / "reported"
ODD_NAMES = r"a=b a<=b a->b a<->b x>=5 >=5 =a a- a+b -a -y +y 2x -2x [a] [a a*b a^2 a\b \a ,1 (a,b) a/2"
LOST = ["glpk_was_max.mps", "python_mip_was_max.mps", "cbc_was_max.lp"]


@pytest.mark.parametrize(
    ("name", "flags", "value", "warning"),
    [
        ("glpk_was_max.mps", [], 0, "give --sense max"),
        ("glpk_was_max.mps", ["--sense", "max"], 27.5, ""),
        ("python_mip_was_max.mps", [], 0, "give --sense max"),
        ("python_mip_was_max.mps", ["--sense", "max"], 27.5, ""),
        ("cbc_was_max.lp", [], -27.5, "sign is turned"),
        ("gurobi_equals.lp", [], 14, "as one name"),
        ("gurobi_arrow.lp", [], 16, "as one name"),
        ("same_row_name.lp", [], 10, "we keep both"),
        ("only_in_a_set.mps", ["--big-m", 100], 14.5, "'z' is not under COLUMNS"),
        ("only_in_bounds.mps", [], 14, "'unused' is not under COLUMNS"),
        ("blank_column.mps", [], -14.5, "continue the column above"),
        ("after_endata.mps", [], 14.5, "ignore the text after ENDATA"),
    ],
)
def test_reported_files(cli, out, name, flags, value, warning):
    assert warning in cli("generate", REPORTED / name, "--variant", "mip", *flags, "--out", out).err
    assert SOLVERS["highs"](next(out.glob("mip/*.lp")), out / "found.sol") == near(value)


@pytest.mark.parametrize("path", [*(REPORTED / name for name in LOST), DATA / "solver-written/cplex.mps"])
def test_a_lost_sense_is_one_line_unless_the_sense_is_given(path):
    (hint,) = [note for note in read_noting(path)[1] if "--sense" in note]
    assert "\n" not in hint
    for sense in ("min", "max"):
        with warnings.catch_warnings(record=True, action="always") as caught:
            read_input(path, sense)
        assert not [warning for warning in caught if "--sense" in str(warning.message)]


def test_a_stated_sense_needs_no_hint(read):
    text = changed((REPORTED / "python_mip_was_max.mps").read_text(), "ROWS", "OBJSENSE\n MIN\nROWS")
    assert read(text, "model.mps").sense == "min"
    assert read(test_lp.BASE.replace("obj:", "OBJROW:"), "model.lp").sense == "max"


@pytest.mark.parametrize("name", ODD_NAMES.split())
@pytest.mark.parametrize("cost", [1, -1, 2.5])
def test_operators_in_the_names_that_gurobi_writes(tmp_path, name, cost):
    gurobipy = need("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        x, y = model.addVar(-2, 4, vtype="I", name=name), model.addVar(-INF, 3, name="y")
        model.setObjective(cost * x + y, -1)
        model.addConstr(x + 2 * y <= 5.5, name)
        model.addConstr(-x + y >= -3, name)
        model.addSOS(1, [x, y])
        model.optimize()
        model.write(str(tmp_path / "model.lp"))
        instance, _ = read_noting(tmp_path / "model.lp")
        assert optimum(instance) == near(model.ObjVal)
    assert (instance.variables, instance.rows) == ((name, "y"), (name, f"{name}_2"))
    assert instance.matrix.toarray().tolist() == [[1, 2], [-1, 1]]


@pytest.mark.parametrize(
    ("old", "new"),
    [("x <= 4", "x<=4"), ("- k >= -1", "-k >=-1"), ("x - k", "-k + x"), ("12.5", "12.5 \\note")],
)
def test_gurobis_file_may_have_been_edited_without_spaces(save, old, new):
    instance, _ = read_noting(save(test_lp.GUROBI + changed(test_lp.BASE, old, new), "model.lp"))
    assert by_name(instance) == test_lp.MODEL


@pytest.mark.parametrize(
    ("new", "name", "message"),
    [
        ("x + [ x * k ]", "a=b", "row 'low' has quadratic terms in 'x', 'k'"),
        ("x + [x*k + k^2 ]", "y", "row 'low' has quadratic terms in 'x', 'k'"),
        ("x + [x*k + k^2 ]", "a=b", "line "),
        ("k = 2 -> x", "a=b", "line 6: an indicator compares"),
    ],
)
def test_gurobis_nonlinear_rows_do_not_pass_for_names(read, new, name, message):
    text = changed(test_lp.BASE, "x - k", new).replace(" y", f" {name}")
    with pytest.raises(InputError, match=message):
        read(test_lp.GUROBI + text, "model.lp")


def test_rows_of_one_name_get_names_that_are_free(save):
    text = "min\n x\nst\n c: x >= 1\n c: x >= 2\n x >= 3\n c_2: x >= 4\n c: x >= 5\nend\n"
    instance, (note,) = read_noting(save(text, "model.lp"))
    assert instance.rows == ("c", "c_3", "r2", "c_2", "c_4")
    assert instance.row_lower.tolist() == [1, 2, 3, 4, 5]
    assert "line 5: a second row is named 'c'" in note


def test_mps_rows_of_one_name_are_read_only_if_the_entries_tell_them_apart(save):
    text = (
        "NAME\nROWS\n N obj\n L c\n L d\n G c\nCOLUMNS\n x c 1 d 5\n x c 2 obj 1\n y c 3 c 4\n z d 6\n"
        "RHS\n R c 7 c 8\nENDATA\n"
    )
    instance, _ = read_noting(save(text, "model.mps"))
    assert by_name(instance)["rows"] == {
        "c": (-INF, {"x": 1, "y": 3}, 7),
        "d": (-INF, {"x": 5, "z": 6}, 0),
        "c_2": (8, {"x": 2, "y": 4}, INF),
    }
    for entry in (" c 4", " c 8"):
        with pytest.raises(InputError, match=r"line 6: a second row .* which is meant"):
            read_noting(save(changed(text, entry, ""), "model.mps"))


@pytest.mark.parametrize(
    ("before", "line", "column"),
    [
        ("SOS", " UP BND w 2", (0, 0, 2, False)),
        ("SOS", " BV BND w", (0, 0, 1, True)),
        ("SOS", " FR BND w", (0, -INF, INF, False)),
        ("ENDATA", "    w 4", (0, 0, INF, False)),
        ("ENDATA", "    w:4", (0, 0, INF, False)),
        ("ENDATA", "    set w 4", (0, 0, INF, False)),
    ],
)
def test_a_column_that_columns_lacks(save, before, line, column):
    instance, (note,) = read_noting(save(changed(test_mps.BASE, before, f"{line}\n{before}"), "model.mps"))
    assert by_name(instance)["variables"] == test_mps.MODEL["variables"] | {"w": column}
    assert ("w" in by_name(instance)["conflicts"][0]) == (before == "ENDATA")
    assert "'w' is not under COLUMNS" in note


def test_blank_name_fields(save):
    text = changed(test_mps.BASE, "    x         low", "              low").replace("    RHS   ", " " * 10)
    assert by_name(read_noting(save(text, "model.mps"))[0]) == test_mps.MODEL
    with pytest.raises(InputError, match=r"line 9: .* does not fit"):
        read_noting(save(changed(text, "    x    ", " " * 9), "model.mps"))


@pytest.mark.parametrize(("tests", "name"), [(test_lp, "model.lp"), (test_mps, "model.mps")])
def test_notes_after_the_end_are_ignored_but_not_more_of_a_model(save, tests, name):
    instance, (note,) = read_noting(save(tests.BASE + "Solved on Monday: value = 3 -\n", name))
    assert by_name(instance) == tests.MODEL
    assert "we ignore the text after" in note
    with pytest.raises(InputError, match="comes after"):
        read_noting(save(tests.BASE + "BOUNDS\n x\n", name))
