import re

import pytest

from lpccgen.core import limits
from lpccgen.core.errors import InputError
from tests.inputs.helpers import INF, at_line, by_name, changed, read_noting

BASE = """\
Maximize
 obj: 3 x + 2 y - z + k + 5
Subject To
 cap: x + y + 0.5 z + 2 k <= 12.5
 low: x - k >= -1
Bounds
 x <= 4
 -2 <= y <= 5
 z free
Generals
 k
SOS
 s1: S1:: x:1 y:2 z:3
End
"""
MODEL = {
    "sense": "max",
    "constant": 5,
    "variables": {
        "x": (3, 0, 4, False),
        "y": (2, -2, 5, False),
        "z": (-1, -INF, INF, False),
        "k": (1, 0, INF, True),
    },
    "rows": {"cap": (-INF, {"x": 1, "y": 1, "z": 0.5, "k": 2}, 12.5), "low": (-1, {"x": 1, "k": -1}, INF)},
    "conflicts": [["x", "y", "z"]],
}
SET = " s1: S1:: x:1 y:2 z:3\n"
GUROBI = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Maximize\n", "\\ a comment: x <= 1\n\nMAXIMISE "),
        ("obj: 3 x + 2 y - z + k + 5", "2 + 3 x + + 2 y + -1 z + 3 - - k"),
        ("obj: 3 x", "obj :\n +\n 3\n x"),
        ("3 x", "+.3e+1 x"),
        ("+ 2 y", "- -2 y"),
        ("+ 2 y", "+-+-2 y"),
        ("Subject To\n", "such  that "),
        ("Subject To", "Subject To:"),
        ("Subject To", "S.T."),
        ("<= 12.5\n", "=< +125e-1 "),
        ("<= 12.5", "<\n \n 12.5 \\ trailing"),
        (">= -1", "=>- 1"),
        (" low:", "Lazy Constraints 2\n low:"),
        (" x <= 4", " 4 >= x"),
        (" x <= 4", " x >= 0 x<=4"),
        ("-2 <= y <= 5", "5 >= y >= -2"),
        ("z free", "z FREE"),
        ("z free", "-Infinity <= z <= inf"),
        ("z free", "-1e30 <= z <= 1e+100"),
        ("Generals\n", "bin\nsemi\ngen "),
        ("s1: S1:: x:1 y:2 z:3", "s1 :: x : 1\n y :2\n z: -3"),
        ("s1: S1:: x:1 y:2 z:3", "s1:S1::x y z"),
    ],
)
def test_spellings_of_one_model(read, old, new):
    assert by_name(read(changed(BASE, old, new), "model.lp")) == MODEL


@pytest.mark.parametrize("before", [" cap:", " low:", "Bounds"])
@pytest.mark.parametrize("low", ["low: x", "low: 1 x", "x"])
def test_a_set_among_the_rows(read, before, low):
    text = BASE.replace("SOS\n" + SET, "").replace(before, SET + before).replace("low: x", low)
    model = by_name(read(text, "model.lp"))
    assert model["conflicts"] == MODEL["conflicts"]
    assert list(model["rows"].values()) == list(MODEL["rows"].values())


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("-1 <= 2 x - k <= 3", (-1, {"x": 2, "k": -1}, 3)),
        ("3 >= x >= -1", (-1, {"x": 1}, 3)),
        ("x == 2", (2, {"x": 1}, 2)),
        (">= -1", (-1, {}, INF)),
        ("0 >= -1", (-1, {}, INF)),
        ("x <= 1e30", None),
    ],
)
def test_rows(read, row, expected):
    assert by_name(read(changed(BASE, "x - k >= -1", row), "model.lp"))["rows"].get("low") == expected


@pytest.mark.parametrize(
    "name",
    ["bin", "gen", "end", "st", "max", "free", "sos", "e1", "k[-1,a+b]", "k(1,2)._#${}@'", "é", "k" * 300],
)
def test_awkward_names(read, name):
    variables = by_name(read(re.sub(r"\bk\b", name, BASE), "model.lp"))["variables"]
    assert variables.pop(name) == MODEL["variables"]["k"]
    assert list(variables) == ["x", "y", "z"]


def test_jumps_layout(read):
    text = (
        "maximize\nobj: 5 + 3 x - 1 y\nsubject to\nempty: 0 <= 2\nband: -1 <= 2 x + 1 y <= 3\n"
        "Bounds\n-infinity <= x <= 4\nBinary\ny\nSOS\nS1:: x:1.0 y:2.0\nEnd\n"
    )
    assert by_name(read(text, "model.lp")) == {
        "sense": "max",
        "constant": 5,
        "variables": {"x": (3, -INF, 4, False), "y": (-1, 0, 1, True)},
        "rows": {"empty": (-INF, {}, 2), "band": (-1, {"x": 2, "y": 1}, 3)},
        "conflicts": [["x", "y"]],
    }


def test_unnamed_rows_get_unused_names(read):
    assert read(BASE.replace("cap:", "").replace("low:", "r0:"), "model.lp").rows == ("r0_", "r0")


@pytest.mark.parametrize("name", ["Constant", "ONE_VAR_CONSTANT"])
def test_a_constant_column_is_folded_unless_it_is_used(read, name):
    text = BASE.replace("obj: ", f"obj: 7 {name} + ").replace("k + 5", "k - 2")
    text = text.replace("Generals", f" {name} = 1\nGenerals")
    assert by_name(read(text, "model.lp")) == MODEL
    for old, new in [("low:", f"low: {name} +"), ("z:3", f"z:3 {name}:4"), (f"{name} = 1", f"{name} = 2")]:
        instance = read(changed(text, old, new), "model.lp")
        assert (instance.variables[0], instance.constant) == (name, -2)


def test_sos2_follows_the_weights(read):
    text = changed(BASE, SET, " S2:: x:30 y:10 z:-5 k:20\n S2:: x:1 y:2\n S1:: y:1 k:1\n")
    assert by_name(read(text, "model.lp"))["conflicts"] == [["k", "y"], ["k", "z"], ["x", "y"], ["x", "z"]]


def test_large_sets_stay_whole_and_too_many_edges_are_refused(read):
    names = [f"x{j}" for j in range(10_000)]
    text = f"min\n{' + '.join(names)}\nSOS\n S1:: {' '.join(names)}\nend"
    assert read(text, "model.lp").conflicts.sizes.tolist() == [10_000]
    chained = read(text.replace("S1", "S2"), "model.lp")
    assert chained.chains.sizes.tolist() == [10_000]
    with pytest.raises(InputError, match=f"limit of {limits.CONFLICT_EDGES:,}"):
        _ = chained.conflicts


@pytest.mark.parametrize(
    ("old", "new", "warning", "part", "key", "expected"),
    [
        ("x - k >= -1", "2x-1e+1k>=-1", "Gurobi would", "rows", "low", (-1, {"x": 2, "k": -10}, INF)),
        ("x - k >= -1", "x + 2 - k >= 1", "constant among", "rows", "low", MODEL["rows"]["low"]),
        ("x - k >= -1", "2 x - k - x >= -1", "twice; we add", "rows", "low", MODEL["rows"]["low"]),
        ("x - k >= -1", "x/2 >= 1", "as a name", "rows", "low", (1, {"x/2": 1}, INF)),
        ("x - k >= -1", "2 (x + k) >= 1", "as a name", "rows", "low", (1, {"(x": 2, "k)": 1}, INF)),
        (" low:", "User Cuts\n low:", "user cut", "rows", "low", MODEL["rows"]["low"]),
        (" z free", " z free\n x <= 6", "take the last", "variables", "x", (3, 0, 6, False)),
        (" z free", " z free\n X <= 6", "spelling", "variables", "X", (0, 0, 6, False)),
        (" z free", " z <= -1\n z Free", "as CBC means it", "variables", "z", (-1, -INF, -1, False)),
        ("Generals", "Integers", "CPLEX alone takes 1", "variables", "k", (1, 0, INF, True)),
        ("Generals", "Binary y\nGenerals", "within both", "variables", "y", (2, 0, 1, True)),
        (SET, " S2:: y:1 x:1 z:1\n", "same weight", "conflicts", 0, ["y", "z"]),
    ],
)
def test_doubtful_readings_warn(save, old, new, warning, part, key, expected):
    instance, notes = read_noting(save(changed(BASE, old, new), "model.lp"))
    assert by_name(instance)[part][key] == expected
    assert len(notes) == 1
    assert re.search(rf"model.lp: line \d+: .*{warning}", notes[0])


@pytest.mark.parametrize("name", ["2k", "a+b", "a*b"])
def test_gurobis_names_are_kept_whole_in_its_own_files(save, name):
    instance, notes = read_noting(save(GUROBI + re.sub(r"\bk\b", name, BASE), "model.lp"))
    assert instance.variables == ("x", "y", "z", name)
    assert "as one name" in notes[0]


def test_a_variable_in_a_set_alone_warns_unless_scip_wrote_it(read, save):
    text = changed(BASE, "z:3", "w:3")
    assert by_name(read("\\ SCIP STATISTICS\n" + text, "model.lp"))["variables"]["w"] == (0, 0, INF, False)
    instance, (note,) = read_noting(save(text, "model.lp"))
    assert by_name(instance)["conflicts"] == [["w", "x", "y"]]
    assert "line 13: 'w' is named only in sets" in note
    with pytest.raises(InputError, match="line 13: 'w' is not a variable"):
        read(changed(BASE, "x:1 y:2 z:3", "x y w"), "model.lp")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("+ 5", "+ [ x ^ 2 ]", "quadratic terms are halved"),
        ("x - k", "x+[x*k]/2", "a row's quadratic terms"),
        ("x - k", "x*k", "quadratic terms"),
        ("x - k", "x^2", "quadratic terms"),
        ("x - k", "3 * x", "products"),
        ("x - k", "k = 2 -> x", "compares 'k' with 0 or 1"),
        ("x - k", "k=2->x", "compares 'k' with 0 or 1"),
        ("SOS\n", "PWLObj x: (0, 1) (2, 3)\nSOS\n", "piecewise-linear"),
        ("Maximize\n", "Maximize multi-objectives first: x ", "multiple objectives"),
        ("Maximize\n obj:", "max:", "lp_solve"),
        ("Maximize", "Maximze", "start it with"),
        ("Bounds", "Minimize x\nBounds", "second objective"),
        ("Subject To", "gen\nSubject To", "before the rows"),
        ("Subject To", "Subject", None),
        ("Bounds", "Bonds", None),
        ("Generals", "Generls", "does not fit in a bound"),
        ("0.5 z", "NaN z", "not a number"),
        ("0.5 z", "1e25 z", "infinite"),
        ("0.5 z", "0,5 z", "neither a name nor a number"),
        ("12.5", "12,5", "neither a name nor a number"),
        ("12.5", "12.5;", "neither a name nor a number"),
        ("12.5", "1 2", "one number must follow"),
        ("0.5 z", "0.5 z w", "no sign stands before 'w'"),
        ("x - k", "x \u2212k", "U+2212"),
        ("x - k", "x\u200b - k", "U+200B"),
        (">= -1", ">= 2 k", "move variables"),
        (">= -1", ">= 2 + k", "move variables"),
        (">= -1", "<> 1", "not a relation"),
        (">= -1", "+ >= 1", "a sign stands before"),
        (">= -1", "+ 7", "the row stops"),
        ("<= 12.5", "+ 7", "the row stops"),
        (">= -1", ">= inf", None),
        ("x - k >= -1", "2 <= x <= 1", "no value of row 'low'"),
        ("x - k >= -1", "2 <= x >= 1", "do not make a range"),
        ("x - k >= -1", "0 <= 2\n x <= 1", "could be a row or"),
        ("x <= 4", "x <= -4", "lower bound 0 (the default)"),
        ("x <= 4", "2 x <= 4", "does not fit in a bound"),
        ("x <= 4", "-x <= 4", "does not fit in a bound"),
        ("x <= 4", "x <= 4 <= k", "does not fit in a bound"),
        ("x <= 4", "1 <= x >= 4", "clash"),
        ("x <= 4", "0.2 <= k <= 0.8", "no integer"),
        ("\n k\n", "\n k 3\n", "only names"),
        ("S1::", "S3::", "not a type of set"),
        ("S1::", "S1:", "does not fit in a set"),
        ("z:3", "x:3", "in this set twice"),
        ("z:3", "z ", "no weight"),
        ("End\n", "End\n x <= 1\n", "after End"),
    ],
)
def test_refusals_name_the_line(read, old, new, message):
    text = changed(BASE, old, new)
    fragment = {"End\n": " x <= 1", "\n k\n": "k 3", "z:3": "s1:"}.get(old, new)
    with pytest.raises(InputError, match=at_line(text, fragment, message) if message else r"line \d+: "):
        read(text, "model.lp")


def test_an_unindented_variable_named_like_a_section_is_refused(read):
    with pytest.raises(InputError, match="line 11: 'bin' could be a variable"):
        read(re.sub(r"\bk\b", "bin", BASE).replace("\n bin\n", "\nbin\n"), "model.lp")
