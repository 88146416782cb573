"""linopy and PyPSA models, against linopy's own solves."""

import re

import numpy as np
import pytest

import lpccgen
from lpccgen import InputError
from tests.support import ROOT, need

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::FutureWarning")]


def solve(model):
    assert model.solve("highs", output_flag=False, mip_rel_gap=0) == ("ok", "optimal")
    return model


def transport(sense="min", freeze=False, scaling=1, demand=1.0, cost=1.0):
    linopy, xr, random = need("linopy"), need("xarray"), np.random.default_rng(1)
    coords = {"t": [10, 20, 30], "site": ["a", "b c"]}

    def drawn(low, high):
        return xr.DataArray(random.uniform(low, high, (3, 2)), coords)

    m, mask = linopy.Model(), drawn(0, 1).copy(data=[[True, True], [True, False], [True, True]])
    m.add_variables(0, 1, name="removed")
    x = m.add_variables(0, drawn(5, 6), name="x", mask=mask, scaling=scaling)
    y = m.add_variables(0, 30, coords=[x.indexes["site"], x.indexes["t"]], name="y")
    m.remove_variables("removed")
    total = m.add_variables(name="total")
    m.add_constraints(x + y >= demand * drawn(2, 9), name="need", mask=mask, freeze=freeze, scaling=scaling)
    m.add_constraints(x.sum("site") <= 4, name="cap", freeze=freeze)
    m.add_constraints(y.sum() - total == 1, name="sum", freeze=freeze)
    m.add_constraints(y.sum("t") <= np.inf, name="idle", freeze=freeze)
    costs = (cost * drawn(1, 2) * x).sum() + (drawn(3, 4) * y).sum() + 0.5 * total
    m.add_objective(costs if sense == "min" else -costs, sense=sense)
    return m


@pytest.mark.parametrize(("sense", "freeze", "scaling"), [("min", False, 1), ("max", True, 8)])
def test_the_model_ends_as_after_its_own_solve(sense, freeze, scaling):
    ours, theirs = transport(sense, freeze, scaling), solve(transport(sense, freeze, scaling))
    instance = lpccgen.read(ours)
    need("linopy.testing").assert_model_equal(ours, transport(sense, freeze, scaling))
    assert {"x[10,b c]", "y[b c,10]", "total"} < set(instance.variables)
    assert "x[20,b c]" not in instance.variables
    lpccgen.solve(instance, duals=True).assign_to(ours)
    assert (ours.status, ours.termination_condition) == ("ok", "optimal")
    assert ours.objective.value == pytest.approx(theirs.objective.value)
    close = need("xarray").testing.assert_allclose
    close(ours.solution, theirs.solution)
    close(ours.dual, theirs.dual)
    lpccgen.solve(instance).assign_to(ours)
    assert "dual" not in ours.constraints["cap"].data


def test_a_result_of_another_model_is_refused():
    result, larger = lpccgen.solve(lpccgen.read(transport())), transport()
    larger.add_variables(0, 1, name="more")
    for other, message in ((larger, "no value for 'more'"), (transport(demand=2), "violates 'need")):
        with pytest.raises(InputError, match=f"not of this linopy model.*{message}"):
            result.assign_to(other)
        assert other.status == "initialized"
    with pytest.raises(InputError, match="the model has no 'more'"):
        lpccgen.solve(lpccgen.read(larger)).assign_to(transport())
    with pytest.warns(UserWarning, match="another model"):
        result.assign_to(transport(cost=2))


def test_indices_are_paired_across_the_order_of_dimensions():
    m, pd = need("linopy").Model(), need("pandas")
    i, j = pd.RangeIndex(2, name="i"), pd.RangeIndex(2, name="j")
    m.add_variables(0, 1, coords=[i, j], name="x")
    m.add_variables(0, 1, coords=[j[::-1], i], name="y")
    instance = lpccgen.read(m, conflicts=[("x", "y")])
    found = {tuple(instance.variables[k] for k in pair) for pair in instance.sets.lists()}
    assert found == {(f"x[{a},{b}]", f"y[{b},{a}]") for a in (0, 1) for b in (0, 1)}
    with pytest.raises(InputError, match=re.escape("x[20,b c]")):
        lpccgen.read(transport(), conflicts=[("x", "y")])


def test_discrete_parts():
    m, pd, xr = need("linopy").Model(), need("pandas"), need("xarray")
    k = pd.Index([3, 2, 1], name="k")
    one, two = (m.add_variables(0, 1, coords=[k], name=name) for name in ("one", "two"))
    m.add_sos_constraints(one, 1, "k")
    m.add_sos_constraints(two, 2, "k")
    gapped = m.add_variables(2, 5, name="gapped", semi_continuous=True)
    whole = m.add_variables(0, 2.5, name="whole", integer=True)
    on = m.add_variables(coords=[k], name="on", binary=True)
    flow = m.add_variables(0, 10, coords=[k], name="flow")
    m.add_constraints(gapped <= 1.5)
    m.add_indicator_constraints(on, 0, flow <= 1, name="closed")
    gains, fees = xr.DataArray([4, 1, 3], [k]), xr.DataArray([2, 20, 8], [k])
    m.add_objective((gains * (one + two) + flow - fees * on).sum() + gapped + whole, sense="max")
    lpccgen.solve(lpccgen.read(m), all_columns=True).assign_to(m)
    assert m.objective.value == pytest.approx(4 + 5 + (8 + 1 + 2) + 0 + 2)
    assert on.solution.values == pytest.approx([1, 0, 1])


def test_a_quadratic_objective_is_exact_or_refused():
    m = need("linopy").Model()
    x, y = m.add_variables(0, 4, name="x"), m.add_variables(0, 4, name="y")
    on = m.add_variables(name="on", binary=True)
    m.add_objective(3 * x * on - x - 5 * on, sense="max")
    lpccgen.solve(lpccgen.read(m)).assign_to(m)
    assert m.objective.value == pytest.approx(3)
    m.add_constraints(x + y <= 5)
    m.add_constraints(on <= x)
    m.add_objective(x * y, sense="max", overwrite=True)
    with pytest.raises(InputError, match="'x'"):
        lpccgen.read(m)


def test_the_page_agrees_with_binaries_and_with_their_lp():
    need("pypsa")
    page = (ROOT / "docs" / "pypsa.md").read_text()
    network, solving = re.findall(r"(?ms)^```python\n(.*?)^```", page)[:2]
    ours, theirs = {}, {}
    exec(network + solving, ours)
    exec(network, theirs)
    n, reference = ours["n"], theirs["n"]
    m = reference.optimize.create_model(include_objective_constant=False)
    store, dispatch = m["StorageUnit-p_store"], m["StorageUnit-p_dispatch"]
    assert solve(m).objective.value < n.objective - 1
    charging = m.add_variables(coords=store.coords, name="charging", binary=True)
    m.add_constraints(store <= 25 * charging)
    m.add_constraints(dispatch + 25 * charging <= 25)
    assert solve(m).objective.value == pytest.approx(n.objective)
    charging.fix()
    charging.relax()
    solve(m)
    reference.optimize.assign_solution()
    reference.optimize.assign_duals()
    reference.optimize.post_processing()
    for table, field in (("generators_t", "p"), ("storage_units_t", "p"), ("buses_t", "marginal_price")):
        found, expected = (getattr(each, table)[field].to_numpy() for each in (n, reference))
        assert found.size and found == pytest.approx(expected, abs=1e-6)
    assert n.buses_t.marginal_price["town"].min() < 0
