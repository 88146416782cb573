"""What was released keeps working: its folders, its flags and its keywords.

Commit 669a4fb wrote data/folder-669a4fb, by `run` on folder-669a4fb.toml with all nine variants.
Never write it anew. Only the hidden files, which belong to one machine, were left out.
"""

import inspect
import json
import shutil

import highspy
import pytest

import lpccgen
from lpccgen.cli.arguments import parse
from lpccgen.jobs.builder import Builder
from lpccgen.support import templating
from lpccgen.workers import Workers
from tests.support import DATA, ROOT, contents, near, objectives, record

RELEASED = DATA / "folder-669a4fb"
TINY = DATA / "folder-669a4fb.toml"
NINE = "lp,mip,sos1,cliques,er-ee,er-vc,erlt,er-vc-cuts,projected"
HERE = ("--jobs", 1)


@pytest.fixture
def folder(out):
    return shutil.copytree(RELEASED, out)


@pytest.fixture
def in_this_process(monkeypatch):
    """Files are written by worker processes, even with one job, and those would not see a patch."""
    run = Workers.run
    monkeypatch.setattr(Workers, "run", lambda *given, **_: run(*given, here=True))


@pytest.fixture
def no_loops(monkeypatch, in_this_process):
    monkeypatch.setattr(Builder, "separate", lambda *_: pytest.fail("the stored cuts were not used"))


@pytest.fixture
def released_header(monkeypatch, in_this_process):
    """A file's first line names the version. With that held, the bytes must be those that were released."""
    monkeypatch.setitem(templating._environment().globals, "version", "0.1.0")


def models(folder):
    return {path: data for path, data in contents(folder).items() if path.endswith((".mps", ".lp"))}


def assert_no_file_lost(folder):
    """Tables and scripts may be written anew, and a pool may gain fields. The rest keeps its bytes."""
    before, after = contents(RELEASED), contents(folder)
    assert set(before) <= set(after)
    for path, data in before.items():
        if path.startswith("cuts/"):
            assert json.loads(data).items() <= json.loads(after[path]).items(), path
        elif path.split("/")[0] in (*NINE.split(","), "instances", "names"):
            assert data == after[path], path
    listed = [{file["path"] for file in record(f, "manifest")["files"]} for f in (RELEASED, folder)]
    assert listed[0] <= listed[1]


def assert_nothing_lost(folder):
    assert_no_file_lost(folder)
    stored, now = objectives(RELEASED), objectives(folder)
    assert {key: now[key] for key in stored} == near(stored)


def test_report(cli, folder):
    assert len(models(folder)) == len(objectives(folder)) == 18
    (folder / "report.html").unlink()
    shutil.rmtree(folder / "tables")
    cli("report", folder)
    assert "38.46" in (folder / "report.html").read_text()  # the LP's 9 against the optimum of 6.5
    assert_nothing_lost(folder)


@pytest.mark.parametrize("fresh", [(), ("--fresh",)])
def test_verify(cli, folder, fresh):
    assert " 0 failed, 0 skipped" in cli("verify", folder, *fresh, *HERE).out
    assert_nothing_lost(folder)


def test_solution(cli, folder, save, tmp_path):
    found = save("# Objective value = 6.375\na 0\nx_end 0.5\nc 0\nd 0.875\n", "found.sol")
    cli("solution", folder, found, "--out", tmp_path / "named.sol")
    assert "end 0.5" in (tmp_path / "named.sol").read_text().splitlines()
    assert_nothing_lost(folder)


def solve(model, solution):
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(model))
    solver.run()
    solver.writeSolution(str(solution), 0)
    return solver.getObjectiveValue()


def test_separate_adds_nothing_to_its_converged_loop(cli, folder, tmp_path):
    assert solve(folder / "er-vc-cuts/tiny.mps", tmp_path / "round.sol") == near(6.5)
    cli("separate", folder, tmp_path / "round.sol")
    assert_nothing_lost(folder)


def test_separate_adds_cuts_to_a_file_written_into_it(cli, folder, tmp_path):
    cli("generate", TINY, "--variant", "er-vc-cuts", "--cuts", "clique", "--out", folder, *HERE)
    newest, bounds = folder / "er-vc-cuts/tiny.mps", []
    for _ in range(2):
        bounds.append(solve(newest, tmp_path / "round.sol"))
        cli("separate", folder, tmp_path / "round.sol")
    assert 6.5 - 1e-6 <= bounds[1] < bounds[0] - 1e-3
    changed = {path for path, data in models(RELEASED).items() if data != models(folder)[path]}
    assert changed == {"er-vc-cuts/tiny.mps", "er-vc-cuts/tiny.lp"}


def test_generate_another_instance_into_it(cli, folder):
    cli("generate", DATA / "reference/figure1.json", "--variant", "mip", "--out", folder, *HERE)
    assert (folder / "mip/figure1.lp").exists()
    assert_nothing_lost(folder)


def test_generate_again_keeps_its_files(cli, folder, no_loops, released_header):
    cli("generate", TINY, "--variant", NINE, "--out", folder, *HERE)
    assert_no_file_lost(folder)


def test_generate_again_keeps_its_results(cli, folder, released_header):
    cli("generate", TINY, "--variant", NINE, "--out", folder, *HERE)
    assert_nothing_lost(folder)


def test_its_pools_give_its_bytes(cli, folder, tmp_path, no_loops, released_header):
    cli("generate", TINY, "--variant", NINE, "--pool", folder, "--out", tmp_path / "again", *HERE)
    assert models(tmp_path / "again") == models(RELEASED)
    assert contents(folder) == contents(RELEASED)


def test_fresh_separates_anew(cli, folder, no_loops):
    with pytest.raises(pytest.fail.Exception, match="stored cuts were not used"):
        cli("generate", TINY, "--variant", "projected", "--fresh", "--out", folder, *HERE)


def test_a_later_version_uses_its_pools_and_changes_only_the_header(cli, folder, no_loops):
    cli("run", TINY, "--variant", NINE, "--out", folder, *HERE)
    now = f"lpccgen {lpccgen.__version__},".encode()
    assert models(folder) == {p: data.replace(b"lpccgen 0.1.0,", now) for p, data in models(RELEASED).items()}
    assert set(contents(RELEASED)) <= set(contents(folder))
    assert objectives(folder) == near(objectives(RELEASED))


def test_files_of_two_versions_verify_together(cli, folder):
    cli("generate", TINY, "--variant", "mip", "--out", folder, *HERE)
    kept = {key: value for key, value in objectives(RELEASED).items() if key[1] != "mip"}
    assert objectives(folder) == kept
    assert " 0 failed, 0 skipped" in cli("verify", folder, *HERE).out
    assert objectives(folder) == near(objectives(RELEASED))


@pytest.mark.slow
def test_a_folder_stored_at_version_1_opens_whole(cli, out, tmp_path):
    shutil.copytree(DATA / "folder-v1", out)
    stored = objectives(out)
    cli("report", out)
    cli("verify", out, "--fresh")
    assert objectives(out) == near(stored)
    again = ("--variant", "er-vc-cuts", "--format", "lp", "--pool", out, "--out", tmp_path / "again")
    cli("run", out / "instances/jobs.json", *again)
    key = ("jobs", "er-vc-cuts", "lp")
    assert objectives(tmp_path / "again")[key] == near(stored[key])


FORMULATION = (
    "--sense min --sense max --cover paper --cover small --cover all --level 2 --literal --binary-q "
    "--cutoff -1e3 --big-m 5 --big-m x=5"
)
CUTS = (
    "--cuts all,paper,clique,odd-hole,odd-antihole,lifted-clique,lifted-odd-hole,lifted-odd-antihole "
    "--cuts q-clique,q-clique-lower,q-clique-upper,bqp,bqp-all"
)
WORK = "--time-limit 5 --jobs 2 --scheduler ADDRESS --fresh"
SOLVERS = "--solver highs,gurobi,cplex,scip"
WRITING = (
    f"a.lp b.lp --out - --out d --variant {NINE} --format mps,lp --gzip --minimize --max-nonzeros 9 "
    f"--rounds 1 --stall 0 --strengthen --pool p {FORMULATION} {CUTS} {WORK}"
)
COMMANDS = {
    "run": f"{WRITING} {SOLVERS}",
    "generate": WRITING,
    "verify": f"d {WORK} {SOLVERS}",
    "report": "d",
    "inspect": f"a.lp b.lp --draw g.svg {FORMULATION}",
    "separate": f"d s.sol --instance a {CUTS}",
    "solution": "d s.sol --instance a --out s.json",
}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_accepted(command):
    assert parse([command, *COMMANDS[command].split()]).handler.endswith(command)


def test_version(cli):
    assert cli("--version").out == f"lpccgen {lpccgen.__version__}\n"
    assert f"version: {lpccgen.__version__}" in (ROOT / "CITATION.cff").read_text().splitlines()


@pytest.mark.parametrize(
    ("function", "leading", "keywords"),
    [
        (lpccgen.read, "path", "sense"),
        (lpccgen.write, "model path", "minimize"),
        (
            lpccgen.formulate,
            "instance variant",
            "cover level literal binary_q cuts rounds stall time_limit cutoff big_m strengthen",
        ),
        (
            lpccgen.Instance.from_arrays,
            "",
            "sense objective matrix row_lower row_upper lower upper integer conflicts cover constant name "
            "variables rows",
        ),
    ],
)
def test_every_keyword_is_accepted(function, leading, keywords):
    signature, leading = inspect.signature(function), leading.split()
    assert list(signature.parameters)[: len(leading)] == leading
    assert signature.bind(**dict.fromkeys([*leading, *keywords.split()])).arguments


def test_every_keyword_of_formulate_works():
    """A signature with **options would bind any name."""
    defaults = {"cover": None, "level": 1, "literal": False, "binary_q": False, "cuts": "all", "rounds": None}
    defaults |= {"stall": None, "time_limit": 120.0, "cutoff": None, "big_m": None, "strengthen": False}
    model = lpccgen.formulate(lpccgen.read(TINY, sense=None), "mip", **defaults)
    assert isinstance(model, lpccgen.Model)
    assert model.size == (8, 8, 20)


def test_every_name_is_public():
    names = {"InputError", "InputWarning", "Instance", "Model", "formulate", "read", "write"}
    assert names <= set(lpccgen.__all__)
