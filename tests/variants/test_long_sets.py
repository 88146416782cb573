"""SOS2 sets stay whole, and a user's binary decides its own pair."""

from dataclasses import replace

import numpy as np
import pytest

import lpccgen
from lpccgen.core.arrays import Sets
from lpccgen.core.satisfaction import violations
from lpccgen.search.methods import root
from tests import oracle
from tests.solvers import SOLVERS
from tests.support import near, need, objectives


def chained(seed, sizes=(5, 12)):
    """Overlapping SOS2 sets and a pair, on signed members, some of them binary."""
    random = np.random.default_rng(seed)
    n = int(random.integers(*sizes))
    integer = random.random(n) < 0.25
    matrix = random.integers(-2, 6, (2, n))
    return lpccgen.Instance.from_arrays(
        name=f"chained{seed}",
        sense="max",
        objective=random.integers(-4, 9, n),
        matrix=matrix,
        row_lower=[-np.inf, 1],
        row_upper=random.integers(3, 12, 2),
        lower=np.where(integer, 0, random.choice([0, 0, -2], n)),
        upper=np.where(integer, 1, random.choice([1, 2.5, 4], n)),
        integer=integer,
        conflicts=[random.choice(n, 2, replace=False).tolist() for _ in range(3)],
        sos2=[random.permutation(n)[: random.integers(low, n + 1)].tolist() for low in (n - 2, 3)][
            : 1 + seed % 2
        ],
    )


@pytest.mark.slow
@pytest.mark.parametrize("variant", ["mip", "mip-tight"])
def test_the_compact_form_has_the_optimum_of_enumeration(variant):
    for seed in range(40):
        instance = chained(seed)
        if np.isfinite(optimum := oracle.optimum(instance)):
            assert oracle.value(instance, variant) == near(optimum), seed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sizes", "lp_nodes"), [((5, 12), 600), ((5, 12), 1), ((19, 24), 1), ((19, 24), 600)]
)
def test_solve_has_it_by_lps_and_by_mips(monkeypatch, sizes, lp_nodes):
    monkeypatch.setattr(root, "SMALL_NODES", lp_nodes)
    for seed in range(0, 24, 1 + (sizes[0] > 5)):
        instance = chained(seed, sizes)
        result, optimum = lpccgen.solve(instance), oracle.optimum(instance)
        assert (np.inf if result.status == "infeasible" else -result.objective) == near(optimum), seed


def test_a_chain_is_broken_just_where_its_edges_are():
    random = np.random.default_rng(0)
    instance = lpccgen.Instance.from_arrays(sense="max", objective=np.ones(5), sos2=[[3, 0, 1, 4, 2]])
    edges = replace(instance, sets=instance.conflicts, chains=Sets.of([]))
    assert len(edges.sets) == 6
    for z in random.random((300, 5)) * (random.random((300, 5)) < 0.45):
        assert bool(violations(instance, z)) == bool(violations(edges, z))


@pytest.mark.parametrize("solver", ["gurobi", "cplex", "scip", "cbc"])
@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_solvers_read_the_native_sos2_set(tmp_path, solver, suffix):
    instance = chained(4)
    instance = replace(instance, lower=0 * instance.lower, integer=instance.integer & False)
    lpccgen.write(lpccgen.formulate(instance, "sos1"), path := tmp_path / f"model.{suffix}", minimize=True)
    assert " S2" in path.read_text()
    assert oracle.optimum(instance) > oracle.optimum(replace(instance, chains=Sets.of([]))) + 0.1
    assert SOLVERS[solver](path, tmp_path / "model.sol") == near(oracle.optimum(instance))


@pytest.mark.slow
def test_a_folder_with_chains_is_verified(cli, out, tmp_path):
    need("pyscipopt")
    lpccgen.save(instance := chained(3), tmp_path / "model.json")
    cli("run", tmp_path / "model.json", "--variant", "mip,mip-tight,sos1,er-vc,projected", "--out", out)
    assert objectives(out)["chained3", "sos1", "lp"] == near(-oracle.optimum(instance))
    assert lpccgen.read_solution(out, out / "starts/chained3.gurobi.mst").objective == near(
        -oracle.optimum(instance)
    )


def test_a_long_chain_gives_a_small_model_and_few_binaries():
    n = 20_000
    instance = lpccgen.Instance.from_arrays(sense="max", objective=np.ones(n), upper=1, sos2=[range(n)])
    model = lpccgen.formulate(instance, "mip")
    assert model.integers == 15 and model.size.nonzeros < 12 * n
    assert lpccgen.formulate(instance, "sos1").size.nonzeros == 0
    with pytest.raises(lpccgen.InputError, match="keep a set whole"):
        lpccgen.formulate(instance, "er-vc")


def test_a_binary_and_its_complement_decide_their_pairs():
    instance = lpccgen.Instance.from_arrays(
        sense="max",
        variables=["on", "off", "heat", "idle"],
        objective=[1, 0, 2, 3],
        matrix=[[1, 1, 0, 0]],
        row_lower=1,
        row_upper=1,
        upper=[1, 1, 4, 2],
        integer=[True, False, False, False],
        conflicts=[("on", "idle"), ("heat", "off")],
    )
    for variant in ("mip", "mip-tight"):
        assert lpccgen.formulate(instance, variant).size.columns == 4
        assert oracle.value(instance, variant) == near(-9)


def test_solve_halves_a_very_long_set():
    gain, weight = np.random.default_rng(0).uniform(1, 9, (2, 3_000))
    instance = lpccgen.Instance.from_arrays(
        sense="max", objective=gain, matrix=[weight], row_upper=7, upper=3, conflicts=[range(3_000)]
    )
    assert lpccgen.solve(instance).objective == near((gain * np.minimum(3, 7 / weight)).max())
