from dataclasses import replace

import pytest

import lpccgen
from lpccgen.inputs.families import Recipe
from tests import oracle
from tests.solvers import SOLVERS
from tests.support import EXPECTED, near, reference

AWKWARD = [
    *(
        "x[1]",
        "x(1)",
        "x_1_",
        "a b",
        "a_b",
        "e",
        "e1",
        "E9",
        "inf",
        "infinity",
        "nan",
        "end",
        "End",
        "min",
        "max",
    ),
    *(
        "st",
        "s.t.",
        "free",
        "bounds",
        "sos",
        "S1",
        "NAME",
        "OBJSENSE",
        "MARKER",
        "'MARKER'",
        "RHS",
        "BND",
        "RNG",
    ),
    *(
        "Constant",
        "obj",
        "b0",
        "q0",
        "v0_1",
        "ub0",
        "pick0",
        "cut0",
        "i0r0",
        "set0",
        "1st",
        ".5",
        "$x",
        "a:b",
        "a+b",
    ),
    *(
        "größe",
        "変数",
        "l" * 300,
        "l" * 301,
        "two\nlines",
        "\\ comment",
        "* comment",
        "x<=1",
        "a(),._#${}@'",
        "gen",
        "Rgc",
    ),
]


def renamed(instance, first):
    names = [AWKWARD[(first + k) % len(AWKWARD)] for k in range(len(instance.variables))]
    return replace(
        instance, name="NAME\n* odd $name", variables=tuple(names), rows=tuple(names[: len(instance.rows)])
    )


def assert_solves(solver, instance, variant, expected, folder, compress, **options):
    """`expected` is the value as a minimum."""
    model = lpccgen.formulate(instance, variant, **options)
    for suffix in ("mps", "lp"):
        minimize = suffix == "mps" and solver in ("cbc", "glpk")
        lpccgen.write(model, path := folder / f"model.{suffix}{'.gz' * compress}", minimize=minimize)
        sign = 1 if minimize else instance.sign
        assert sign * SOLVERS[solver](path, folder / "model.sol") == near(expected), (
            variant,
            suffix,
            instance.variables,
        )


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_random_instances_with_awkward_names(solver, tmp_path):
    for seed in range(len(AWKWARD) // 3):
        instance = renamed(oracle.random_instance(seed, integers=True), 3 * seed)
        optimum, graph = oracle.optimum(instance), oracle.conflict_graph(instance)
        expected = {
            "mip": optimum,
            "er-ee": oracle.hull_bound(instance, [([i], [j]) for i, j in graph.edges]),
        }
        # CBC's branching on SOS sets is wrong where a member can be negative.
        if solver not in ("highs", "glpk") and (solver != "cbc" or (instance.lower >= 0).all()):
            expected["sos1"] = optimum
        for variant, value in expected.items():
            assert_solves(solver, instance, variant, value, tmp_path, seed % 2)
        assert_solves(solver, instance, "er-vc-cuts", optimum, tmp_path, seed % 2, binary_q=True)


@pytest.mark.parametrize("solver", SOLVERS)
def test_reference_instances(solver, tmp_path):
    for name in (
        "figure1",
        "integer_and_ranges",
        "nonpositive_variable",
        "positive_lower_bound",
        "unbounded_members",
    ):
        instance = lpccgen.read(reference(name))
        for variant in ("lp", "er-vc"):
            assert_solves(solver, instance, variant, instance.sign * EXPECTED[name][variant], tmp_path, False)
        if solver not in ("highs", "glpk") and (solver != "cbc" or name == "figure1"):
            assert_solves(
                solver, instance, "sos1", instance.sign * EXPECTED[name]["optimum"], tmp_path, False
            )


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_dense_graph_whose_rows_have_lines_without_terms(solver, tmp_path):
    instance = Recipe("cmkpc", {"n": 24, "m": 2, "density": 0.93}).draw(0)
    assert_solves(solver, instance, "er-vc", oracle.value(instance, "er-vc", literal=True), tmp_path, False)
    assert "\n  \n" in (tmp_path / "model.lp").read_text()


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_rows_empty_rows_and_unbounded_integers(solver, tmp_path):
    common = {"sense": "max", "objective": [1, 2, 0], "conflicts": [(0, 1)], "constant": -4}
    assert_solves(solver, lpccgen.Instance.from_arrays(**common, upper=3), "lp", -5, tmp_path, False)
    instance = lpccgen.Instance.from_arrays(
        **common, matrix=[[0, 0, 0], [1, 1, 0]], row_upper=[1, 7.5], integer=True
    )
    assert_solves(solver, instance, "mip", -10, tmp_path, False)
    assert_solves(solver, instance, "er-vc", -11, tmp_path, False)
