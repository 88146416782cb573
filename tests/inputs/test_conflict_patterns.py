"""Conflicts that are added by names and patterns."""

import json
import subprocess
import sys

import pytest

import lpccgen
from lpccgen import InputError, Instance

BATTERY = """max
 obj: 2 charge_1 + 3 discharge_1 + 5 charge_2 + discharge_2
st
 cap: charge_1 + discharge_1 + charge_2 + discharge_2 <= 9
bounds
 charge_1 <= 1
 discharge_1 <= 1
 charge_2 <= 1
 discharge_2 <= 1
end
"""
BOTH = [("charge_*", "discharge_*")]


def plain(names, **more):
    names = names.split()
    return Instance.from_arrays(sense="max", objective=[1] * len(names), upper=1, variables=names, **more)


def pairs(instance):
    return [" ".join(instance.variables[j] for j in members) for members in instance.sets.lists()]


@pytest.mark.parametrize(
    ("names", "conflicts", "expected"),
    [
        ("charge_1 discharge_1 recharge_1", BOTH, ["charge_1 discharge_1"]),
        ("a_charge a_discharge", [("*charge", "*discharge")], ["a_charge a_discharge"]),
        ("x1 x_neg1", [("x*", "x_neg*")], ["x1 x_neg1"]),
        ("c_a_b_1 d[a_b,1] c_e_2 d[e,2]", [("c_*_*", "d[*,*]")], ["c_e_2 d[e,2]", "c_a_b_1 d[a_b,1]"]),
        ("x[1] x[2] y[2] y[1] xx[1]", [("x", "y")], ["x[1] y[1]", "x[2] y[2]"]),
        ("b[1].x[2] b[1].y[2]", [("b[*].x", "b[*].y")], ["b[1].x[2] b[1].y[2]"]),
        ("a* b* a1 b1", [("a*", "b*")], ["a* b*"]),
        ("a?1 b.1 ax1 bx1", [("a?*", "b.*")], ["a?1 b.1"]),
        ("a1 b1", [("a*", "b*"), ("b1", "a1")], ["a1 b1"]),
        ("aba abba c", [("ab*ba", "c*")], ["abba c"]),
    ],
)
def test_pairs(names, conflicts, expected):
    instance = lpccgen.read(plain(names), conflicts=conflicts)
    assert pairs(instance) == expected
    assert pairs(lpccgen.read(instance, conflicts=conflicts)) == expected


@pytest.mark.parametrize(
    ("names", "conflict", "message"),
    [
        ("charge_1 discharge_1", ("chrage_*", "discharge_*"), "matches no variable.*names: 'charge_1'"),
        ("a1 a2 b1", ("a*", "b*"), "'a2' has no partner.*no variable 'b2'.*'b1'"),
        ("a1 b1 b2", ("a*", "b*"), "'b2' has no partner"),
        ("a1 b1", ("a*", "a*"), "'a1' with itself"),
        ("a1 b1", ("a1", "a1"), "'a1' with itself"),
        ("a1 b1", ("a*", "b1"), "equally many stars"),
        ("a1 b1", ("", "b1"), "matches no variable"),
        ("a" * 200 + " b", ("*a" * 30 + "*c*", "b"), "matches no variable"),
    ],
)
def test_refusals(names, conflict, message):
    with pytest.raises(InputError, match=message):
        lpccgen.read(plain(names), conflicts=[conflict])


@pytest.mark.parametrize("conflicts", ["ab", ("a1", "b1"), [("a1",)], [(0, 1)], {"a1": "b1"}])
def test_wrong_types(conflicts):
    with pytest.raises(TypeError, match="conflicts"):
        lpccgen.read(plain("a1 b1"), conflicts=conflicts)


def test_a_cover_is_kept_only_while_it_covers():
    instance = plain("a b c", conflicts=[("a", "b")], cover=["a"])
    assert lpccgen.read(instance, conflicts=[("a", "c")]).cover.tolist() == [0]
    with pytest.warns(UserWarning, match="cover"):
        assert lpccgen.read(instance, conflicts=[("b", "c")]).cover is None


def test_a_follower_and_its_added_columns_take_no_conflict():
    base = plain("x w y", matrix=[[1, 1, 1]], row_upper=2, rows=["cap"])
    follower = {"sense": "max", "variables": {"y": 1}, "constraints": ["cap"]}
    bilevel = lpccgen.read(base, follower=follower)
    assert pairs(lpccgen.read(bilevel, conflicts=[("x", "w")]))[-1] == "x w"
    with pytest.raises(InputError, match="'y' is a follower's"):
        lpccgen.read(bilevel, conflicts=[("x", "y")])
    with pytest.raises(InputError, match="conflict"):
        lpccgen.read(base, conflicts=[("x", "y")], follower=follower)
    with pytest.raises(InputError, match="matches no variable"):
        lpccgen.read(bilevel, conflicts=[("x", bilevel.variables[-1])])


def test_conflicts_come_before_products():
    instance = lpccgen.read(plain("a b c"), conflicts=[("a", "b")], products=[["a", "b", 5]])
    assert lpccgen.solve(instance).objective == pytest.approx(2)
    rewritten = lpccgen.read(plain("a b c", integer=True), products=[["a", "b", 5]])
    with pytest.raises(InputError, match="too late to add conflicts"):
        lpccgen.read(rewritten, conflicts=[("a", "c")])


def test_a_suite_is_refused(tmp_path):
    suite = tmp_path / "suite.toml"
    suite.write_text('[[family]]\nkind = "cmkpc"\nn = 4\nm = 1\ndensity = 0.5\n')
    with pytest.raises(InputError, match="leave out --conflict"):
        lpccgen.generate(suite, tmp_path / "out", conflicts=BOTH)


def test_the_command_and_generate(tmp_path):
    path = tmp_path / "battery.lp"
    path.write_text(BATTERY)
    command = [sys.executable, "-m", "lpccgen", "solve", path, "--json", "--conflict", *BOTH[0]]
    assert json.loads(subprocess.check_output(command))["objective"] == pytest.approx(8)
    for k, given in enumerate([path, lpccgen.read(path)]):
        lpccgen.generate(given, tmp_path / str(k), conflicts=BOTH, variant="sos1", format="lp", jobs=1)
        [stored] = (tmp_path / str(k) / "instances").glob("*.json")
        assert pairs(lpccgen.read(stored)) == ["charge_1 discharge_1", "charge_2 discharge_2"]
