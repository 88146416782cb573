"""The sample and public files give what their descriptions state."""

import gzip

import pytest

from tests.support import DATA, EXPECTED, near, need, objectives, record, reference


def by_variant(folder, name):
    """`run` has checked that the formats agree."""
    return {
        variant: value for (instance, variant, _), value in objectives(folder).items() if instance == name
    }


@pytest.mark.slow
def test_awkward_inputs(cli, out):
    need("pyscipopt")
    optima = {"bracket_names": 20, "windows": 20, "sets_among_rows": 20, "only_in_a_set": 12}
    cli("run", *(DATA / "inputs" / f"{name}.lp" for name in optima), "--out", out)
    for name, optimum in optima.items():
        assert by_variant(out, name)["mip"] == by_variant(out, name)["sos1"] == near(optimum)
    assert len(set(record(out / "names", "bracket_names")["variables"].values())) >= 2


@pytest.mark.parametrize(("name", "place"), [("quadratic", "'x' * 'x'"), ("truncated", "line ")])
def test_what_would_be_another_model_is_refused(cli, out, name, place):
    error = cli("run", DATA / "inputs" / f"{name}.lp", "--out", out, status=2).err
    assert f"{name}.lp" in error and place in error
    assert not out.exists()


@pytest.mark.slow
def test_huge_bounds_mean_infinity(cli, out):
    model = DATA / "inputs" / "huge_bound.lp"
    assert "'x', 'y'" in cli("run", model, "--variant", "mip", "--out", out, status=2).err
    assert "mip is left out" in cli("run", model, "--out", out).err
    assert by_variant(out, "huge_bound")["lp"] == near(2)
    assert "keep the optimum" in cli("run", model, "--variant", "mip", "--cutoff", 5, "--out", out).out
    assert by_variant(out, "huge_bound")["mip"] == near(2)
    assert "keeps the optimum" in (out / "mip/huge_bound.mps").read_text()
    assert {f["variant"]: f.get("cutoff") for f in record(out, "manifest")["files"]}["mip"] == 5


@pytest.mark.slow
def test_a_cutoff_bounds_unbounded_members(cli, out):
    optimum = EXPECTED["unbounded_members"]["optimum"]
    sign = 1 if record(DATA / "reference", "unbounded_members")["sense"] == "min" else -1
    cli("run", reference("unbounded_members"), "--cutoff", optimum + sign, "--out", out)
    assert by_variant(out, "unbounded_members")["mip"] == near(optimum)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_files_that_solvers_wrote(cli, out, suffix):
    cli(
        "run",
        *(DATA / "solver-written" / f"{name}.{suffix}" for name in ("gurobi", "cplex", "scip")),
        "--variant",
        "mip",
        "--out",
        out,
    )
    assert [by_variant(out, name)["mip"] for name in ("gurobi", "cplex", "scip")] == near(
        [27, -17 if suffix == "mps" else 27, 27]
    )


def test_sense_overrides_a_gzipped_file(cli, out, tmp_path):
    (model := tmp_path / "model.lp.gz").write_bytes(
        gzip.compress((DATA / "solver-written" / "scip.lp").read_bytes())
    )
    cli("run", model, "--sense", "min", "--variant", "mip", "--gzip", "--out", out)
    assert by_variant(out, "model")["mip"] == near(7)


@pytest.mark.slow
def test_public_transport_model(cli, out, public):
    ran = cli("run", public / "scip/tpesc.lp", "--variant", "lp,mip,cliques", "--format", "mps", "--out", out)
    assert by_variant(out, "tpesc") == pytest.approx(
        {"lp": 52074.836085, "cliques": 53681.521210, "mip": 54027.167221}, abs=1e-5
    )
    assert "52074.836085" in ran.out and "54027.167221" in ran.out


@pytest.mark.slow
def test_public_small_models_and_graphs(cli, out, public):
    need("pyscipopt")
    cli("run", public / "scip/sparse2.lp", "--variant", "mip", "--out", out, status=2)
    cli(
        "run",
        *(public / "scip" / name for name in ("sparse2.lp", "findRoot.lp", "myciel3.col")),
        "--variant",
        "lp,sos1,er-vc",
        "--format",
        "lp",
        "--time-limit",
        20,  # ample for the files; it only cuts short the second search and the proof of sparse2
        "--out",
        out,
    )
    cli("run", public / "scip/queen9_9.col", "--variant", "mip", "--out", queens := out.with_name("queens"))
    assert [by_variant(out, "sparse2")[variant] for variant in ("lp", "sos1")] == near([32, 26])
    assert [by_variant(out, name)["sos1"] for name in ("findRoot", "myciel3")] == near([1, 5])
    assert by_variant(queens, "queen9_9")["mip"] == near(9)


@pytest.mark.slow
def test_public_lpccbnc_instance(cli, out, public):
    need("pyscipopt")
    (model,) = (public / "lpccbnc").glob("*.dat")
    cli(
        "run",
        model,
        "--variant",
        "lp,sos1,projected",
        "--format",
        "mps",
        "--stall",
        0,
        "--rounds",
        20,
        "--out",
        out,
    )
    found = by_variant(out, model.stem)
    assert (found["lp"], found["sos1"]) == near((583.487434, 589))
    assert 588.87 <= found["projected"] <= 589 + 1e-5
