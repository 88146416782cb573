"""Lines without content cost no memory beyond their bytes, and still count in messages."""

import tracemalloc

import pytest

import lpccgen
from lpccgen import InputError
from lpccgen.folder.solutions.reader import read_solution
from lpccgen.inputs.parsing import blocks, words
from tests.inputs.helpers import by_name
from tests.support import DATA

SAMPLES = DATA / "sources"
# A file, its comment line, and a damage to it.
FILES = {
    "a.lp": ((SAMPLES / "misread" / "mibs_lp.lp").read_text(), "\\\n", ("y <= 5", "y <= <= 5")),
    "a.mps": ((SAMPLES / "bilevel" / "savard.mps").read_text(), "*\n", (" UP BND       y3", " XX BND y3")),
    "a.nl": ((SAMPLES / "nl" / "pairs.nl").read_text(), "#\n", ("5 1 2", "9 1 2")),
    "a.col": ("p edge 3 2\ne 1 2\ne 2 3\n", "c\n", ("e 2 3", "e 2 7")),
}


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(words, "_BLOCK_BYTES", 2**11)
    monkeypatch.setattr(blocks, "_SIZE", 2**9)
    monkeypatch.setattr("lpccgen.inputs.parsing.text._BLOCK", 2**14)


def peak(read, path):
    tracemalloc.start()
    try:
        return read(path), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("filler", ["\n", " \n", "comment"])
def test_memory(name, filler, save, small_blocks):
    text, comment, _ = FILES[name]
    right, filling = by_name(lpccgen.read(save(text, name))), filler.replace("comment", comment) * 100_000
    instance, used = peak(lpccgen.read, save(text.replace("\n", "\n" + filling, 1), name))
    assert by_name(instance) == right
    assert used < 6 * len(filling)


def test_memory_of_a_solution(save, small_blocks):
    solution, used = peak(read_solution, save("x 1" + "\n" * 100_000 + "y 2\n", "a.sol"))
    assert solution.values == {"x": 1, "y": 2} and used < 600_000


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("count", [1, 7, 700])
def test_line_numbers(name, count, save, small_blocks):
    text, comment, (good, bad) = FILES[name]
    spread = text.replace("\n", "\n" + (" \n\n" + comment) * count)
    assert by_name(lpccgen.read(save(spread, name))) == by_name(lpccgen.read(save(text, name)))
    line = spread[: spread.index(good)].count("\n") + 1
    with pytest.raises(InputError, match=f"line {line}: "):
        lpccgen.read(save(spread.replace(good, bad), name))
