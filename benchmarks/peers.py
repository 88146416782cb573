"""The compact `er-vc` model as a skilled user of each peer would build and write it.

    python benchmarks/peers.py PEER DATA.npz OUT.mps|OUT.lp

The data has 0 <= z <= 1, rows that are all <= or all =, and the cover partition ready made, so the peers
are spared the reading of JSON and the work on the graph that lpccgen's time includes.
"""

import sys
import time

import numpy as np


def scipy_model(data):
    """Costs, upper bounds, the matrix, and the rows' two sides."""
    from scipy import sparse

    inside, zeroed, b, equal = data["inside"], data["zeroed"], data["b"], bool(data["equal"])
    row, column, a = data["row"], data["column"], data["a"]
    (blocks, n), m, free = inside.shape, len(b), ~(inside | zeroed)
    v = n + np.cumsum(free, dtype=np.int32).reshape(blocks, n) - 1
    q = n + free.sum() + np.arange(blocks, dtype=np.int32)
    share = np.where(inside, np.arange(n, dtype=np.int32), v)  # the column that stands for v
    width, parts, lower, upper = q[-1] + 1, [], [], []

    def add(count, low, up, *terms):
        rows, columns, values = (
            np.concatenate([np.broadcast_to(t[i], len(t[0])) for t in terms]) for i in range(3)
        )
        parts.append(sparse.csr_array((values.astype(float), (rows, columns)), shape=(count, width)))
        lower.append(np.broadcast_to(low, count))
        upper.append(np.broadcast_to(up, count))

    add(m, b if equal else -np.inf, b, (row, column, a))
    each, bs = np.arange(blocks * m), np.tile(b, blocks)
    k, e = np.nonzero(~zeroed[:, column])
    add(
        len(each),
        0 if equal else -np.inf,
        0,
        (k * m + row[e], share[k, column[e]], a[e]),
        (each, q[each // m], -bs),
    )
    if not equal:
        (k, e), (kf, ef) = np.nonzero(~inside[:, column]), np.nonzero(free[:, column])
        own = (kf * m + row[ef], v[kf, column[ef]], -a[ef])
        add(len(each), -np.inf, bs, (k * m + row[e], column[e], a[e]), own, (each, q[each // m], bs))
    k, j = np.nonzero(~zeroed)
    add(len(k), -np.inf, 0, (i := np.arange(len(k)), share[k, j], 1), (i, q[k], -1))
    k, j = np.nonzero(free)
    add(len(k), 0, np.inf, (i := np.arange(len(k)), j, 1), (i, v[k, j], -1))
    k, j = np.nonzero(~inside)
    i, own = np.arange(len(k)), free[k, j]
    add(len(k), -np.inf, 1, (i, j, 1), (i[own], v[k, j][own], -1), (i, q[k], 1))
    cost, bound = np.zeros(width), np.full(width, np.inf)
    cost[:n], bound[:n], bound[q] = data["c"], 1, 1
    return cost, bound, sparse.vstack(parts, format="csr"), np.concatenate(lower), np.concatenate(upper)


def highspy(data, path):
    import highspy

    cost, bound, matrix, lower, upper = scipy_model(data)
    matrix, solver = matrix.tocsc(), highspy.Highs()
    solver.setOptionValue("output_flag", False)
    shape, sense = (*matrix.shape[::-1], matrix.nnz), -1 if data["maximise"] else 1
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    continuous = np.zeros(len(cost), np.int32)
    solver.passModel(*shape, 1, sense, 0.0, cost, 0 * cost, bound, lower, upper, *entries, continuous)
    started = time.perf_counter()
    solver.writeModel(path)
    print("seconds", time.perf_counter() - started, file=sys.stderr)


def gurobipy(data, path):
    import gurobipy

    cost, bound, matrix, lower, upper = scipy_model(data)
    model = gurobipy.Model()
    x = model.addMVar(len(cost), ub=bound, obj=cost)
    senses = np.where(lower == upper, "=", np.where(np.isinf(lower), "<", ">"))
    model.addMConstr(matrix, x, senses, np.where(np.isinf(lower), upper, lower))
    model.ModelSense = -1 if data["maximise"] else 1
    model.write(path)


def linopy(data, path):
    import linopy
    import pandas as pd
    import xarray as xr

    (blocks, n), row = data["inside"].shape, data["row"]
    k, j = pd.RangeIndex(blocks, name="k"), pd.RangeIndex(n, name="j")
    inside, zeroed = (xr.DataArray(data[key], coords=[k, j]) for key in ("inside", "zeroed"))
    free, b = ~(inside | zeroed), xr.DataArray(data["b"], dims="i")
    # Each row's entries side by side, so that a sparse matrix does not become a dense product.
    place = np.arange(len(row)) - np.searchsorted(row, row)
    columns, values = np.zeros((2, len(b), place.max() + 1))
    columns[row, place], values[row, place] = data["column"], data["a"]
    columns, values = (
        xr.DataArray(columns.astype(int), dims=["i", "t"]),
        xr.DataArray(values, dims=["i", "t"]),
    )

    model = linopy.Model()
    z = model.add_variables(0, 1, coords=[j], name="z")
    v = model.add_variables(0, coords=[k, j], mask=free, name="v")
    q = model.add_variables(0, 1, coords=[k], name="q")

    def times_a(labels):
        terms = labels.isel(j=columns).drop_vars("j")
        pair = xr.Dataset({"coeffs": values.where(terms >= 0, 0), "vars": terms}).rename(t="_term")
        return linopy.LinearExpression(pair, model)

    share, outside = v.labels.where(~inside, z.labels), z.labels.where(~inside, -1)
    sign = "=" if data["equal"] else "<="
    model.add_constraints(times_a(z.labels), sign, b)
    model.add_constraints(times_a(share) - q * b, sign, 0)
    if not data["equal"]:
        model.add_constraints(times_a(outside) - times_a(v.labels) + q * b <= b)
    own = v.to_linexpr().fillna(0)
    model.add_constraints(own + z * inside.astype(float) - q <= 0, mask=~zeroed)
    model.add_constraints(z - own >= 0, mask=free)
    model.add_constraints(z - own + q <= 1, mask=~inside)
    model.add_objective(
        (z * xr.DataArray(data["c"], coords=[j])).sum(), sense="max" if data["maximise"] else "min"
    )
    model.to_file(path, progress=False)


def pyomo(data, path):
    import pyomo.environ as pyo
    from pyomo.core.expr import LinearExpression

    cost, bound, matrix, lower, upper = scipy_model(data)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(cost)), bounds=lambda _, j: (0, None if bound[j] == np.inf else 1))
    x, starts, columns, values = (
        list(model.x.values()),
        matrix.indptr.tolist(),
        matrix.indices.tolist(),
        matrix.data.tolist(),
    )

    def row(_, i):
        part = slice(starts[i], starts[i + 1])
        body = LinearExpression(linear_coefs=values[part], linear_vars=[x[j] for j in columns[part]])
        return (
            body == upper[i]
            if lower[i] == upper[i]
            else body >= lower[i]
            if upper[i] == np.inf
            else body <= upper[i]
        )

    model.rows = pyo.Constraint(range(len(lower)), rule=row)
    objective = pyo.quicksum(c * x[j] for j, c in enumerate(data["c"].tolist()))
    model.objective = pyo.Objective(expr=objective, sense=pyo.maximize if data["maximise"] else pyo.minimize)
    model.write(path)


if __name__ == "__main__":
    peer, source, target = sys.argv[1:]
    {"highspy": highspy, "gurobipy": gurobipy, "linopy": linopy, "pyomo": pyomo}[peer](
        dict(np.load(source)), target
    )
