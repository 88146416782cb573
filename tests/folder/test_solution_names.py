"""`solution` reads back what `solve --out` wrote, whatever the variables are called."""

import random

import pytest

import lpccgen
from lpccgen.support import spelling

pytestmark = pytest.mark.filterwarnings("ignore:.*there are no conflicts")

AWKWARD = [
    "#c d",
    "a\tb",
    "# x",
    "#",
    "=obj=",
    "=infeas=",
    "-1",
    "'=x",
    "=x",
    " lead",
    "a,b",
    '"q"',
    "é\n",
    "no",
]
PIECES = [*"ab#'\"\\=-,;1. \t\n\r\0é\u00a0\u2028\ufeff", "\\t", "1e5", "infeasible", "# Objective value ="]


def drawn(seed, count):
    rng = random.Random(seed)
    return list(dict.fromkeys("".join(rng.choices(PIECES, k=rng.randint(1, 4))) for _ in range(count)))


def round_trip(names, suffix, cli, tmp_path):
    uppers = range(1, len(names) + 1)
    instance = lpccgen.Instance.from_arrays(sense="max", objective=uppers, upper=uppers, variables=names)
    lpccgen.save(instance, model := tmp_path / "m.json")
    lpccgen.generate(model, tmp_path / "out", variant="lp", jobs=1)
    cli("solve", model, "--out", solution := tmp_path / f"s.{suffix}")
    result = lpccgen.read_solution(tmp_path / "out", solution)
    assert (result.status, result.values) == ("feasible", dict(zip(names, uppers, strict=True)))


@pytest.mark.parametrize("suffix", ["sol", "csv", "json"])
@pytest.mark.parametrize("names", [AWKWARD, ["a b", "a  b", " ", "a b "]], ids=["awkward", "spaces"])
def test_chosen_names(names, suffix, cli, tmp_path):
    round_trip(names, suffix, cli, tmp_path)


@pytest.mark.parametrize("suffix", ["sol", "csv", "json"])
@pytest.mark.parametrize("seed", range(3))
def test_drawn_names(seed, suffix, cli, tmp_path):
    round_trip(drawn(seed, 300), suffix, cli, tmp_path)


def test_every_spelling_reads_back():
    names = drawn(0, 3000)
    for name in names + [spell(name) for name in names for spell in (spelling.as_cell, spelling.as_words)]:
        assert spelling.from_cell(spelling.as_cell(name)) == name
        assert spelling.from_words(spelling.as_words(name)) == name
