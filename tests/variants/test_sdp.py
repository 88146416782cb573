"""`sdp-cuts`: no cut removes a feasible point, whatever SCS says, and stored cuts need no SCS."""

import json
import subprocess
import sys
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import lpccgen
from lpccgen.core.options import Options
from lpccgen.cut_loops import semidefinite
from lpccgen.cuts import cones
from lpccgen.cuts.moments import FAMILY
from lpccgen.cuts.separator import Separator
from lpccgen.jobs.builder import Builder
from tests import oracle
from tests.support import need

scs = need("scs")
pytestmark = pytest.mark.filterwarnings("ignore::lpccgen.InputWarning")
PALEY = nx.circulant_graph(13, [1, 3, 4])  # its largest stable sets have three vertices


def stable_sets(graph, **more):
    given = {"name": "stable", "sense": "max", "objective": np.ones(len(graph)), "upper": 1, **more}
    return lpccgen.Instance.from_arrays(conflicts=graph, **given)


def knapsack(seed=0):
    return lpccgen.draw("cmkpc", n=30, m=2, density=0.35, seed=seed)


def paley():
    """Lifted cliques leave a gap here, which the cone closes."""
    return stable_sets(PALEY)


def pool_of(instance, **options):
    builder = Builder(instance, Options(**options))
    return builder.separate(builder.recipe("sdp-cuts").cuts)


def assert_valid(instance, cuts):
    """Each cut's left side is maximised over every piece of the feasible set."""
    for a, b in zip(cuts.matrix.toarray(), cuts.upper, strict=True):
        assert np.abs(a[a != 0]).min() >= 1e-7 and np.abs(a).max() == 1
        for support in oracle.maximal_supports(instance):
            z = oracle.on_support(instance, support, -a, box=1e4)[1]
            assert z is None or a @ z - b <= 1e-7 * max(np.abs(a) @ np.abs(z), 1)


@pytest.mark.slow
def test_cuts_from_any_point_and_any_multipliers_hold_on_the_whole_feasible_set():
    from lpccgen.cut_loops.conic import Relaxation

    seen = 0
    for seed in range(40):
        random = np.random.default_rng(seed)
        bounds = (oracle.BOUNDED, oracle.ANY)[seed % 2]
        instance = oracle.random_instance(seed, bounds=bounds, wide=seed % 5 == 0, sizes=(8, 11))
        problem = Builder(instance, Options()).bounded_for_cuts()
        space = Separator(problem, ["clique"], lifted=False).space
        z = np.clip(random.choice([-9, 9, 9], problem.width), problem.lower, problem.upper)
        chosen, _ = cones.choose(problem, space, z)
        for cone in chosen:
            rows = cone.violated(np.append(1, random.random(cone.width - 1)))
            # Every row holds at the products of a feasible point.
            for point in oracle.feasible_points(instance, seed)[::3]:
                t = np.append(1, np.maximum(cone.scales * point[cone.members], 0))
                assert (rows @ np.outer(t, t)[cone.entries]).min(initial=0) >= -1e-7
            square = random.normal(size=(cone.order, cone.order)) * 10.0 ** random.integers(-9, 3)
            assert_valid(instance, cone.cut(rows, random.normal(size=rows.shape[0]), square))
            assert not cone.cut(rows, np.ones(rows.shape[0]), square * np.nan)
        if chosen:
            nothing = chosen[0].cut(rows[:0], np.zeros(0), np.zeros(1))
            relaxation = Relaxation(problem.polyhedron(), instance.sign, nothing, chosen)
            for iterations in (3, 200):
                if cuts := relaxation.solve(iterations, np.inf):
                    assert_valid(instance, cuts)
                    seen += len(cuts)
                    relaxation.tighten()
    assert seen > 40


@pytest.mark.parametrize("seed", range(12))
def test_the_file_lies_between_projected_and_the_optimum(seed):
    bounds = (oracle.BOUNDED, oracle.ANY)[seed % 2]
    instance = oracle.random_instance(seed, bounds=bounds, integers=seed % 3 == 0, sizes=(9, 13))
    values = [oracle.value(instance, variant) for variant in ("projected", "sdp-cuts")]
    assert oracle.ordered(*values, oracle.optimum(instance))


def test_signed_and_scaled_variables_keep_the_strength():
    units = np.array([1, -3, 250, 0.02, -1e3, 7, 1, 40, -0.5, 1, 2, -1, 9])
    lower, upper = np.minimum(units, 0), np.maximum(units, 0)
    lower[0], upper[1] = -2, 5
    instance = replace(paley(), objective=1 / units, lower=lower, upper=upper)
    assert oracle.value(instance, "projected") < -3.4
    assert oracle.value(instance, "sdp-cuts") == pytest.approx(oracle.optimum(instance), abs=0.01)


def test_it_closes_the_gap_of_a_dense_knapsack():
    instance = lpccgen.draw("cmkpc", n=50, m=4, density=0.35, seed=0)
    optimum = -lpccgen.solve(instance).objective
    weak, strong = (oracle.value(instance, variant) for variant in ("cliques", "sdp-cuts"))
    assert oracle.ordered(strong, optimum)
    assert optimum - strong < (optimum - weak) / 50


def test_a_large_graph_is_split_into_small_cones(monkeypatch):
    monkeypatch.setattr(cones, "WHOLE", 15)
    monkeypatch.setattr(cones, "PIECE", 15)
    graph = nx.disjoint_union_all([PALEY] * 3)
    graph.add_edges_from([(0, 14), (13, 27)])
    instance = stable_sets(graph)
    cuts = pool_of(instance, rounds=3).cuts
    assert 0 < np.diff(cuts.select(cuts.families == FAMILY).matrix.indptr).max() <= 15
    assert oracle.ordered(-9.3, oracle.value(instance, "sdp-cuts", rounds=3), -9)


@pytest.mark.slow
@pytest.mark.parametrize("iterations", [1, 2, 5, 20])
def test_scs_stopped_early_gives_a_valid_file(monkeypatch, iterations):
    monkeypatch.setattr(semidefinite, "ITERATIONS", iterations)
    monkeypatch.setattr(semidefinite, "LAST_ITERATIONS", iterations)
    for instance in (lpccgen.draw("cmkpc", n=30, m=2, density=0.6, seed=0), paley()):
        values = [oracle.value(instance, variant) for variant in ("cliques", "sdp-cuts")]
        assert oracle.ordered(*values, -lpccgen.solve(instance).objective)


def test_an_answer_of_nan_leaves_the_other_cuts_and_a_note(monkeypatch):
    solve = scs.SCS.solve

    def spoiled(*arguments, **keywords):
        answer = solve(*arguments, **keywords)
        answer["y"][-1] = np.nan
        return answer

    monkeypatch.setattr(scs.SCS, "solve", spoiled)
    pool = pool_of(paley())
    assert set(pool.cuts.families) - {"clique"} == {"disjunctive"}
    assert "SCS gave no usable answer" in pool.notes[0]


def test_sos2_sets_count_as_their_conflicts():
    chains = [[k, (k + 1) % 13, (k + 5) % 13] for k in range(13)]
    instance = stable_sets(nx.circulant_graph(13, [1]), sos2=chains)
    assert FAMILY in pool_of(instance).cuts.families
    assert oracle.ordered(-4.4, oracle.value(instance, "sdp-cuts"), oracle.optimum(instance))


def test_a_cutoff_keeps_the_optimum():
    optimum = lpccgen.solve(knapsack()).objective
    assert oracle.value(knapsack(), "sdp-cuts", cutoff=optimum) == pytest.approx(-optimum, rel=1e-3)


@pytest.mark.slow
def test_a_run_verifies_and_only_new_cuts_need_scs(cli, tmp_path):
    source, out, new = tmp_path / "stable.json", tmp_path / "out", tmp_path / "new"
    lpccgen.save(paley(), source)
    cli("run", source, "--variant", "lp,sdp-cuts", "--out", out, "--jobs", 1)
    assert FAMILY in json.loads((out / "cuts/stable.sdp-cuts.json").read_text())["cuts"]["families"]
    file = out / "sdp-cuts/stable.mps"
    written = file.read_bytes()
    assert oracle.file_value(file) == pytest.approx(-3, abs=1e-3)

    def without_scs(*words):
        program = "import sys; sys.modules['scs'] = None; from lpccgen.cli import main; sys.exit(main())"
        command = [sys.executable, "-c", program, "generate", source, "--variant", "lp,sdp-cuts", *words]
        return subprocess.run(command, capture_output=True, text=True)

    refused = without_scs("--out", new)
    assert refused.returncode == 2 and "pip install scs" in refused.stderr
    assert not new.exists()
    file.unlink()
    assert without_scs("--out", out).returncode == 0
    assert file.read_bytes() == written
    assert without_scs("--out", new, "--rounds", "0").returncode == 0
