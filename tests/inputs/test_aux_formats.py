"""A follower is found, and checked in one way, whatever the format of its model."""

import gzip
import json

import pytest

import lpccgen
from lpccgen import InputError, InputWarning
from tests.inputs.helpers import read_noting
from tests.support import DATA, near

SAMPLES = DATA / "sources" / "misread"
LP, SECTIONS = ((SAMPLES / f"bilevel_in_lp.{suffix}").read_text() for suffix in ("lp", "aux"))
NAMED, INDEXED = "N 1 M 1 LC buy LR least LO 1 OS 1", "N 1 M 1 LC 0 LR 0 LO 1 OS 1"
FOLLOWER = {"sense": "min", "variables": {"buy": 1}, "constraints": ["least"]}
TOML = """sense = "max"
variables = { buy = { upper = 8, objective = 2 }, quota = { upper = 3, objective = -1 } }
constraints = [{ name = "least", terms = { buy = 1, quota = -1 }, lower = 0 }]
"""
NL = (
    "g3 1 1 0\n2 1 1 0 0\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n2 2\n5 5\n0 0 0 0 0\nC0\nn0\nO0 1\nn0\n"
    "r\n2 0\nb\n0 0 8\n0 0 3\nJ0 2\n0 1\n1 -1\nG0 2\n0 2\n1 -1\n"
)


def mof(*more):
    def affine(**terms):
        listed = [{"variable": name, "coefficient": a} for name, a in terms.items()]
        return {"type": "ScalarAffineFunction", "terms": listed, "constant": 0}

    bounds = [
        {"function": {"type": "Variable", "name": name}, "set": {"type": "Interval", "lower": 1, "upper": up}}
        for name, up in (("buy", 8), ("quota", 3))
    ]
    least = {"name": "least", "function": affine(buy=1, quota=-1), "set": {"type": "GreaterThan", "lower": 0}}
    return json.dumps(
        {
            "version": {"major": 1, "minor": 7},
            "variables": [{"name": "buy"}, {"name": "quota"}],
            "objective": {"sense": "max", "function": affine(buy=2, quota=-1)},
            "constraints": [*bounds, least, *more],
        }
    )


def best(path, **keywords):
    return lpccgen.solve(lpccgen.read(path, **keywords)).objective


@pytest.mark.parametrize(("name", "optimum"), [("bilevel_in_lp", 3), ("mibs_lp", -2)])
def test_samples(name, optimum):
    instance, notes = read_noting(SAMPLES / f"{name}.lp")
    assert (lpccgen.solve(instance).objective, notes) == (near(optimum), [])


@pytest.mark.parametrize("aux", [SECTIONS, NAMED, INDEXED], ids=["sections", "names", "indices"])
def test_an_lp_file_keeps_its_follower(aux, save):
    model = save(gzip.compress(LP.encode()), "a.lp.gz")
    assert best(model, aux=save(aux, "other.aux")) == near(3)
    save(gzip.compress(aux.encode()), "a.aux.gz")
    assert (best(model), best(model, aux=False)) == (near(3), near(16))


def test_indices_that_may_be_those_of_an_mps_file_are_doubted(save):
    save(INDEXED, "a.aux"), save("NAME", "a.mps")
    with pytest.warns(InputWarning, match="a.mps.*the follower buy"):
        lpccgen.read(save(LP, "a.lp"))


def test_gurobis_slack_of_a_range_is_the_followers(save):
    save(NAMED, "a.aux")
    ranged = LP.replace("quota >= 0", "quota + Rgleast = 20").replace("Bounds", "Bounds\n Rgleast <= 20")
    assert best(save(ranged, "a.lp")) == near(3)


@pytest.mark.parametrize(
    ("text", "name"), [(TOML, "a.toml"), (mof(), "a.mof.json"), (NL, "a.nl")], ids=range(3)
)
def test_other_formats_take_names_and_refuse_indices(text, name, save):
    save("buy\nquota\n", "a.col"), save("least\ngain\n", "a.row"), save(NAMED, "a.aux")
    model = save(text, name)
    assert best(model) == near(3)
    save(INDEXED, "a.aux")
    with pytest.raises(InputError, match="list names"):
        lpccgen.read(model)


def test_a_saved_bilevel_program_keeps_its_own_follower(save, tmp_path):
    save(NAMED, "a.aux")
    lpccgen.save(lpccgen.read(save(LP, "a.lp")), tmp_path / "a.json")
    with pytest.warns(InputWarning, match="a follower of its own"):
        assert best(tmp_path / "a.json") == near(3)


PAIR = {
    "function": {"type": "VectorOfVariables", "variables": ["quota", "buy"]},
    "set": {"type": "Complements", "dimension": 2},
}


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        *(
            (LP.replace("End", f"General Constraints\n g: {general}\nEnd"), "a.lp", "in a general constraint")
            for general in (
                "quota = ABS ( buy )",
                "buy = MAX ( quota , 2 )",
                "quota = PWL ( buy ) : (0, 0) (1, 2) (8, 3)",
            )
        ),
        (LP.replace("End", "Semi-continuous\n buy\nEnd"), "a.lp", "semi-continuous"),
        (mof(PAIR), "a.mof.json", "complemented"),
        (
            TOML.replace("0 }]", '0 }, { terms = { quota = 1 }, complements = "buy" }]'),
            "a.toml",
            "complemented",
        ),
    ],
    ids=range(6),
)
def test_every_route_refuses_the_same_followers(text, name, words, save):
    model = save(text, name)
    for path, keywords in [
        (model, {"aux": save(NAMED, "other.aux")}),
        (model, {"follower": FOLLOWER}),
        (lpccgen.read(model), {"follower": FOLLOWER}),
    ]:
        with pytest.raises(InputError, match=f"the follower's variable 'buy' is {words}"):
            lpccgen.read(path, **keywords)
