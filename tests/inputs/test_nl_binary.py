"""The binary form of .nl files, against the text form and against what SCIP writes."""

import gzip
import struct

import pytest

import lpccgen
from lpccgen.core.errors import InputError
from tests.inputs.helpers import by_name
from tests.support import DATA, near, need

SAMPLE = DATA / "faults" / "trees" / "nl_binary.nl"
HEADER = "3 1 1 0\n 2 2 1 0 0\n 1 0\n 0 0\n 2 0 0\n 0 0 {} 1\n 0 0 0 0 0\n 1 1\n 0 0\n 0 1 0 0 0\n"
# Each line of a file that has every segment, with the layout of its numbers.
BODY = [
    ("S0 2 sosno", "ii"), ("0 1", "ii"), ("1 1", "ii"), ("S4 1 ref", "ii"), ("1 2.5", "id"),
    ("V2 1 0", "iii"), ("0 0.1", "id"), ("l-70000", "i"),
    ("C0", "i"), ("o54", "i"), ("3", "i"), ("v2", "i"), ("s-13", "h"),
    ("o12", "i"), ("2", "i"), ("v1", "i"), ("n1e-3", "d"),
    ("C1", "i"), ("n0", "d"), ("O0 1", "ii"), ("s10", "h"),
    ("d1", "i"), ("0 1", "id"), ("x1", "i"), ("1 2", "id"),
    ("r", ""), ("1 8", "cd"), ("5 1 2", "cii"), ("b", ""), ("0 0 6", "cdd"), ("2 0", "cd"),
    ("k1", "i"), ("1", "i"), ("J1 1", "ii"), ("0 3", "id"), ("G0 1", "ii"), ("0 2", "id"),
]  # fmt: skip


def packed(order, arith):
    data = b"b" + HEADER.format(arith).encode()
    for line, fields in BODY:
        letter = line[0] if line[0].isalpha() or fields.startswith("c") else ""
        words, fields = line[len(letter) :].split(), fields.removeprefix("c")
        numbers = [float(w) if field == "d" else int(w) for field, w in zip(fields, words, strict=False)]
        data += letter.encode() + struct.pack(order + fields, *numbers)
        if letter == "S":
            data += struct.pack(order + "i", len(words[-1])) + words[-1].encode()
    return data


def test_the_sample_has_its_optimum(save):
    packed_copy = save(gzip.compress(SAMPLE.read_bytes()), "m.nl.gz")
    assert by_name(lpccgen.read(packed_copy)) == by_name(lpccgen.read(SAMPLE))
    assert lpccgen.solve(lpccgen.read(SAMPLE)).objective == near(12)


@pytest.mark.parametrize(("order", "arith"), [("<", 1), (">", 2), ("<", 0), (">", 0)])
def test_every_segment_in_both_byte_orders(save, order, arith):
    text = "g" + HEADER.format(0) + "".join(f"{line}\n" for line, _ in BODY)
    binary = lpccgen.read(save(packed(order, arith), "b.nl"))
    assert by_name(binary) == by_name(lpccgen.read(save(text, "g.nl")))


def test_what_scip_writes(tmp_path):
    model = need("pyscipopt").Model()
    model.hideOutput()
    x, y = model.addVar("x", lb=-4, ub=5.5), model.addVar("y", vtype="I", lb=-3, ub=4)
    model.addCons(abs(x - 2 * y) >= 3.5, "apart")
    model.addCons(x + y <= 8.25, "room")
    model.setObjective(3 * x + 2 * y + 1, "maximize")
    if "reading/nlreader/binary" not in model.getParams():
        pytest.skip("this SCIP does not write .nl files")
    model.setParam("reading/nlreader/binary", True)
    model.writeProblem(str(path := tmp_path / "m.nl"), verbose=False)
    model.optimize()
    assert path.read_bytes().startswith(b"b")
    assert lpccgen.solve(lpccgen.read(path)).objective == near(model.getObjVal())


def test_a_file_that_is_cut_off_is_refused(save):
    data = SAMPLE.read_bytes()
    for size in range(1, len(data), 3):
        with pytest.raises(InputError):
            lpccgen.read(save(data[:size], "m.nl"))
