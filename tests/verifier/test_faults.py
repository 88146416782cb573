"""Small models that once gave a wrong file or a wrong verdict. Their values come from enumerating pieces."""

import os
from fractions import Fraction

import pytest

from tests.programs import checks_of, overwrite, read_mps, solu
from tests.support import DATA, need, objectives, record, start

FOLDER = DATA / "faults" / "numerical"
RIGHT = {
    "rounded_data": 27,
    "rounded_four_rows": 126,
    "large_total": 5e11,
    "cutoff_constant": 1e12 + 0.7,
    "cutoff_at_optimum": 1000 / 3,
    "tiny_objective": 8e-8,
    "micro_units": 4,
    "signed_members": 9,
    "unbounded_member": "unbounded",
    "unbounded_not_infeasible": "unbounded",
    "free_member": -1.5,
    "m_cuts_optimum": 40,
    "m_cuts_all": 40,
}
OF_MIP = ("rounded_data", "rounded_four_rows", "large_total", "tiny_objective", "micro_units")
OF_SOS1 = (
    "tiny_objective",
    "micro_units",
    "signed_members",
    "unbounded_member",
    "unbounded_not_infeasible",
    "free_member",
)


def sample(name):
    return FOLDER / f"{name}.lp"


def right(name):
    if isinstance(value := RIGHT[name], str):
        return value
    return pytest.approx(value, rel=0, abs=1e-3 if name == "cutoff_constant" else 1e-6 * abs(value))


def assert_verdicts(folder, variant, *names):
    lines = {
        name: ("=unbd=", None) if RIGHT[name] == "unbounded" else ("=opt=", right(name)) for name in names
    }
    assert solu(folder, variant) == lines


def assert_results(folder, variant, *names):
    assert objectives(folder) == {(name, variant, "mps"): right(name) for name in names}


def run(cli, out, names, variant, *options, status=0, command="run"):
    flags = ("--variant", variant, "--format", "mps", "--jobs", 1, "--out", out)
    return cli(command, *map(sample, names), *flags, *options, status=status)


def with_fake(package, source, tmp_path, *arguments):
    """The command line, with this source in place of a solver's package in every process."""
    (tmp_path / f"{package}.py").write_text(source)
    process = start(*arguments, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    try:
        said = "".join(process.communicate(timeout=90))
    finally:
        process.kill()
    assert process.returncode == 0 and "Traceback" not in said, said
    return said


def scip_with(method):
    """The source of a `pyscipopt` that is the real one, but for a method of its Model."""
    need("pyscipopt")
    return (
        "import os, sys, time\n"
        "sys.path.remove(os.path.dirname(__file__))\n"
        "del sys.modules['pyscipopt']\n"
        "import pyscipopt\n"
        f"class Model(pyscipopt.Model):\n    {method}\n"
        "pyscipopt.Model = Model\n"
    )


@pytest.mark.slow
@pytest.mark.parametrize(("variant", "names"), [("mip", OF_MIP), ("sos1", OF_SOS1)])
def test_rounded_badly_scaled_and_signed_models_get_their_true_verdicts(cli, out, variant, names):
    run(cli, out, names, variant, "--time-limit", 1)
    assert_verdicts(out, variant, *names)
    assert_results(out, variant, *names)


@pytest.mark.slow
def test_sos1_is_judged_without_scip(tmp_path, out):
    flags = ("--variant", "sos1", "--format", "mps", "--jobs", 1, "--out", out)
    with_fake("pyscipopt", "raise ImportError", tmp_path, "run", *map(sample, OF_SOS1), *flags)
    assert_verdicts(out, "sos1", *OF_SOS1)


@pytest.mark.slow
def test_a_solver_that_is_wrong_about_a_right_file_is_named_and_overruled(tmp_path, out):
    flags = ("--variant", "sos1", "--format", "mps", "--out", out)
    wrong = scip_with("def getStatus(self): return 'infeasible'")
    said = with_fake("pyscipopt", wrong, tmp_path, "run", sample("m_cuts_optimum"), *flags)
    assert any("warning" in line and "the file is right" in line for line in said.splitlines()), said
    assert_verdicts(out, "sos1", "m_cuts_optimum")
    assert_results(out, "sos1", "m_cuts_optimum")


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        "def getStatus(self): return 'unknown'",
        "def optimizeNogil(self): raise Exception('SCIP: error in LP solver!')",
        "def optimizeNogil(self): time.sleep(600)",
    ],
    ids=["no verdict", "an exception", "past its time limit"],
)
def test_a_solver_that_gives_no_verdict_does_not_fail_a_right_file(tmp_path, out, method):
    flags = ("--variant", "sos1", "--format", "mps", "--time-limit", 0.5, "--out", out)
    with_fake("pyscipopt", scip_with(method), tmp_path, "run", sample("m_cuts_optimum"), *flags)
    assert any("sos1/" in check["subject"] for check in checks_of(out, "skipped"))
    assert_verdicts(out, "sos1", "m_cuts_optimum")


def test_gurobis_ray_without_a_point_is_not_unbounded(cli, tmp_path, out):
    need("gurobipy")
    (path := tmp_path / "ray.lp").write_text(
        "Maximize\n o: t\nSubject To\n a: 2 x - y >= 1\n b: 2 y - x >= 1\n c: t - x - y >= 0\n"
        "SOS\n s: S1:: x:1 y:2\nEnd\n"
    )
    cli("generate", path, "--variant", "sos1", "--format", "mps", "--out", out)
    cli("verify", out, "--solver", "gurobi")
    assert [opinion["status"] for opinion in record(out, "results")["second_opinions"]] == ["infeasible"]
    assert solu(out, "sos1") == {"ray": ("=inf=", None)}


@pytest.mark.parametrize(
    ("name", "cutoff"), [("cutoff_constant", "1000000000000.7"), ("cutoff_at_optimum", "333.3333")]
)
def test_a_cutoff_at_the_optimum_keeps_it(cli, out, name, cutoff):
    run(cli, out, [name], "mip", "--cutoff", cutoff)
    assert_verdicts(out, "mip", name)
    assert_results(out, "mip", name)


def test_a_cutoff_past_the_optimum_is_a_warning(cli, out):
    ran = run(cli, out, ["cutoff_at_optimum"], "mip", "--cutoff", 100)
    assert any("cutoff" in check["name"] + check["detail"] for check in checks_of(out, "warning"))
    assert "instance is infeasible" not in ran.out + ran.err + (out / "report.html").read_text()
    assert_verdicts(out, "mip", "cutoff_at_optimum")


@pytest.mark.slow
@pytest.mark.parametrize("variants", ["mip", "mip,sos1"])
def test_an_m_that_cuts_off_the_optimum_fails_the_run(cli, out, variants):
    names = ("m_cuts_optimum", "m_cuts_all", "cutoff_at_optimum")
    run(cli, out, names[:2], variants, "--big-m", 10, command="generate")
    ran = run(cli, out, names[2:], variants, "--big-m", 100, status=1)
    failed = checks_of(out, "failed")
    assert {check["instance"] for check in failed} == set(names)
    assert all("mip/" in check["subject"] for check in failed) and "big M cuts off" in ran.err
    assert "instance is infeasible" not in ran.out + ran.err + (out / "report.html").read_text()
    for variant in variants.split(","):
        assert_verdicts(out, variant, *names)


def test_an_m_that_keeps_the_optimum_passes(cli, out):
    run(cli, out, ["m_cuts_all"], "mip", "--big-m", 50)
    assert_verdicts(out, "mip", "m_cuts_all")


def with_constant(tmp_path):
    text = (
        sample("m_cuts_optimum")
        .read_text()
        .replace("5 y", "5 y + 1000000")
        .replace(" y <=", " x <= 50\n y <=")
    )
    (path := tmp_path / "constant.lp").write_text(text)
    return path


def with_slack(tmp_path):
    """Its LP gives 5, and still 4.7 without the optimal solution x = 1, which gives 3."""
    (path := tmp_path / "slack.lp").write_text(
        "Maximize\n o: 3 x + 2 y\nSubject To\n r: x + y <= 5\nBounds\n x <= 1\n y <= 1\n"
        "SOS\n s: S1:: x:1 y:2\nEnd\n"
    )
    return path


def lower_the_used_bound(program):
    program.columns["x"].upper = 30


def raise_the_need(program):
    program.rows["need"].lower = 41


def add_one(program):
    program.constant += 1


def lower_a_tiny_cost(program):
    program.columns["b"].cost = Fraction(1, 10**8)


def loosen_a_conflict(program):
    for name, row in program.rows.items():
        row.upper += name.startswith("pick")


def cap_the_used_variable(program):
    program.columns["x"].upper = Fraction(9, 10)


# The input, the variants (the first is changed), the change, and options.
WRONG_FILES = {
    "a lone mip loses the optimum": (with_constant, "mip", lower_the_used_bound),
    "a relaxation loses the optimal solution": (with_slack, "lp,mip", cap_the_used_variable),
    "a wrong mip under an M": (sample("m_cuts_all"), "mip,sos1", raise_the_need, "--big-m", 1000),
    "off by one beside a constant": (with_constant, "mip,sos1", add_one),
    "a tiny objective with a changed cost": (sample("tiny_objective"), "mip,sos1", lower_a_tiny_cost),
    "tiny units with lost conflicts": (sample("micro_units"), "mip,sos1", loosen_a_conflict),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", WRONG_FILES)
def test_a_wrong_file_with_a_mended_manifest_fails(cli, tmp_path, out, case):
    source, variants, change, *options = WRONG_FILES[case]
    source = source(tmp_path) if callable(source) else source
    cli("generate", source, "--variant", variants, *options, "--format", "mps", "--out", out)
    path = f"{variants.split(',')[0]}/{source.stem}.mps"
    change(program := read_mps(out / path))
    overwrite(out, {path: program})
    cli("verify", out, "--jobs", 1, status=1)
    failed = checks_of(out, "failed")
    assert any(path in check["subject"] for check in failed)
    assert "hash" not in {check["name"] for check in failed}
