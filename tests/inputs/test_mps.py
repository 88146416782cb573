import re

import numpy as np
import pytest

from lpccgen.core.errors import InputError
from lpccgen.inputs.parsing import words
from tests.inputs.helpers import INF, at_line, by_name, changed, read_noting

BASE = """\
NAME          demo
OBJSENSE
    MAX
ROWS
 N  obj
 L  cap
 G  low
COLUMNS
    x         obj       3              cap       1
    x         low       1
    y         obj       2              cap       1
    z         cap       0.5
    M1        'MARKER'                 'INTORG'
    k         cap       2              low       -1
    M2        'MARKER'                 'INTEND'
RHS
    RHS       cap       12.5           low       -1
BOUNDS
 UP BND       x         4
 FR BND       z
 UP BND       k         9
SOS
 S1 set
    x         1
    y         2
    z         3
ENDATA
"""
MODEL = {
    "sense": "max",
    "constant": 0,
    "variables": {
        "x": (3, 0, 4, False),
        "y": (2, 0, INF, False),
        "z": (0, -INF, INF, False),
        "k": (0, 0, 9, True),
    },
    "rows": {"cap": (-INF, {"x": 1, "y": 1, "z": 0.5, "k": 2}, 12.5), "low": (-1, {"x": 1, "k": -1}, INF)},
    "conflicts": [["x", "y", "z"]],
}
SETS = BASE[BASE.index("SOS\n") : BASE.index("ENDATA")]
K_BOUND = " UP BND       k         9\n"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        ("OBJSENSE\n    MAX", "objsense\nmax"),
        ("NAME          demo\nOBJSENSE\n    MAX", "OBJSENSE\n MAX\nNAME two words FREE"),
        ("NAME          demo\n", ""),
        ("NAME ", "*SENSE:Minimize\nNAME "),
        ("ROWS\n", "OBJNAME obj\nROWS\n N  other\n"),
        (" G  low", "LAZYCONS\n g  low"),
        ("COLUMNS\n", "COLUMNS\n*x obj 1\n\n  * note\n"),
        ("low       1\n", "low       1 $ obj 7\n"),
        ("low       1\n", "low       +1. $note\n"),
        ("    RHS       cap", "              cap"),
        (" UP BND       x", " UP           x"),
        (" FR BND       z", " FR z"),
        (" FR BND       z", " FR z 0"),
        (" FR BND       z", " MI BND z -1e30"),
        (" FR BND       z", " LO BND z -inf\n UP BND z 1e20"),
        ("BOUNDS\n", "RANGES\nQUADOBJ\nBOUNDS\n"),
        ("SOS\n", "SETS\n"),
        (" S1 set", " S1"),
        (" S1 set", " S1 set 5"),
        (" S1 set", " s1 SOS set 1"),
        (SETS, "SOS\n S1 set\n x\n y\n z\n"),
        (SETS, "SOS\n S1 set\n    x:1\n    y:2\n    z:3\n"),
        (SETS, "SOS\n S1 SOS s1 1\n    s1 x 1\n    s1 y 2\n    s1 z 3\n"),
    ],
)
def test_spellings_of_one_model(read, old, new):
    assert by_name(read(changed(BASE, old, new), "model.mps")) == MODEL


@pytest.mark.parametrize(
    "name", ["NAME", "RHS", "BND", "MARKER", "s1", "S2", "$x", "*x", "7", "a:b", "x" * 300]
)
def test_awkward_names(read, name):
    model = by_name(read(re.sub(r"\bx\b", name, BASE), "model.mps"))
    assert model["variables"][name] == MODEL["variables"]["x"]
    assert model["conflicts"] == [sorted([name, "y", "z"])]


def test_fixed_format_names_may_hold_spaces(read, save):
    text = BASE.replace("x    ", "x  1 ").replace("cap  ", "c a p").replace("L  cap", "L  c a p")
    instance, notes = read_noting(save(text, "model.mps"))
    assert ["line 6: we read 'c a p' as one name" in note for note in notes] == [True]
    assert by_name(instance)["rows"]["c a p"] == (-INF, {"x  1": 1, "y": 1, "z": 0.5, "k": 2}, 12.5)
    with pytest.raises(InputError, match="line 21: 'nine' is not a number"):
        read(text.replace("9", "nine"), "model.mps")


def test_words_whose_hashes_collide_stay_apart(read, monkeypatch):
    monkeypatch.setattr(words, "_hashes", lambda batch: np.zeros(len(batch), dtype=np.uint64))
    assert by_name(read(BASE, "model.mps")) == MODEL


@pytest.mark.parametrize("size", [1, 2, 7])
def test_the_size_of_blocks_and_batches_changes_nothing(read, monkeypatch, size):
    monkeypatch.setattr(words, "_BLOCK_BYTES", size)
    monkeypatch.setattr(words, "_BATCH", size)
    assert by_name(read(BASE, "model.mps")) == MODEL


@pytest.mark.parametrize(
    ("kind", "conflicts"), [(" S1 ", [["x", "y", "z"]]), (" S2 ", [["x", "z"]]), ("    ", [["x", "y", "z"]])]
)
def test_sets_between_markers(read, kind, conflicts):
    text = BASE.replace(SETS, "").replace("COLUMNS\n", f"COLUMNS\n{kind}set 'MARKER' 'SOSORG'\n")
    closed = changed(text, "    M1", "    set 'MARKER' 'SOSEND'\n    M1")
    assert by_name(read(closed, "model.mps")) == MODEL | {"conflicts": conflicts}
    with pytest.raises(InputError, match="line 9: this set is never closed"):
        read(text, "model.mps")


@pytest.mark.parametrize(
    ("kind", "width", "sides"),
    [
        ("G", 2, (-1, 1)),
        ("G", -2, (-1, 1)),
        ("L", 2, (-3, -1)),
        ("L", -2, (-3, -1)),
        ("E", 2, (-1, 1)),
        ("E", -2, (-3, -1)),
        ("E", 1e30, (-1, INF)),
        ("L", 0, (-1, -1)),
    ],
)
def test_ranges(read, kind, width, sides):
    text = BASE.replace("G  low", f"{kind}  low").replace("BOUNDS", f"RANGES\n RNG low {width}\nBOUNDS")
    assert by_name(read(text, "model.mps"))["rows"]["low"][::2] == sides


@pytest.mark.parametrize(
    ("column", "records", "expected", "warning"),
    [
        ("y", "LO -3", (-3, INF, False), None),
        ("y", "FX -3", (-3, -3, False), None),
        ("y", "MI", (-INF, INF, False), None),
        ("y", "UP -3, MI", (-INF, -3, False), None),
        ("y", "PL", (0, INF, False), None),
        ("y", "BV", (0, 1, True), None),
        ("y", "LI 2", (2, INF, True), None),
        ("y", "UI 7", (0, 7, True), None),
        ("y", "UP -3", (-INF, -3, False), "we take -inf"),
        ("y", "UP 3, UP 2", (0, 2, False), "we take the last"),
        ("y", "BV, FX 0", (0, 0, True), "within both"),
        ("y", "FX 1, BV", (1, 1, True), "within both"),
        ("y", "UP 1.5D1", (0, 15, False), "as an exponent"),
        ("k", "", (0, 1, True), None),
        ("k", "PL", (0, INF, True), None),
        ("k", "LI 0", (0, INF, True), None),
        ("k", "LO 0", (0, INF, True), "GLPK takes 1"),
        ("k", "MI", (-INF, INF, True), "GLPK takes 1"),
    ],
)
def test_bounds(save, column, records, expected, warning):
    lines = "".join(f" {record[:2]} BND {column}{record[2:]}\n" for record in records.split(", ") if record)
    instance, notes = read_noting(save(changed(BASE, K_BOUND, lines), "model.mps"))
    assert by_name(instance)["variables"][column][1:] == expected
    assert [warning in note for note in notes] == ([True] if warning else [])


GLPK = "* Problem:    demo\n* Class:      MIP\n* Rows:       2\n"


@pytest.mark.parametrize(
    ("text", "differences", "warning"),
    [
        ("*SENSE:Maximize\n" + changed(BASE, "OBJSENSE\n    MAX\n", ""), {}, "line 1: only PuLP's comment"),
        (changed(BASE, "BOUNDS", " RHS obj -5\nBOUNDS"), {"constant": 5}, "GLPK takes the opposite"),
        (GLPK + changed(BASE, "BOUNDS", " RHS obj -5\nBOUNDS"), {"constant": -5}, "as GLPK wrote"),
        (changed(BASE, " G  low", "USERCUTS\n G  low"), {}, "line 8: we keep the user cut"),
        (changed(BASE, " G  low", " N  low"), {"rows": {"cap": MODEL["rows"]["cap"]}}, "N row 'low'"),
        (changed(BASE, " S1 set", " S2 empty\n S1 set"), {}, "line 23: this set has no members"),
    ],
    ids=["sense", "constant", "glpk", "cut", "free row", "empty set"],
)
def test_doubtful_readings_warn(save, text, differences, warning):
    instance, notes = read_noting(save(text, "model.mps"))
    assert by_name(instance) == MODEL | differences
    assert [warning in note for note in notes] == [True]


@pytest.mark.parametrize(
    ("before", "line", "message"),
    [
        ("ENDATA", "QUADOBJ   cap\n x x 1", "does not fit the row"),
        ("SOS", "QCMATRIX\n x x 1", "names no row"),
        ("SOS", "QCMATRIX   cup\n x x 1", "is not a row"),
        ("SOS", " SC BND y", "has no value"),
        (" L  cap", " N  second 2 1 0 0", "multiple objectives"),
        ("SOS", "BONUDS", "did you mean 'BOUNDS'"),
        ("SOS", "RHS \n RHS cap 1", "second 'RHS' section"),
        ("ROWS", "    MIN", "MAX or MIN once"),
        ("COLUMNS", " E  cap", "second row is named 'cap'"),
        ("COLUMNS", " X  other", "N, L, G or E"),
        ("    M1", " z low nan", "not a number"),
        ("    M1", " z low 1_0", "not a number"),
        ("    M1", " z low 1,5", "not a number"),
        ("    M1", " z low 1e20", "infinite"),
        ("    M1", " z lwo 1", "did you mean 'low'"),
        ("    M1", " z low", "does not fit"),
        ("    M1", " z cap 2", "second entry in row 'cap'"),
        ("    M1", " y low 2", "listed before"),
        ("    M1", " M0 'MARKER' 'INTEND'", "out of turn"),
        ("    M1", " M0 'MARKER' 'SEMI'", "not a marker"),
        ("    k ", " z low 1", "both sides of a marker"),
        ("BOUNDS", " RHS cap 1", "second value"),
        ("BOUNDS", " RHS2 obj 1", "second vector"),
        ("SOS", " UP OTHER y 1", "second vector"),
        ("SOS", " UP BND 1", "'BND' is not a column"),
        ("SOS", " UP BND y", "'y' is not a number"),
        ("SOS", " LO BND x 5", "lower bound 5 and the upper bound 4"),
        ("SOS", " XX BND y 5", "a type (LO"),
        (" S1 set", "    k 1", "S1 or S2 to start a set"),
        ("ENDATA", "    w", "'w' is not a column"),
        ("ENDATA", "    x 4", "in this set twice"),
        ("ENDATA", "    other k 4", "not the name of the set"),
    ],
)
def test_refusals_name_the_line(read, before, line, message):
    text = changed(BASE, f"\n{before}", f"\n{line}\n{before}")
    with pytest.raises(InputError, match=at_line(text, line, message)):
        read(text, "model.mps")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "QMATRIX\n x x 1\n", "line 28: 'QMATRIX' comes after ENDATA"),
        (BASE.replace("MAX", "BEST"), "line 3: 'BEST' is not a sense"),
        (BASE.replace("BOUNDS", "RANGES\n RNG obj 1\nBOUNDS"), "line 19: the N row 'obj' has a range"),
        (BASE.replace("12.5", "-1e30"), "line 17: no value of row 'cap'"),
        (re.sub(" +", " ", BASE).replace(" y ", " s1 "), "line 25: 's1' could start a set"),
        ("* nothing\n", "only comments"),
    ],
    ids=["after the end", "sense", "range", "infinite side", "member or set", "comments"],
)
def test_other_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "model.mps")
