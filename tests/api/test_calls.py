import inspect
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import lpccgen
from lpccgen.cli.arguments import parse
from lpccgen.core.catalogue import VARIANTS
from tests import oracle
from tests.support import near, record


@pytest.fixture
def knapsack():
    return lpccgen.draw("cmkpc", n=np.int64(8), m=2, density=np.float64(0.4), seed=np.int32(3))


def pair(**changes):
    """The optimum is 3, at end = 1."""
    given = {
        "sense": "max",
        "objective": [2, 3],
        "upper": 1,
        "conflicts": [(0, 1)],
        "variables": ["a b", "end"],
    }
    return lpccgen.Instance.from_arrays(**given | changes)


def test_draw_and_save_give_the_suites_instance(knapsack, out, tmp_path):
    (tmp_path / "suite.toml").write_text('[[family]]\nkind="cmkpc"\nn=8\nm=2\ndensity=0.4\nseed=3')
    manifest = lpccgen.generate(tmp_path / "suite.toml", out, variant=["lp"])
    lpccgen.save(knapsack, tmp_path / "own.json")
    assert (tmp_path / "own.json").read_bytes() == (out / manifest.instances[0].path).read_bytes()
    assert lpccgen.read(tmp_path / "own.json").name == knapsack.name
    assert repr(manifest) == "<Manifest: 2 files of 1 instance>"


@pytest.mark.parametrize(("variant", "options"), [
    *((v, {}) for v in ("lp", "mip", "er-ee", "er-vc-cuts", "projected")),
    ("er-vc", {"level": np.int64(2)}),
    ("er-vc", {"binary_q": np.True_, "cutoff": np.float32(1)}),
])  # fmt: skip
def test_solve_agrees_with_the_written_file(knapsack, variant, options, tmp_path):
    model = lpccgen.formulate(replace(knapsack, constant=7.0), variant, **options)
    lpccgen.write(model, tmp_path / "model.mps")
    result = lpccgen.solve(model)
    assert result.objective == result.bound == near(-oracle.file_value(tmp_path / "model.mps"))
    assert knapsack.objective @ [result.values[v] for v in knapsack.variables] + 7 == near(result.objective)


@pytest.mark.filterwarnings("ignore::lpccgen.InputWarning")
@pytest.mark.parametrize(("variant", "unit"), list(product(VARIANTS, [1, 1e-7, 1e5])))
def test_values_have_the_users_names_and_units(variant, unit):
    result = lpccgen.solve(lpccgen.formulate(pair(upper=unit, objective=[2 / unit, 3 / unit]), variant))
    only_cuts = variant in ("cliques", "projected", "sdp-cuts")
    is_bare = variant == "lp" or (unit < 1 and only_cuts)  # no cut is that small
    assert result.objective == near(5 if is_bare else 3)
    assert result.values["end"] / unit == near(1) and list(result.values) == ["a b", "end"]
    assert bool(result.violations) == is_bare


def test_a_solution_that_breaks_a_conflict_is_overruled():
    model = lpccgen.formulate(pair(), "mip")
    leaky = replace(model, columns=replace(model.columns, integer=np.zeros(4, dtype=bool)))
    leaky = replace(leaky, rows=replace(leaky.rows, upper=leaky.rows.upper + 0.1))
    result = lpccgen.solve(leaky)
    assert (result.objective, result.violations) == (near(3), [])


@pytest.mark.parametrize("variant", ["lp", "mip", "sos1"])
def test_models_without_an_optimum(variant):
    infeasible = pair(matrix=[[1, 1]], row_lower=3)
    unbounded = pair(objective=[1, 1, 1], upper=[1, 1, np.inf], variables=None)
    for instance, status in ((infeasible, "infeasible"), (unbounded, "unbounded")):
        result = lpccgen.solve(lpccgen.formulate(instance, variant))
        assert (result.status, result.objective, result.values) == (status, None, {})
    assert lpccgen.solve(lpccgen.formulate(pair(), variant), time_limit=1e-9).status == "time_limit"


@pytest.mark.parametrize("name", [name for name in lpccgen.__all__ if name.islower()])
def test_every_argument_refuses_a_wrong_type(name, out):
    function = getattr(lpccgen, name)
    good = {"instance": pair(), "model": lpccgen.formulate(pair(), "lp"), "inputs": pair(), "variant": "lp"}
    good |= {"kind": "1r", "path": out / "a.json", "out": out}
    good |= {"folder": out, "files": "a.lp", "label": "mine"}
    parameters = inspect.signature(function).parameters
    needed = {k: good[k] for k, p in parameters.items() if k in good and p.default is not None}
    for keyword, wrong in product(parameters, [object(), [object()], b"x"]):
        with pytest.raises(TypeError, match="; give "):
            function(**needed | {keyword: wrong})
    assert not out.exists()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"variant": "mpi"}, "did you mean"),
        ({"variant": []}, "is empty"),
        ({"level": 1.5}, "whole number"),
        ({"jobs": 0}, "above 0"),
        ({"time_limit": np.nan}, "more than 0"),
        ({"timelimit": 1}, "did you mean 'time_limit'"),
    ],
)
def test_wrong_values_are_refused_with_a_mend(keywords, words, out):
    with pytest.raises((lpccgen.InputError, TypeError), match=words):
        lpccgen.generate(pair(), out, **keywords)


@pytest.mark.parametrize("name", ["generate", "verify"])
def test_every_option_is_a_keyword(name):
    options = vars(parse([name, "x"])).keys() - {"handler", "folder", "json"}  # a function prints nothing
    assert options <= inspect.signature(getattr(lpccgen, name)).parameters.keys()


def test_a_failing_generate_keeps_what_it_finished(out, tmp_path):
    lines = []
    with pytest.raises(lpccgen.InputError, match=r"(?s)no pool here.*holds 2 files"):
        lpccgen.generate(pair(), out, variant="projected,lp", rounds=0, pool=tmp_path, progress=lines.append)
    assert {file["variant"] for file in record(out, "manifest")["files"]} == {"lp"}
    assert lines[-1] == "Writing 2 of 2"


def test_replacing_an_instance_warns(out):
    lpccgen.generate(pair(), out, variant="lp")
    with pytest.warns(lpccgen.InputWarning, match="was replaced"):
        lpccgen.generate(pair(upper=2), out, variant="lp")


def test_a_read_solution_says_what_it_violates(out, tmp_path):
    lpccgen.generate(pair(variables=["a", "b"]), out, variant="lp")
    (tmp_path / "both.sol").write_text("# Objective value = 5\na 1\nb 1\n")
    result = lpccgen.read_solution(out, tmp_path / "both.sol")
    assert repr(result) == "<Result 'instance': violated, objective 5 (max), 1 violation>"
    assert result.violations[0].startswith("conflicts")
