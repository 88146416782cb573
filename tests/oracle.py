"""Independent answers for small instances: enumeration, and Balas' hull written out densely."""

import tempfile
from itertools import pairwise
from pathlib import Path

import highspy
import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import lpccgen

INF = np.inf
BOUNDED = [(0, 1), (0, 1), (0, 3.5), (-2, 1), (-1.5, 0), (0, 40), (0.5, 2), (-3, -1), (0, 0)]
ANY = [*BOUNDED, (0, INF), (0, INF), (-INF, INF), (-INF, 0), (-1, INF)]


def random_instance(seed, *, bounds=BOUNDED, integers=False, wide=False, sizes=(5, 9)):
    """Feasible by construction, with twins, a constant, equations and ranges. `wide` spreads the
    coefficients from 1e-4 to 1e6."""
    random = np.random.default_rng(seed)
    n, m = random.integers(*sizes), random.integers(1, 5)
    graph = nx.gnp_random_graph(n - 2, random.uniform(0.3, 0.7), seed=int(seed))
    graph.add_edge(0, 1)
    graph.add_edges_from([(n - 2, j) for j in graph[0]])  # a twin of 0; the last variable is in no conflict
    lower, upper = np.array(bounds)[random.integers(len(bounds), size=n)].T
    stable = [*nx.maximal_independent_set(graph, seed=int(seed)), n - 1]
    for j in set(range(n)) - set(stable):
        lower[j], upper[j] = min(lower[j], 0), max(upper[j], 0)
    integer = (random.random(n) < 0.3) & integers
    z = np.zeros(n)
    z[stable] = random.uniform(np.maximum(lower, -3), np.minimum(upper, 3))[stable]
    z[integer] = np.clip(np.round(z), np.ceil(lower), np.floor(upper))[integer]
    matrix = random.integers(-4, 8, (m, n)) * (random.random((m, n)) < 0.8).astype(float)
    if wide:
        matrix = np.sign(matrix) * 10 ** np.clip(
            random.uniform(-4, 6, (m, 1)) + random.uniform(-2, 2, (m, n)), -4, 6
        )
    slack = np.abs(matrix).max(axis=1) * random.uniform(0.05, 0.8, m)
    kind = random.choice(["<=", ">=", "range", "="], m, p=[0.45, 0.2, 0.2, 0.15])
    sense = random.choice(["min", "max"]).item()
    # Mostly rewarding distance from 0, so that the conflicts bind.
    outward = np.where(upper > 0, 1, -1) * (1 if sense == "max" else -1)
    return lpccgen.Instance.from_arrays(
        name=f"random{seed}",
        sense=sense,
        objective=outward * random.integers(-2, 12, n),
        constant=random.integers(-3, 4),
        matrix=matrix,
        row_lower=np.where(kind == "<=", -INF, matrix @ z - slack * (kind != "=")),
        row_upper=np.where(kind == ">=", INF, matrix @ z + slack * (kind != "=")),
        lower=lower,
        upper=upper,
        integer=integer,
        conflicts=graph,
    )


def conflict_graph(instance):
    graph = nx.empty_graph(len(instance.variables))
    for members in instance.conflicts.lists():
        graph.update(nx.complete_graph(members))
    return graph


def _minimum(cost, matrix, row_lower, row_upper, lower, upper, integer=None):
    """The value, which is infinite if there is no optimum, and the point."""
    if integer is not None:  # SciPy's solver can miss the optimum if an integer has a fractional bound
        lower, upper = np.where(integer, np.ceil(lower), lower), np.where(integer, np.floor(upper), upper)
    if (lower > upper).any():
        return INF, None
    common = {
        "constraints": LinearConstraint(matrix, row_lower, row_upper),
        "bounds": Bounds(lower, upper),
        "integrality": integer,
    }
    options = {"mip_rel_gap": 0, "presolve": False}
    result = milp(cost, **common, options=options)
    if result.status == 0:
        return result.fun, result.x
    return -INF if milp(0 * cost, **common, options=options).status == 0 else INF, None


def on_support(instance, support, cost, box=INF, integer=None):
    allowed = np.isin(np.arange(len(cost)), support)
    lower = np.maximum(instance.lower, np.where(allowed, -box, 0))
    upper = np.minimum(instance.upper, np.where(allowed, box, 0))
    return _minimum(cost, instance.matrix, instance.row_lower, instance.row_upper, lower, upper, integer)


def maximal_supports(instance):
    return list(nx.find_cliques(nx.complement(conflict_graph(instance))))


def optimum(instance):
    """As a minimum, like every value here: infinite where the instance is infeasible or unbounded."""
    cost = instance.sign * instance.objective
    values = [on_support(instance, s, cost, integer=instance.integer)[0] for s in maximal_supports(instance)]
    return min(values) + instance.sign * instance.constant


def feasible_points(instance, seed, box=1e3):
    """Vertices and inner points of each piece, and of pieces with still more zeros."""
    random, points = np.random.default_rng(seed), []
    for support in maximal_supports(instance):
        for part in (support, support, support, [j for j in support if random.random() < 0.7]):
            point = on_support(instance, part, random.normal(size=len(instance.variables)), box)[1]
            points += [] if point is None else [point]
        if len(points) > 1 and not np.delete(points[-2], support).any():
            points += [(points[-1] + points[-2]) / 2] * (not np.delete(points[-1], support).any())
    return points


def inequalities(instance):
    """P as G z <= h."""
    a, identity = instance.matrix.toarray(), np.eye(len(instance.variables))
    h = np.concatenate([instance.row_upper, -instance.row_lower, instance.upper, -instance.lower])
    return np.vstack([a, -a, identity, -identity])[np.isfinite(h)], h[np.isfinite(h)]


def hull_bound(instance, disjunctions):
    """P, and for each (T, delta): G v <= h q, G (z - v) <= h (1 - q), v(delta) = 0, v(T) = z(T)."""
    (g, h), n = inequalities(instance), len(instance.variables)
    width = n + len(disjunctions) * (n + 1)
    unit = np.eye(width)
    z, rows, limits = unit[:n], [g @ unit[:n]], [h]
    for k, (inside, zeroed) in enumerate(disjunctions):
        v, q = unit[n + k * (n + 1) :][:n], unit[n + k * (n + 1) + n]
        equations = np.vstack([v[list(zeroed)], (z - v)[list(inside)]])
        rows += [g @ v - np.outer(h, q), g @ (z - v) + np.outer(h, q), equations, -equations, [q, -q]]
        limits += [0 * h, h, np.zeros(2 * len(equations)), [1, 0]]
    free = np.full(width, INF)
    value = _minimum(
        instance.sign * instance.objective @ z, np.vstack(rows), -INF, np.concatenate(limits), -free, free
    )[0]
    return value + instance.sign * instance.constant


def read_by_highs(path):
    solver = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        solver.setOptionValue(option, value)
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    return solver


def file_value(path):
    """HiGHS's optimum of a file, as a minimum."""
    solver = read_by_highs(path)
    solver.setOptionValue("threads", 0)  # SciPy or an earlier test may have fixed the count
    solver.setOptionValue("presolve", "off")
    solver.run()
    status = solver.getModelStatus().name
    sign = -1 if solver.getObjectiveSense()[1] == highspy.ObjSense.kMaximize else 1
    return (
        sign * solver.getObjectiveValue()
        if status == "kOptimal"
        else {"kInfeasible": INF, "kUnbounded": -INF}[status]
    )


def value(instance, variant, suffix="mps", **options):
    """A variant's value through its file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"model.{suffix}"
        lpccgen.write(lpccgen.formulate(instance, variant, **options), path)
        return file_value(path)


def ordered(*values):
    """Whether they never decrease, within a solver's tolerance."""
    pairs = pairwise(values)
    return all(a <= b or a - b <= 2e-6 * max(1, min(abs(a), abs(b))) for a, b in pairs)
