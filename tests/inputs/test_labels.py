"""Arrays with labels in `Instance.from_arrays`."""

import warnings

import numpy as np
import pytest

import lpccgen
from lpccgen import InputError, InputWarning
from tests.inputs.helpers import by_name
from tests.support import near, need

COLUMNS, ROWS = ["a", "b", "c"], ["cap", "mix"]
MATRIX = [[1, 2, 3], [4, 5, 6]]
BY_COLUMN = {
    "objective": [1, 2, 3],
    "lower": [0, -1, -2],
    "upper": [4, 5, 6],
    "integer": [True, False, False],
}
BY_ROW = {"row_lower": [-7, -8], "row_upper": [7, 8]}


@pytest.fixture
def pd():
    return need("pandas")


def build(**arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return lpccgen.Instance.from_arrays(sense="max", **arguments)


@pytest.mark.parametrize("kind", ["pandas", "xarray", "dict"])
@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_labels_does_not_matter(kind, seed, pd):
    rng = np.random.default_rng(seed)
    convert = {"pandas": lambda x: x, "dict": lambda x: x.to_dict() if x.ndim == 1 else x}.get(kind)
    convert = convert or need("xarray").DataArray
    given = {"matrix": pd.DataFrame(MATRIX, ROWS, COLUMNS).iloc[rng.permutation(2), rng.permutation(3)]}
    for vectors, names in ((BY_COLUMN, COLUMNS), (BY_ROW, ROWS)):
        given |= {key: pd.Series(x, names).iloc[rng.permutation(len(names))] for key, x in vectors.items()}
    given["matrix"] = given["matrix"].rename_axis(index="row", columns="column")
    common = {"variables": COLUMNS, "rows": ROWS, "conflicts": [["a", "b"]]}
    plain = build(matrix=MATRIX, **BY_COLUMN, **BY_ROW, **common)
    assert by_name(build(**{key: convert(x) for key, x in given.items()}, **common)) == by_name(plain)


@pytest.mark.parametrize("variables", [None, ["a", "b"]])
def test_the_better_item_is_chosen(variables, pd):
    instance = build(
        objective=pd.Series({"b": 2, "a": 1}),
        matrix=pd.DataFrame([[1, 1]], columns=["a", "b"], index=["cap"]),
        row_upper=1,
        variables=variables,
        conflicts=pd.DataFrame({"one": ["a"], "other": ["b"]}),
    )
    assert lpccgen.solve(instance).values == {"a": near(0), "b": near(1)}
    assert instance.sets.lists() == [[0, 1]]


def test_calls_that_go_by_position(pd):
    table = pd.DataFrame({"name": COLUMNS, "cost": [3, 1, 2], "weight": [4, 5, 6]})
    for part in (
        table,
        table[table.cost > 1],
        table.sort_values("cost"),
        table.set_index("name", drop=False),
    ):
        instance = build(objective=part.cost, matrix=[part.weight], row_upper=9, variables=part.name)
        assert by_name(instance)["rows"]["r0"][1] == dict(zip(part.name, part.weight, strict=True))
        assert instance.objective.tolist() == part.cost.tolist()
    costs = pd.Series({"b": 2, "a": 1})
    assert build(objective=costs).variables == ("x0", "x1")
    assert build(objective=costs, variables=["buy_b", "buy_a"]).objective.tolist() == [2, 1]
    with pytest.warns(InputWarning, match="take 'b' for 'p'"):
        lpccgen.Instance.from_arrays(sense="max", objective=costs, variables=["p", "q"])


def test_numbers_out_of_order_are_matched_to_those_in_order(pd):
    instance = build(objective=pd.Series([3, 1, 2]).sort_values(), matrix=pd.DataFrame(MATRIX), row_upper=1)
    assert instance.objective.tolist() == [3, 1, 2]


def test_a_dictionary_may_leave_out_defaults():
    instance = build(objective={"b": 2, "a": 1}, upper={"a": 3})
    assert (instance.variables, instance.upper.tolist()) == (("b", "a"), [np.inf, 3])


def test_labels_that_cannot_be_matched_are_refused(pd):
    series, both = pd.Series, {"variables": ["a", "b"]}
    for arguments, words in [
        (both | {"objective": series({"b": 2, "c": 1})}, "'c' is not among"),
        (both | {"objective": [1, 2], "upper": series({"a": 1})}, "no entry for 'b'"),
        (both | {"objective": series([1, 2], ["a", "a"])}, "comes twice"),
        (both | {"objective": {"c": 1}}, "'c' is not among"),
        (both | {"objective": [1, 2], "conflicts": {"a": ["b"]}}, "dictionary"),
        ({"objective": series([1, 2], [1, 0]), "matrix": [[1, 2]]}, "out of order"),
        ({"objective": series([1, 2]), "matrix": pd.DataFrame([[1, 2]], columns=[1, 0])}, "out of order"),
        (
            {"objective": series({"b": 2, "a": 1}), "upper": series({"a": 2, "b": 1}), "lower": [0, 1]},
            "orders",
        ),
        ({"objective": [1, 2], "upper": {"a": 1}}, "needs names"),
    ]:
        with pytest.raises(InputError, match=words):
            build(**arguments)


def test_a_followers_costs_go_by_label(pd):
    both = build(objective=[0, 1], matrix=[[-1, 1]], row_lower=0, upper=[2, 5], variables=["x", "y"])
    follower = {"sense": "min", "variables": pd.Series({"y": 1}), "constraints": pd.Index(["r0"])}
    assert lpccgen.solve(lpccgen.read(both, follower=follower)).objective == near(2)
