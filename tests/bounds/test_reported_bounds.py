"""Models with missing or huge bounds, whose optima Gurobi, CPLEX and SCIP agree on."""

import json

import pytest

import lpccgen
from tests import oracle
from tests.support import DATA, record

FAULTS = DATA / "faults"


def generate(cli, out, name, *options, variant="mip", status=0):
    (path,) = FAULTS.glob(f"*/{name}.lp")
    return cli("generate", path, "--variant", variant, *options, "--out", out, status=status).err


@pytest.mark.parametrize(
    ("name", "options", "minimum", "assumed"),
    [
        ("bound_becomes_m", ["--cutoff", 10], -18, {}),
        ("bound_1e6", ["--big-m", "?=9"], -1.8, {"x": 9, "y": 9}),
        ("big_m_ignored", ["--big-m", "wheat=100", "--big-m", "maize=90"], -40, {"wheat": 100, "maize": 90}),
        ("bound_needs_lp", [], -50.4, {}),
        ("written_by_cbc", ["--big-m", 50], -18, {"x": 50, "y": 50}),
        ("abs_split", [], -7, {}),
        ("storage", [], 2, {}),
        ("cutoff_and_conflict", ["--cutoff", 0], -0.6, {}),
        ("rounded_data", [], -27, {}),
        ("rounded_four_rows", [], -126, {}),
    ],
)
def test_the_mip_has_the_optimum(cli, out, name, options, minimum, assumed):
    error = generate(cli, out, name, *options)
    assert "big" not in error.replace(name, "") and "scaled" not in error
    assert oracle.file_value(out / "mip" / f"{name}.mps") == pytest.approx(minimum, rel=1e-6)
    assert record(out, "manifest")["files"][0].get("big_m", {}) == assumed


@pytest.mark.parametrize("name", ["bound_becomes_m", "bound_1e6"])
def test_an_m_that_can_hide_a_conflict_is_warned_of(cli, out, name):
    error = generate(cli, out, name)
    assert error.count("'x', 'y'") == 1 and "--cutoff" in error and "--big-m" in error
    with pytest.warns(lpccgen.InputWarning, match="'x', 'y'.*integrality"):
        lpccgen.formulate(lpccgen.read(FAULTS / "reported" / f"{name}.lp"), "mip")


def test_a_bound_of_1e15_never_becomes_a_coefficient(cli, out):
    assert "'x', 'y'" in generate(cli, out, "written_by_cbc", status=2)
    generate(cli, out, "written_by_cbc", variant="er-ee,er-vc,er-vc-cuts,cliques,projected")
    values = [oracle.file_value(path) for path in out.glob("*/*.mps")]
    assert len(values) == 5 and max(values) <= -18 + 1e-6


def test_a_named_m_without_effect_is_warned_of(cli, out):
    assert "no effect on 'plus'" in generate(cli, out, "abs_split", "--big-m", "plus=3")
    assert "no effect" in generate(cli, out, "abs_split", "--big-m", "plus=3", variant="sos1")


@pytest.mark.parametrize("name", ["tiny_objective", "micro_units"])
def test_bad_scaling_is_warned_of(cli, out, name):
    assert generate(cli, out, name, variant="mip,sos1").count("badly scaled") == 1


@pytest.mark.slow
def test_an_older_pool_that_rests_on_inferred_bounds_is_not_trusted(cli, out, tmp_path):
    generate(cli, out, "rounded_data", variant="projected")
    (path,) = out.glob("cuts/*.json")
    stored = json.loads(path.read_text())
    del stored["tolerant"]
    path.write_text(json.dumps(stored | {"notes": ["an old note"]}))
    error = generate(cli, tmp_path / "other", "rounded_data", "--pool", out, variant="projected")
    assert "an old note" in error and "--fresh" in error
    assert "an old note" not in generate(cli, out, "rounded_data", variant="projected")
    assert json.loads(path.read_text())["tolerant"]
