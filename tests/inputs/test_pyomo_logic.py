"""Pyomo's logical constraints, against Pyomo's own evaluation of every choice of truth values."""

import functools
import itertools
import random

import pytest

import lpccgen
from tests.inputs.test_pyomo import printed, solved

CHOICES = 4


def random_proposition(p, rng, leaves, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(leaves)
    kind = rng.choice(["lnot", "land", "lor", "xor", "implies", "equivalent", "exactly", "atleast", "atmost"])
    size = {"lnot": 1, "xor": 2, "implies": 2, "equivalent": 2}.get(kind) or rng.randint(1, 4)
    parts = [random_proposition(p, rng, leaves, depth - 1) for _ in range(size)]
    if kind in ("exactly", "atleast", "atmost"):
        parts.insert(0, rng.randint(0, size))
    return getattr(p, kind)(*parts)


def random_model(p, seed):
    """Each choice switches a flow on or off. One rule always holds, and one only while the first is on."""
    rng, m = random.Random(seed), p.ConcreteModel()
    m.flow = p.Var(range(CHOICES), bounds=(0, None))
    m.switch = p.Disjunction(range(CHOICES), rule=lambda m, k: [[m.flow[k] == 1], [m.flow[k] == 0]])
    m.hidden = p.BooleanVar(range(2))
    m.hidden[0].fix(rng.random() < 0.5)
    on = [m.switch[k].disjuncts[0] for k in range(CHOICES)]
    free = [*(disjunct.indicator_var for disjunct in on), m.hidden[1]]
    leaves = [*free, m.hidden[0]]
    m.always = p.LogicalConstraint(expr=random_proposition(p, rng, leaves, 3))
    on[0].only_here = p.LogicalConstraint(expr=random_proposition(p, rng, leaves, 2))
    m.o = p.Objective(expr=sum(rng.choice([-1, 1]) * 2**k * m.flow[k] for k in range(CHOICES)))
    return m, free, lambda: m.always() and (not free[0].value or on[0].only_here())


def enumerated(m, free, holds):
    values = []
    for truths in itertools.product([False, True], repeat=len(free)):
        for boolean, truth in zip(free, truths, strict=True):
            boolean.value = truth
        m.flow.set_values({k: int(truths[k]) for k in range(CHOICES)})
        if holds():
            values.append(m.o())
    return min(values, default=None)


@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 80), marks=pytest.mark.slow)])
def test_random_propositions_agree_with_enumeration(p, seeds):
    statuses = set()
    for seed in seeds:
        least = enumerated(*random_model(p, seed))
        m, _, holds = random_model(p, seed)
        before = printed(m)
        result = lpccgen.solve(lpccgen.read(m))
        assert printed(m) == before
        assert result.status == ("infeasible" if least is None else "optimal"), seed
        statuses.add(result.status)
        if least is not None:
            result.assign_to(m)
            assert [result.objective, m.o()] == pytest.approx([least] * 2, abs=1e-6), seed
            assert holds(), seed
        else:
            named = [*result.explanation["rows"], *result.explanation["variables"]]
            assert all(m.find_component(name) is not None for name in named), seed
    assert statuses == {"optimal", "infeasible"}


def plant(p):
    m = p.ConcreteModel()
    m.built, m.permit, m.spare = p.Var(within=p.Binary), p.BooleanVar(), p.BooleanVar()
    m.is_built = p.BooleanVar()
    m.is_built.associate_binary_var(m.built)
    m.needs_permit = p.LogicalConstraint(expr=m.is_built.implies(m.permit))
    m.o = p.Objective(expr=5 * m.built, sense=p.maximize)
    return m


def test_a_boolean_shares_its_binarys_column_and_gets_its_value(p):
    result = solved(m := plant(p))
    assert result.values == {"built": 1, "permit": 1}
    assert (m.is_built.value, m.permit.value, m.spare.value) == (True, True, None)


def test_and_or_and_xor_inside_another_operation_need_no_conflicts(p):
    m = plant(p)
    m.nested = p.LogicalConstraint(expr=(m.spare & ~m.permit).implies(p.xor(m.spare, m.is_built | m.permit)))
    assert len(lpccgen.read(m).conflicts) == 0


def test_an_explanation_names_the_logical_constraints(p):
    m = plant(p)
    m.both = p.LogicalConstraint(expr=p.land(m.is_built, ~m.permit))
    assert sorted(lpccgen.solve(lpccgen.read(m)).explanation["rows"]) == ["both", "needs_permit"]


def test_a_boolean_that_is_fixed_without_its_binary_is_refused(p):
    m = plant(p)
    m.is_built.fix(False)
    with pytest.raises(lpccgen.InputError, match="'is_built' is fixed, and its binary 'built' is not"):
        lpccgen.read(m)


def test_no_binary_is_added_to_a_model_that_pyomo_has_made_linear(p):
    (m := plant(p)).needs_permit.deactivate()  # transforming it would need SymPy
    p.TransformationFactory("core.logical_to_linear").apply_to(m)
    m.needs_permit.activate()
    m.later = p.LogicalConstraint(expr=m.spare)
    variables = len(list(m.component_data_objects(p.Var)))
    assert solved(m).objective == 5
    assert len(list(m.component_data_objects(p.Var))) == variables
    assert (m.permit.value, m.spare.value) == (True, True)


def test_too_deep_a_proposition_is_refused_by_name(p):
    m = plant(p)
    m.deep = p.LogicalConstraint(expr=functools.reduce(p.xor, [m.permit] * 2000))
    with pytest.raises(lpccgen.InputError, match="'deep' is nested too deeply"):
        lpccgen.read(m)
