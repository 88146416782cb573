import hashlib
import json
import math
import shutil
import sys

import pytest

import lpccgen
from lpccgen.backends import highs
from lpccgen.cli import main
from lpccgen.core.scales import Scales
from lpccgen.verifier import solving
from tests.support import EXPECTED, near, need, objectives, record, reference


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    assert (
        main(
            [
                "generate",
                str(reference("figure1")),
                "--variant",
                "lp,mip,er-ee,er-vc",
                "--out",
                str(folder),
                "--jobs",
                "1",
            ]
        )
        == 0
    )
    return folder


@pytest.fixture
def folder(generated, out):
    return shutil.copytree(generated, out)


def rewrite(folder, path, change, *, rehash=True):
    """Change a file; with `rehash`, as if it had been written wrongly in the first place."""
    before = (folder / path).read_text()
    (folder / path).write_text(after := change(before))
    assert after != before
    manifest = record(folder, "manifest")
    for entry in manifest["files"]:
        if rehash and entry["path"] == path:
            entry |= {"sha256": hashlib.sha256(after.encode()).hexdigest(), "bytes": len(after)}
    (folder / "manifest.json").write_text(json.dumps(manifest))


def checks(folder, outcome):
    results = record(folder, "results")
    every = results["checks"] + [check for result in results["results"] for check in result["checks"]]
    return {check["name"] for check in every if check["outcome"] == outcome}


def instance_file(tmp_path, name, variables, constraints=()):
    description = {
        "sense": "max",
        "variables": variables,
        "constraints": constraints,
        "conflicts": [["x", "y"]],
    }
    (path := tmp_path / f"{name}.json").write_text(json.dumps(description))
    return path


@pytest.mark.slow
def test_every_reference_instance_in_both_formats(cli, out):
    need("pyscipopt")
    cli("run", *map(reference, EXPECTED), "--variant", "lp,sos1,er-ee,er-vc", "--out", out)
    cli(
        "run",
        *(reference(name) for name in EXPECTED if name != "unbounded_members"),
        "--variant",
        "mip",
        "--out",
        out,
    )
    found = objectives(out)
    assert len(found) == 2 * (5 * len(EXPECTED) - 1)
    for (name, variant, _), value in found.items():
        assert value == near(EXPECTED[name]["optimum" if variant in ("mip", "sos1") else variant])
    assert checks(out, "skipped") == checks(out, "failed") == set()
    assert checks(out, "passed") >= {
        "hash",
        "size and sense",
        "formats agree",
        "bounds are ordered",
        "bound holds",
        "solution",
    }
    result = next(
        r for r in record(out, "results")["results"] if (r["instance"], r["variant"]) == ("figure1", "lp")
    )
    assert result["gap_percent"] == near(62.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "change", "failing"),
    [
        ("er-vc/figure1.lp", lambda text: text.replace(" - q0 ", " - 1.001 q0 ", 1), "formats agree"),
        ("lp/figure1.mps", lambda text: text.replace("OBJSENSE\n    MAX\n", ""), "size and sense"),
        ("mip/figure1.lp", lambda text: text.replace("Maximize", "Minimize"), "size and sense"),
        ("er-ee/figure1.lp", lambda text: text[: text.index(" o0")], ("solved", "size and sense")),
        ("er-ee/figure1.mps", lambda text: text[: len(text) // 2], ("solved", "size and sense")),
    ],
    ids=["coefficient", "sense in MPS", "sense in LP", "truncated LP", "truncated MPS"],
)
@pytest.mark.parametrize("rehash", [False, True])
def test_a_damaged_file_fails(cli, folder, path, change, failing, rehash):
    rewrite(folder, path, change, rehash=rehash)
    assert path in cli("verify", folder, "--jobs", 1, status=1).err
    assert (
        checks(folder, "failed") & ({failing} if isinstance(failing, str) else set(failing))
        if rehash
        else "hash" in checks(folder, "failed")
    )


def test_a_missing_file_fails_even_after_it_has_passed(cli, folder):
    cli("verify", folder)
    (folder / "lp/figure1.mps").unlink()
    assert "lp/figure1.mps: hash: it is missing" in cli("verify", folder, status=1).err
    assert objectives(folder)["figure1", "lp", "mps"] == "error"
    assert (folder / "lp.solu").read_text() == "=unkn= figure1\n"


@pytest.mark.slow
def test_a_bound_past_the_optimum_and_a_solution_with_a_conflict_fail(cli, out):
    cli("generate", reference("figure1"), "--variant", "lp,mip,er-vc", "--format", "lp", "--out", out)
    honest = shutil.copytree(out, out.parent / "honest")
    rewrite(out, "lp/figure1.lp", lambda text: text.replace(" <= 1\n", " <= 0.1\n"))
    cli("verify", out, status=1)
    assert checks(out, "failed") >= {"bound holds", "bounds are ordered", "keeps known points"}
    rewrite(honest, "mip/figure1.lp", lambda text: text.replace(" <= 1\n pick", " <= 2\n pick"))
    assert "conflict" in cli("verify", honest, status=1).err
    assert record(honest, "results")["optima"][0]["objective"] == near(4)
    assert (honest / "mip.solu").read_text() == "=unkn= figure1\n"


@pytest.mark.slow
def test_odd_outcomes_are_shown_and_never_averaged(cli, out, tmp_path):
    inputs = [
        instance_file(
            tmp_path, "empty", {"x": {"lower": 1, "upper": 2, "objective": 1}, "y": {"lower": 1, "upper": 2}}
        ),
        instance_file(tmp_path, "endless", {"x": {"upper": 1}, "y": {"upper": 1}, "w": {"objective": 1}}),
        instance_file(tmp_path, "zero", {"x": {"upper": 1, "objective": -1}, "y": {"upper": 1}}),
    ]
    ran = cli("run", *inputs, "--out", out)
    found = objectives(out)
    assert [found[name, "mip", "lp"] for name in ("empty", "endless", "zero")] == [
        "infeasible",
        "unbounded",
        0,
    ]
    assert found["empty", "lp", "mps"] == 2
    assert all(result["gap_percent"] is None for result in record(out, "results")["results"])
    assert all(word in ran.out.split("Mean gap")[1] for word in ("infeasible", "unbounded", "zero optimum"))
    assert (out / "mip.solu").read_text() == "=inf= empty\n=unbd= endless\n=opt= zero 0\n"


@pytest.mark.slow
def test_a_time_limit_is_not_a_pass_and_is_redone_with_more_time(cli, folder):
    assert "time limit" in cli("verify", folder, "--time-limit", 1e-9).out
    assert set(objectives(folder).values()) == {"time_limit"}
    assert not checks(folder, "passed") & {"solved", "bound holds", "bounds are ordered", "formats agree"}
    assert "=opt=" not in (folder / "mip.solu").read_text()
    cli("verify", folder)
    assert objectives(folder)["figure1", "mip", "mps"] == near(4)


def test_a_missing_solver_is_a_skip(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    monkeypatch.delitem(sys.modules, "lpccgen.backends.scip", raising=False)
    answer = solving.by_solvers_reader("scip", tmp_path / "model.lp", 1, []).outcome
    assert (answer.status, answer.detail.split(";")[0]) == ("unknown", "pyscipopt is not installed")


@pytest.mark.slow
def test_second_opinions_agree_and_a_licence_limit_is_a_skip(cli, out, tmp_path):
    for module in ("gurobipy", "cplex", "pyscipopt"):
        need(module)
    (suite := tmp_path / "suite.toml").write_text(
        '[[family]]\nkind = "cmkpc"\nn = 50\nm = 2\ndensity = 0.05\n'
    )
    cli(
        "run",
        reference("integer_and_ranges"),
        suite,
        "--variant",
        "mip,sos1,er-vc",
        "--solver",
        "gurobi,cplex,scip",
        "--minimize",
        "--out",
        out,
    )
    extra_solvers = record(out, "results")["second_opinions"]
    own = [o for o in extra_solvers if o["instance"] == "integer_and_ranges" and o["variant"] != "er-vc"]
    assert [o["objective"] for o in own] == [near(EXPECTED["integer_and_ranges"]["optimum"])] * 12
    large = {
        o["solver"]: o for o in extra_solvers if o["instance"].startswith("cmkpc") and o["variant"] == "er-vc"
    }
    assert [large[solver]["status"] for solver in ("gurobi", "cplex", "scip")] == [
        "skipped",
        "skipped",
        "optimal",
    ]
    assert "size-limited" in large["gurobi"]["detail"] and "limits exceeded" in large["cplex"]["detail"]
    assert "solvers agree" in checks(out, "passed")


def test_a_solution_on_the_big_m_is_warned_of(cli, out, tmp_path):
    rows = [{"terms": {"x": 1, "y": -1, "w": -1}, "upper": 30}]
    variables = {"x": {"objective": 1}, "y": {"objective": -2}, "w": {"objective": -2}}
    model = instance_file(tmp_path, "open", variables, rows)
    ran = cli("run", model, "--variant", "lp,mip", "--big-m", 10, "--out", out, status=1)
    assert "sits on the assumed bound of x" in ran.err
    assert "assume a big M" in ran.out
    assert "ASSUMPTION" in (out / "mip/open.lp").read_text()
    assert (
        "sits on"
        not in cli("run", model, "--variant", "lp,mip", "--big-m", 10, "--big-m", "x=50", "--out", out).err
    )
    assert objectives(out)["open", "mip", "lp"] == near(30)


def test_an_imprecise_interior_point_is_not_taken_for_the_optimum(tmp_path, monkeypatch):
    instance = lpccgen.read(reference("knapsack_medium"))
    lpccgen.write(lpccgen.formulate(instance, "er-vc"), path := tmp_path / "model.mps")
    sloppy = {"solver": "ipx", "run_crossover": "off", "kkt_tolerance": 1e-3}
    monkeypatch.setattr(highs, "INTERIOR_POINT", sloppy)
    monkeypatch.setattr(highs.SolverAdapter, "_suits_interior_point", lambda *_: True)
    model = lpccgen.read(path)
    answer = solving.by_highs(model, Scales.of(model), math.inf)
    assert answer.objective == near(EXPECTED["knapsack_medium"]["er-vc"])


def test_a_cost_whose_term_rounds_to_zero_still_has_a_scale():
    instance = lpccgen.Instance.from_arrays(
        sense="min", objective=[5e-324, 1.0], lower=[0, 0], upper=[1e-6, 1e-6]
    )
    scales = Scales.of(instance)
    assert all(0 < size < math.inf for size in [scales.objective, *scales.columns])
