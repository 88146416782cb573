"""`solution` on what a script left: many files at once, and a relaxation's against its own file."""

import subprocess

import pytest

from lpccgen.folder import stored
from tests.support import need_program

SUITE = '[[family]]\nkind = "cmkpc"\nn = 10\nm = 2\ndensity = 0.4\ncount = 3\n'


@pytest.fixture
def runs(cli, save, out):
    need_program("cbc")
    cli("generate", save(SUITE, "suite.toml"), "--variant", "lp,mip", "--out", out, "--jobs", 1)
    subprocess.run(["sh", out / "scripts/cbc.sh"], check=True, capture_output=True)
    return out / "solutions/cbc"


def test_each_file_gets_a_line_and_loads_only_its_own_instance(cli, out, runs, save, monkeypatch):
    loaded, load = [], stored.load_instance
    monkeypatch.setattr(stored, "load_instance", lambda *given: loaded.append(given[1].name) or load(*given))
    files = sorted(runs.glob("mip/*.sol"))
    lines = cli("solution", out, *files).out.splitlines()
    assert [line.endswith(", feasible") for line in lines] == [True] * 3
    assert loaded == [path.stem for path in files]
    ran = cli("solution", out, save("junk junk junk", "junk.sol"), *files, status=2)
    assert "junk.sol" in ran.err and ran.out.splitlines() == lines
    assert "give one" in cli("solution", out, *files, "--out", "best.csv", status=2).err


def test_a_relaxations_solution_is_judged_against_that_file(cli, out, runs, save):
    path = min(runs.glob("lp/*.sol"))
    assert "That is a relaxation" in cli("solution", out, path).out
    assert "conflict" in cli("solution", out, save(path.read_text(), path.name), status=1).err
    head, *lines = path.read_text().splitlines()
    path.write_text("\n".join([head, *(" ".join([*line.split()[:2], "5", "0"]) for line in lines)]) + "\n")
    assert "violates lp/" in cli("solution", out, path, status=1).err
