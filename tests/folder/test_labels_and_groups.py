"""Labels, groups, unknown variants and the times to make models."""

import json
import shutil

import pytest

import lpccgen
from lpccgen.core.solvers import SOLVERS
from lpccgen.folder.folder import Folder
from lpccgen.folder.starts import start_for
from tests.support import contents, objectives, record

KNAPSACK = lpccgen.draw("cmkpc", n=12, m=3, density=0.4)
NAME = KNAPSACK.name
WORK = {"format": "mps", "jobs": 1}


def pair(name="pair", group=None):
    return lpccgen.Instance.from_arrays(
        name=name, group=group, sense="max", objective=[1, 2], upper=1, conflicts=[[0, 1]]
    )


def groups(folder):
    return [entry["group"] for entry in record(folder, "manifest")["instances"]]


def checks(folder, name):
    found = record(folder, "results")["checks"]
    return {tuple(p.split("/")[0] for p in c["paths"]): c["outcome"] for c in found if c["name"] == name}


@pytest.mark.slow
def test_a_label_is_the_variant_and_is_ordered_only_where_theory_says_so(tmp_path):
    out, plain = tmp_path / "out", tmp_path / "plain"
    lpccgen.generate(KNAPSACK, out, variant="er-vc,cliques", **WORK)
    lpccgen.generate(KNAPSACK, out, variant="er-vc", level=2, label="Deep", **WORK)
    lpccgen.generate(KNAPSACK, out, variant="er-vc", cover="all", label="all", **WORK)
    lpccgen.generate(KNAPSACK, out, variant="cliques", rounds=0, label="listed", **WORK)
    lpccgen.generate(KNAPSACK, plain, variant="er-vc", level=2, **WORK)
    assert (out / f"Deep/{NAME}.mps").read_bytes() == (plain / f"er-vc/{NAME}.mps").read_bytes()
    lpccgen.verify(out, jobs=1)
    assert {variant for _, variant, _ in objectives(out)} == {"er-vc", "cliques", "Deep", "all", "listed"}
    assert checks(out, "bounds are ordered") == {("er-vc", "Deep"): "passed"}


@pytest.mark.slow
def test_a_label_has_its_own_pool_and_starts(tmp_path):
    lpccgen.generate(KNAPSACK, tmp_path, variant="mip-tight", **WORK)
    before = {path: data for path, data in contents(tmp_path).items() if path.startswith(("cuts", "starts"))}
    lpccgen.generate(KNAPSACK, tmp_path, variant="mip-tight", rounds=1, label="once", **WORK)
    assert before.items() <= contents(tmp_path).items()
    folder = Folder(tmp_path)
    starts = {start_for(folder, entry, SOLVERS["scip"]) for entry in folder.files}
    assert starts == {f"starts/{NAME}.scip.sol", f"starts/once/{NAME}.scip.sol"}
    assert len({entry.pool for entry in folder.files}) == 2


@pytest.mark.slow
def test_the_time_of_a_pool_counts_wherever_it_is_used(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    lpccgen.generate(KNAPSACK, first, variant="lp,projected", **WORK)
    lines = map(json.loads, (first / ".lpccgen-times").read_text().split())
    pool = next(line["pool"] for line in lines if "pool" in line)
    with (first / ".lpccgen-times").open("a") as times:
        times.write("\n" + json.dumps({"key": pool, "seconds": 1e6}))
    lpccgen.generate(KNAPSACK, first, variant="mip", strengthen=True, **WORK)
    lpccgen.generate(KNAPSACK, second, variant="projected", label="lent", pool=first, **WORK)
    assert 0 < Folder(first).making_seconds(NAME, "lp") < 1e6
    for root, variant in ((first, "projected"), (first, "mip"), (second, "lent")):
        assert Folder(root).making_seconds(NAME, variant) > 1e6
    (first / ".lpccgen-times").unlink()
    lpccgen.generate(KNAPSACK, first, variant="projected", format="lp", jobs=1)
    assert Folder(first).making_seconds(NAME, "projected") is None


@pytest.mark.parametrize(
    ("label", "variant", "message"),
    [
        *((bad, "lp", "not a safe name") for bad in ("", "../x", "a b", "-a", "nul", "lp.test", "a\n")),
        ("MIP", "lp", "name of a variant"),
        ("Tables", "lp", "itself uses"),
        ("Taken", "lp", "only in case"),
        ("taken", "sos1", "already holds the variant lp"),
        ("two", "lp,sos1", "single variant"),
        ("none", None, "single variant"),
    ],
)
def test_a_bad_label_is_refused_and_changes_nothing(tmp_path, label, variant, message):
    lpccgen.generate(pair(), tmp_path, variant="lp", label="taken", **WORK)
    before = contents(tmp_path)
    with pytest.raises(lpccgen.InputError, match=message):
        lpccgen.generate(pair(), tmp_path, variant=variant, label=label, **WORK)
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_an_unknown_variant_is_kept_verified_and_reported(tmp_path):
    lpccgen.generate(pair(), tmp_path, variant="er-ee", **WORK)
    (tmp_path / "er-ee").rename(tmp_path / "future")
    manifest = tmp_path / "manifest.json"
    manifest.write_text(manifest.read_text().replace("er-ee", "future"))
    lpccgen.generate(pair(), tmp_path, variant="lp", **WORK)
    lpccgen.verify(tmp_path, jobs=1)
    lpccgen.report(tmp_path)
    assert objectives(tmp_path) == {("pair", "lp", "mps"): 3, ("pair", "future", "mps"): 2}
    assert "future" in (tmp_path / "tables/gaps.csv").read_text()


def test_a_group_is_saved_and_survives_encoding(tmp_path):
    lpccgen.save(pair(group="small"), tmp_path / "pair.json")
    assert lpccgen.read(tmp_path / "pair.json").group == "small"
    follower = {"sense": "min", "variables": {"x0": 1}, "constraints": []}
    plain = lpccgen.Instance.from_arrays(sense="max", objective=[1, 2], upper=1, group="small")
    assert lpccgen.read(plain, follower=follower).group == "small"
    for bad in ("", 3):
        with pytest.raises(lpccgen.InputError, match="group"):
            pair(group=bad)


def test_drawn_instances_take_their_group_and_bytes_to_a_new_folder(tmp_path):
    suite, old, new = tmp_path / "suite.toml", tmp_path / "old", tmp_path / "new"
    suite.write_text('[[family]]\nkind = "cmkpc"\nn = 8\nm = 2\ndensity = 0.4\ncount = 2\n')
    lpccgen.generate(suite, old, variant="lp", **WORK)
    lpccgen.generate(sorted(old.glob("instances/*.json")), new, variant="lp", **WORK)
    assert groups(new) == ["cmkpc n=8 m=2 density=0.4"] * 2
    assert contents(new / "instances") == contents(old / "instances")
    assert not any(b"group" in data for data in contents(old / "instances").values())


@pytest.mark.slow
def test_changing_only_the_group_keeps_the_results(tmp_path):
    out = tmp_path / "out"
    lpccgen.generate([pair("a", "one"), pair("b")], out, variant="lp", **WORK)
    lpccgen.verify(out, jobs=1)
    shutil.copy(out / "instances/a.json", tmp_path)
    assert lpccgen.read(tmp_path / "a.json").group == "one"
    results = record(out, "results")
    for group, expected in (("two", ["two", "two"]), (None, ["a", "b"])):
        lpccgen.generate([pair("a", group), pair("b", group)], out, variant="lp", **WORK)
        assert groups(out) == expected
        assert objectives(out) == {("a", "lp", "mps"): 3, ("b", "lp", "mps"): 3}
        assert record(out, "results")["own_answers"] == results["own_answers"]
