"""er-local against enumeration, and against hulls that are written out densely over a plain search."""

import json
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

import lpccgen
from lpccgen.core import local_blocks, nearby
from lpccgen.core.problem import Problem
from lpccgen.verifier.across import _is_implied
from lpccgen.writers import dialect, encode
from tests import oracle
from tests.solvers import SOLVERS
from tests.support import near
from tests.writers.test_six_solvers import assert_solves, renamed

INF = np.inf


def chain(seed, n=14, bounds=oracle.ANY, components=1, dense=False):
    """Banded rows of every kind, feasible at 0, with conflicts between close variables."""
    random = np.random.default_rng(seed)
    lower, upper = np.array(bounds)[random.integers(len(bounds), size=n)].T
    part = np.arange(n) * components // n
    starts = np.flatnonzero(part[:-2] == part[2:])
    matrix = np.zeros((len(starts), n))
    matrix[np.arange(len(starts))[:, None], starts[:, None] + np.arange(3)] = random.choice(
        [0, -1.5, 1, 2, 3, 5], (len(starts), 3)
    )
    kind = random.choice(["<=", "range", "="], len(starts), p=[0.5, 0.45, 0.05])
    row_lower = np.select([kind == "<=", kind == "range"], [-INF, -2.0])
    row_upper = random.integers(1, 6, len(starts)) * (kind != "=")
    if dense:
        matrix = np.vstack([matrix, 1 + np.arange(n) % 7])
        row_lower, row_upper = np.append(row_lower, -INF), np.append(row_upper, n / 4)
    return lpccgen.Instance.from_arrays(
        name=f"chain{seed}",
        sense="max",
        objective=random.integers(1, 9, n) * np.where(upper > 0, 1, -1),
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=np.minimum(lower, 0),
        upper=np.maximum(upper, 0),
        conflicts=[
            (j, j + int(random.integers(1, 3))) for j in range(n - 2) if j == 0 or random.random() < 0.6
        ],
    )


def neighbourhood(instance, members, reach, dense=64):
    holds, most = instance.matrix.toarray() != 0, dense * reach**2
    holds[holds.sum(axis=1) > most] = False
    rows = holds[:, members].any(axis=1)
    for _ in range(reach - 1):
        rows |= holds[:, holds[rows].any(axis=0) & (holds.sum(axis=0) <= most)].any(axis=1)
    return np.flatnonzero(rows), np.union1d(members, np.flatnonzero(holds[rows].any(axis=0)))


def groups(instance):
    partition = Problem.of(instance).conflicts.partition
    return list(zip(partition.inside.lists(), partition.zeroed.lists(), strict=True))


def dense_bound(instance, reach, dense=64):
    """As `oracle.hull_bound`, but each hull has only its own part of G z <= h."""
    n, m, a = len(instance.variables), len(instance.rows), instance.matrix.toarray()
    all_g = np.vstack([a, -a, np.eye(n), -np.eye(n)])
    all_h = np.concatenate([instance.row_upper, -instance.row_lower, instance.upper, -instance.lower])
    unit = np.eye(n + len(groups(instance)) * (n + 1))
    g, h = oracle.inequalities(instance)
    z, rows, limits = unit[:n], [g @ unit[:n]], [h]
    for k, (inside, zeroed) in enumerate(groups(instance)):
        i, j = neighbourhood(instance, inside + zeroed, reach, dense)
        kept = np.concatenate([i, m + i, 2 * m + j, 2 * m + n + j])
        g, h = (part[kept[np.isfinite(all_h[kept])]] for part in (all_g, all_h))
        v, q = unit[n + k * (n + 1) :][:n], unit[n + k * (n + 1) + n]
        equations = np.vstack([v[zeroed], (z - v)[inside]])
        rows += [g @ v - np.outer(h, q), g @ (z - v) + np.outer(h, q), equations, -equations, [q, -q]]
        limits += [0 * h, h, np.zeros(2 * len(equations)), [1, 0]]
    free, cost = np.full(len(unit), INF), instance.sign * instance.objective @ z
    value = oracle._minimum(cost, np.vstack(rows), -INF, np.concatenate(limits), -free, free)[0]
    return value + instance.sign * instance.constant


def text(model, suffix, *chunk_bytes):
    return b"".join(encode(dialect.portable(model, suffix), suffix, *chunk_bytes))


@pytest.mark.parametrize("dense", [1, 2, 64])
def test_the_search_finds_what_a_plain_one_does(dense, monkeypatch):
    monkeypatch.setattr(nearby, "_DENSE", dense)
    monkeypatch.setattr(nearby, "_MOST_PAIRS", 60)
    for seed, reach in enumerate((1, 2, 2, 3, 3, 9, 20)):
        base = chain(seed, 30, components=2, dense=True)
        matrix = base.matrix.toarray()
        matrix[::2, 7] = 1  # a variable in many rows
        instance = SimpleNamespace(matrix=sparse.csr_array(matrix))
        rows, columns = nearby.nearby(instance.matrix, Problem.of(base).conflicts.partition, reach)
        expected = [neighbourhood(instance, a + b, reach, dense) for a, b in groups(base)]
        assert rows.lists() == [i.tolist() for i, _ in expected]
        assert columns.lists() == [j.tolist() for _, j in expected]


@pytest.mark.slow
@pytest.mark.parametrize("dense", [2, 64])
def test_each_reach_has_its_dense_hulls_bound_between_lp_and_er_vc(dense, monkeypatch):
    monkeypatch.setattr(nearby, "_DENSE", dense)
    instances = [
        chain(seed, components=1 + seed % 2, dense=seed % 3 == 0) for seed in (0, 1, 9, 10, 15, 46, 50)
    ]
    instances += [oracle.random_instance(seed, bounds=oracle.ANY, integers=True) for seed in range(4)]
    gains = 0
    for number, instance in enumerate(instances):
        suffix = ("mps", "lp")[number // 2 % 2]
        values = [oracle.value(instance, "er-local", suffix, reach=reach) for reach in (1, 2, 15)]
        assert values[:2] == near([dense_bound(instance, reach, dense) for reach in (1, 2)])
        assert values[2] == near(oracle.hull_bound(instance, groups(instance)))
        assert oracle.ordered(oracle.value(instance, "lp"), *values, oracle.optimum(instance))
        gains += values[2] > values[0] + 1e-6
    assert gains


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_highs_reads_the_very_model_whatever_the_batches(suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(nearby, "_DENSE", 3)
    for instance, reach in ((chain(1, 40, dense=True), 2), (oracle.random_instance(3), 1)):
        model = lpccgen.formulate(instance, "er-local", reach=reach)
        (path := tmp_path / f"model.{suffix}").write_bytes(content := text(model, suffix))
        with monkeypatch.context() as patch:
            patch.setattr(nearby, "_MOST_PAIRS", 100)
            patch.setattr(local_blocks, "_MOST_PLACES", 200)
            assert all(text(model, suffix, size) == content for size in (1, 700))
        lp, portable = oracle.read_by_highs(path).getLp(), dialect.portable(model, suffix)
        read = sparse.csc_array(
            (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), (lp.num_row_, lp.num_col_)
        )
        assert (*read.shape, read.nnz) == dialect.file_size(portable)
        whole = portable.expanded()
        order = list(map(lp.col_names_.index, whole.columns.names.astype(str)))
        assert not (read[:, order] != whole.rows.matrix).nnz


def test_one_dense_row_leaves_the_hulls_local_until_the_reach_is_large():
    plain, dense = (chain(0, 300, oracle.BOUNDED, dense=dense) for dense in (False, True))
    for reach in (1, 2):
        sizes = [lpccgen.formulate(one, "er-local", reach=reach).size.nonzeros for one in (plain, dense)]
        assert sizes[1] == sizes[0] + 300
    local, whole = (lpccgen.formulate(dense, name, reach=10**30).size for name in ("er-local", "er-vc"))
    assert local.columns == whole.columns
    assert 0.999 * whole.nonzeros < local.nonzeros <= whole.nonzeros  # an empty row is near nothing


def test_a_small_knapsack_has_the_bound_of_er_vc_at_reach_1():
    instance = lpccgen.draw("cmkpc", n=20, m=3, density=0.3)
    bound = lpccgen.solve(lpccgen.formulate(instance, "er-local")).objective
    assert bound == near(-oracle.value(instance, "er-vc"))


def test_sides_and_bounds_too_large_for_a_coefficient_are_left_out():
    instance = lpccgen.Instance.from_arrays(
        sense="max",
        objective=[1, 1, -1],
        matrix=[[1, 1, 1]],
        row_upper=1e16,
        upper=[1, 1, 1e15],
        conflicts=[(0, 1)],
    )
    assert abs(lpccgen.formulate(instance, "er-local").expanded().rows.matrix).max() == 1
    assert oracle.value(instance, "er-local") == near(-1)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_neither_the_matrix_nor_the_neighbourhoods_are_held(suffix, monkeypatch):
    monkeypatch.setattr(nearby, "_MOST_PAIRS", 40_000)
    monkeypatch.setattr(local_blocks, "_MOST_PLACES", 40_000)
    instance = chain(0, 400, oracle.BOUNDED, dense=True)
    tracemalloc.start()
    model = lpccgen.formulate(instance, "er-local", reach=3)
    length = sum(map(len, encode(model, suffix, 2**18)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * model.size.nonzeros < length


def test_the_verifier_orders_it_and_a_new_reach_rewrites_it(tmp_path):
    instance, entries = chain(2, bounds=oracle.BOUNDED), []
    for reach in (1, 2):
        manifest = lpccgen.generate(
            instance, tmp_path, variant="lp,er-local,er-vc", reach=reach, gzip=True, jobs=1
        )
        entries += [f for f in manifest.files if f.variant == "er-local"][:1]
    assert entries[0].nonzeros < entries[1].nonzeros
    assert _is_implied(*entries) and not _is_implied(*entries[::-1])
    assert lpccgen.verify(tmp_path, jobs=1).passed
    checks = json.loads((tmp_path / "results.json").read_text())["checks"]
    orders = [c["subject"].split() for c in checks if c["name"] == "bounds are ordered"]
    assert {("lp", "er-local"), ("er-local", "er-vc")} <= {tuple(p.split("/")[0] for p in o) for o in orders}


@pytest.mark.parametrize("solver", SOLVERS)
def test_six_solvers_read_it(solver, tmp_path):
    instance = renamed(chain(10), 18)
    assert_solves(solver, instance, "er-local", dense_bound(instance, 2), tmp_path, True, reach=2)
    common = {"sense": "max", "conflicts": [(0, 1)], "constant": 1}
    no_rows = lpccgen.Instance.from_arrays(**common, objective=[1, 2], upper=3)
    assert_solves(solver, no_rows, "er-local", -7, tmp_path, False)
    no_bounds = lpccgen.Instance.from_arrays(**common, objective=[0, 0, 1], lower=-INF, upper=[INF, INF, 2])
    assert_solves(solver, no_bounds, "er-local", -3, tmp_path, False)


def test_a_reach_below_1_is_refused():
    with pytest.raises(lpccgen.InputError, match="--reach must be 1 or more"):
        lpccgen.formulate(chain(0), "er-local", reach=0)


@pytest.mark.parametrize(
    ("make", "variant"),
    [
        (lambda: chain(0, bounds=oracle.BOUNDED), "er-vc-cuts"),
        (lambda: lpccgen.draw("cmkpc", n=60, m=2, density=0.3), "sdp-cuts"),
        (lambda: chain(0, 300, oracle.BOUNDED), "projected"),
        (lambda: chain(0, 1000, oracle.BOUNDED), "er-local"),
    ],
)
def test_inspect_and_refusals_recommend_the_same_variant(make, variant, cli, tmp_path):
    lpccgen.save(instance := make(), path := tmp_path / "model.json")
    printed = cli("inspect", path).out
    assert (
        "To solve it, use --variant mip:" in printed and f"For a bound, use --variant {variant}:" in printed
    )
    if variant != "er-vc-cuts":
        most = lpccgen.formulate(instance, "er-vc").size.nonzeros - 1
        with pytest.raises(lpccgen.InputError, match=f"or try --variant {variant}"):
            lpccgen.generate(path, tmp_path / "out", variant="er-vc", max_nonzeros=most)
