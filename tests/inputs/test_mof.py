"""MathOptFormat: samples with known optima, each kind of condition, and damaged files."""

import gzip
import itertools
import json
import math
import random

import pytest

import lpccgen
from lpccgen.core.errors import InputError
from tests.inputs.helpers import by_name, changed, read_noting
from tests.inputs.test_nl import gurobi_on_sos1
from tests.support import DATA, near

SAMPLES = DATA / "sources" / "mof"
OPTIMA = {"complements": -8.5, "indicator": 14, "semi": 12.5, "sos": 15}
X, Y = ({"type": "Variable", "name": name} for name in "xy")


def vector(*components):
    """Each component is a variable, its coefficient and a constant."""
    terms = [
        {"output_index": k, "scalar_term": {"variable": name, "coefficient": factor}}
        for k, (name, factor, _) in enumerate(components, 1)
    ]
    return {"type": "VectorAffineFunction", "terms": terms, "constants": [c[2] for c in components]}


def model(*constraints, sense="max", objective=X):
    return json.dumps(
        {
            "variables": [{"name": "x"}, {"name": "y"}],
            "objective": {"sense": sense, "function": objective},
            "constraints": [
                {"function": f, "set": {"type": kind, **fields}} for f, kind, fields in constraints
            ],
            "version": {"minor": 7, "major": 1},
        }
    )


def between(function, lower, upper):
    return function, "Interval", {"lower": lower, "upper": upper}


@pytest.mark.parametrize("name", OPTIMA)
def test_samples_have_their_optima(name, tmp_path, save):
    instance = lpccgen.read(path := SAMPLES / f"{name}.mof.json")
    assert lpccgen.solve(instance).objective == near(OPTIMA[name])
    assert gurobi_on_sos1(instance, tmp_path) == near(OPTIMA[name])
    for other in ("m.mof.json.gz", "m.json", "m"):
        assert by_name(lpccgen.read(save(gzip.compress(path.read_bytes()), other))) == by_name(instance)


@pytest.mark.parametrize(
    ("lower", "upper"), [(0, math.inf), (-1, math.inf), (-math.inf, 2), (0, 2), (2, 2), (-math.inf, math.inf)]
)
def test_mixed_complementarity_point_by_point(read, lower, upper):
    for x, f in itertools.product({max(lower, -1), min(max(lower, 1), upper), min(upper, 2)}, (-1, 0, 1)):
        fixed = (vector(("x", 1, -x), ("y", 2, -3 - f)), "Zeros", {"dimension": 2})
        pair = (vector(("y", 2, -3), ("x", 1, 0)), "Complements", {"dimension": 2})
        status = lpccgen.solve(read(model(pair, fixed, between(X, lower, upper)), "m.mof.json")).status
        holds = f == 0 or x == (lower if f > 0 else upper)
        assert status == ("optimal" if holds else "infeasible"), (x, f)


def test_expressions_in_a_set_and_bounds_on_a_semicontinuous_variable(read):
    members = (vector(("x", 1, -2), ("y", 3, 0)), "SOS1", {"weights": [2, 1]})
    assert lpccgen.solve(read(model(members, between(Y, 1, 2)), "m.mof.json")).values["x"] == near(2)
    semi = (X, "Semicontinuous", {"lower": 3, "upper": 8})
    for bounds, sense, best in (((1, 5), "min", 3), ((1, 5), "max", 5), ((-4, 2), "max", 0)):
        assert lpccgen.solve(read(model(semi, between(X, *bounds), sense=sense), "m.json")).objective == near(
            best
        )


PAIR = vector(("x", 1, 0), ("y", 2, 0))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ((SAMPLES / "cone.mof.json").read_text(), r"constraint 1 \('cone'\): the set 'SecondOrderCone'"),
        (changed(model(), '"major": 1', '"major": 2'), "only version 1"),
        (changed(model(), '"y"', '"x"'), "two variables are named 'x'"),
        (model(objective=PAIR), "objective: it is a vector"),
        (model(objective={"type": "ScalarCubicFunction"}), "objective: the function 'ScalarCubic"),
        (model(between({"type": "Variable", "name": "z"}, 0, 1)), "constraint 1: 'z' is not a variable"),
        (model(between(X, math.nan, 1)), "no number 'lower'"),
        (model((PAIR, "Complements", {"dimension": 2})), "second half of Complements must be a bare"),
        (model((PAIR, "Zeros", {"dimension": 3})), "2 components, but its set has 3"),
        (model((PAIR, "SOS2", {"weights": [1, 1]})), "do not give one order"),
        (
            model((PAIR, "Indicator", {"activate_on": "one", "set": {"type": "EqualTo", "value": 1}})),
            "not binary",
        ),
        (model((X, "Semicontinuous", {"lower": -1, "upper": 1})), "no negative end"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(save, text, message):
    with pytest.raises(InputError, match=message):
        read_noting(save(text, "m.mof.json"))


def slots(node):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(child, dict | list):
            yield from slots(child)


@pytest.mark.parametrize("name", OPTIMA)
def test_damage_gives_the_right_model_or_a_refusal(save, name):
    """A lost key or a value of no use must never give another model. Another number may, with no crash."""
    text, rng = (SAMPLES / f"{name}.mof.json").read_text(), random.Random(name)
    right, refused = by_name(read_noting(save(text, "m.mof.json"))[0]), 0
    for _ in range(150):
        table = json.loads(text)
        node, key = rng.choice(list(slots(table)))
        is_valid = rng.random() < 0.3
        node[key] = rng.choice(
            [0, -1, 1e308, math.inf, [], "x"] if is_valid else [None, math.nan, {}, [[]], True, 10**400]
        )
        if isinstance(node, dict) and key != "name" and rng.random() < 0.2:
            del node[key]
        elif key in ("lower", "upper") and node[key] is None:
            is_valid = True  # an infinite side
        try:
            instance, _ = read_noting(save(json.dumps(table), "m.mof.json"))
        except InputError:
            refused += 1
        else:
            assert is_valid or by_name(instance) == right, key
    assert refused > 100


@pytest.mark.parametrize(
    ("kind", "fields", "norm"),
    [
        ("NormOneCone", {}, sum),
        ("NormInfinityCone", {}, max),
        ("NormCone", {"p": 1}, sum),
        ("NormCone", {"p": None}, max),
    ],
)
def test_a_norm_cone_point_by_point(read, kind, fields, norm):
    """The least x with 2 x - 1 >= the norm of (y - 3, -2 y, 1), beside a cone that only asks for x >= 0."""
    cone = vector(("x", 2, -1), ("y", 1, -3), ("y", -2, 0), ("y", 0, 1)), kind, {"dimension": 4, **fields}
    bare = {"type": "VectorOfVariables", "variables": ["x"]}, kind, {"dimension": 1, **fields}
    for y in (-2, 0.5, 1, 4):
        instance = read(model(bare, cone, between(Y, y, y), sense="min"), "m.mof.json")
        assert lpccgen.solve(instance).objective == near((norm([abs(y - 3), abs(2 * y), 1]) + 1) / 2)


def test_a_curved_norm_is_refused(read):
    with pytest.raises(InputError, match="the 3-norm has no exact linear form"):
        read(model((vector(("x", 1, 0), ("y", 1, 0)), "NormCone", {"dimension": 2, "p": 3})), "m.mof.json")
