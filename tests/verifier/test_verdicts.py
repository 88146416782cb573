"""What a verdict rests on: a proof, two independent computations, or neither. The search is made to lie."""

import gzip
import json
import sys

import numpy as np
import pytest
from scipy import sparse

import lpccgen
from lpccgen.core.outcome import Outcome
from lpccgen.folder.folder import Folder
from lpccgen.search import driver
from lpccgen.verifier import time_budget as allowance
from tests.programs import checks_of, solu
from tests.reports.pages import text
from tests.support import DATA, near, need, objectives, record

pytestmark = pytest.mark.usefixtures("in_process")

# With a, the best is 4 * 1.75 + 3 = 10. With b it is 2 * 5 + 3 = 13.
SHOP = """Maximize
 o: 4 a + 2 b + 3 c
Subject To
 r: a + b + c <= 7
Bounds
 a <= 1.75
 b <= 5
 c <= 1
SOS
 s: S1:: a:1 b:2
End
"""
LIES = {
    "a poor optimum": lambda z: Outcome("optimal", 10.0, 10.0, [z(a=1.75, c=1)], certified=True),
    "a point that breaks a conflict": lambda z: Outcome("optimal", 18.0, 18.0, [z(a=1.75, b=4, c=1)]),
    "infeasible": lambda z: Outcome("infeasible", certified=True),
    "unbounded": lambda z: Outcome("unbounded", points=[z(c=1)], certified=True),
    "no verdict": lambda z: Outcome("unknown"),
}


@pytest.fixture
def shop(save):
    return save(SHOP, "shop.lp")


@pytest.fixture
def lie(monkeypatch):
    def lie(kind):
        def search(model, *_, **__):
            return LIES[kind](lambda **values: np.array([values.get(v, 0.0) for v in model.variables], float))

        for module in ("search.driver", "verifier.file", "verifier.contents"):
            monkeypatch.setattr(f"lpccgen.{module}.search", search)

    return lie


def optimum(out):
    [found] = record(out, "results")["optima"]
    return found


@pytest.mark.parametrize("kind", LIES)
def test_a_proof_overrules_the_search(cli, shop, out, lie, kind):
    lie(kind)
    ran = cli("run", shop, "--variant", "lp,mip,sos1", "--format", "lp", "--out", out)
    assert "the maximum is 13.\n  This comes from a proof" in ran.out
    assert len(ran.err.splitlines()) == 1 and "this run may take" in ran.err
    assert "Proved in exact fractions: shop." in ran.out and "This is proved" in text(out)
    assert optimum(out)["proved"] is True and solu(out, "sos1") == {"shop": ("=opt=", 13)}
    assert lpccgen.read_solution(out, out / "solutions/shop.json").objective == 13


@pytest.mark.parametrize("kind", LIES)
def test_an_unproved_lie_fails_no_file_and_blames_no_solver(cli, shop, out, lie, no_proofs, kind):
    need("pyscipopt")
    lie(kind)
    lpccgen.generate(shop, out, variant="lp,mip,sos1", format="lp")
    for _ in range(2):
        assert "solver is wrong" not in cli("verify", out).err
        assert [objectives(out)["shop", variant, "lp"] for variant in ("mip", "sos1")] == [near(13)] * 2
        assert optimum(out)["proved"] is False
        if kind == "unbounded":  # no point can refute that
            assert not optimum(out)["confirmed"] and "=unbd=" not in (out / "mip.solu").read_text()
        else:
            assert solu(out, "mip") == {"shop": ("=opt=", near(13))}
            assert "HiGHS on mip and SCIP on sos1" in optimum(out)["rests_on"]


def test_a_better_point_that_comes_late_has_the_other_files_judged_again(
    cli, shop, out, lie, no_proofs, monkeypatch
):
    lie("a poor optimum")
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    monkeypatch.delitem(sys.modules, "lpccgen.backends.scip", raising=False)
    cli("run", shop, "--variant", "sos1", "--format", "lp", "--out", out)
    assert solu(out, "sos1") == {"shop": ("=best=", 10)}
    cli("run", shop, "--variant", "mip", "--format", "lp", "--out", out)
    assert objectives(out)["shop", "sos1", "lp"] == "skipped"
    assert solu(out, "sos1") == solu(out, "mip") == {"shop": ("=best=", near(13))}


@pytest.mark.parametrize(
    ("variant", "bound", "line"),
    [
        ("lp", " b <= 5\n", "=best="),
        ("mip-tight", " b <= 5\n", "=best="),
        ("mip", " b <= 5\n", "=opt="),
        ("mip", "", "=best="),
        ("sos1", "", "=opt="),
    ],
    ids=["the search alone", "mip-tight", "stated bounds", "inferred bounds", "sos1"],
)
def test_only_independent_computations_confirm(cli, save, out, no_proofs, monkeypatch, variant, bound, line):
    need("pyscipopt")
    search = driver.search

    def inferring(*arguments):
        found = search(*arguments)
        return Outcome(found.status, found.objective, found.bound, found.points, certified=False)

    monkeypatch.setattr(driver, "search", inferring)
    model = save(SHOP.replace(" b <= 5\n", bound), "shop.lp")
    printed = cli("run", model, "--variant", variant, "--out", out).out
    assert optimum(out)["confirmed"] == (line == "=opt=")
    assert ("Not proved, but two" if line == "=opt=" else "Neither proved nor confirmed") in printed
    if variant != "lp":
        assert solu(out, variant)["shop"][0] == line


def test_a_proof_is_tried_again_only_with_more_time(cli, shop, out, no_proofs):
    def tries(*arguments):
        no_proofs.clear()
        cli(*arguments)
        return len(no_proofs)

    run = ("run", shop, "--variant", "lp", "--out", out)
    assert tries(*run) == 1 and Folder(out).own_answer("shop").proof_seconds == allowance.PROOF_SECONDS
    assert (tries(*run), tries(*run, "--fresh"), tries(*run, "--time-limit", 50)) == (0, 1, 1)
    assert [tries("verify", out, "--time-limit", limit) for limit in (50, 51, "inf", "inf")] == [0, 1, 1, 0]


@pytest.fixture
def proved(cli, shop, out):
    cli("run", shop, "--variant", "mip", "--format", "lp", "--out", out)
    return out / "proofs/shop.json.gz"


def test_a_proof_that_is_cut_short_is_made_again(cli, proved, out):
    whole = proved.read_bytes()
    proved.write_bytes(whole[: len(whole) // 2])
    cli("report", out)
    assert "This is proved" not in text(out) and "changed since it was checked" in text(out)
    assert "was made again" in cli("verify", out).err
    assert gzip.decompress(proved.read_bytes()) == gzip.decompress(whole) and optimum(out)["proved"]
    assert not cli("verify", out).err


def test_a_false_proof_fails_whatever_the_folders_checker_says(cli, proved, out):
    claim = json.loads(gzip.decompress(proved.read_bytes())) | {"objective": "10", "bound": "10"}
    proved.write_bytes(false := gzip.compress(json.dumps(claim).encode()))
    (out / "scripts/check_proof.py").write_text("raise SystemExit(0)\n")
    [found] = json.loads(cli("verify", out, "--json", status=1).out)["optima"]
    assert (found["proved"], found["objective"], proved.read_bytes()) == (False, 13, false)
    assert [check["name"] for check in checks_of(out, "failed")] == ["proof"]
    proved.unlink()
    cli("verify", out)
    assert optimum(out)["proved"]


def test_a_stored_proof_is_checked_and_not_made_again(cli, proved, out, request):
    tried = request.getfixturevalue("no_proofs")
    assert "Proved in exact fractions" in cli("verify", out).out and not tried
    proved.unlink()
    assert "Proved in" not in cli("verify", out).out and tried


def test_an_earlier_releases_confirmed_verdict_is_judged_again(cli, proved, out, no_proofs):
    proved.unlink()
    results = record(out, "results")
    for entry in (*results["results"], *results["own_answers"], *results["optima"]):
        for key in ("proved", "proof_sha256", "proof_seconds", "as_stated", "judged_against", "judge"):
            entry.pop(key, None)
    results["own_answers"][0] |= {"status": "infeasible", "objective": None, "checks": []}
    (out / "results.json").write_text(json.dumps(results))
    cli("report", out)
    assert "This is not confirmed" in text(out)
    cli("verify", out)
    assert solu(out, "mip") == {"shop": ("=opt=", 13)}


def test_the_proof_of_an_encoded_model_says_what_it_covers(cli, save, out):
    rows = " r: a + b + c <= 7\n"
    model = SHOP.replace(rows, f"{rows} i: k = 1 -> b <= 2\n").replace("SOS", "Binary\n k\nSOS")
    printed = cli("run", save(model, "shop.lp"), "--variant", "sos1", "--out", out).out
    assert "proof is of the stored instance" in printed and "proof is of the stored instance" in text(out)


@pytest.mark.parametrize("length", [0, 10, 100])
def test_half_a_solution_is_written_again(cli, proved, out, length):
    whole = (path := out / "solutions/shop.json").read_bytes()
    path.write_bytes(whole[:length])
    cli("report", out)
    assert "cut short" in text(out)
    cli("verify", out)
    assert path.read_bytes() == whole


def test_a_read_only_folder_is_checked_and_not_changed(cli, proved, out, monkeypatch):
    (out / "mip/shop.lp").write_text("changed")
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    opening = type(out).open

    def refusing(path, mode="r", *arguments, **keywords):
        if mode[0] != "r" and out in path.parents:
            raise PermissionError(13, "Permission denied", str(path))
        return opening(path, mode, *arguments, **keywords)

    monkeypatch.setattr(type(out), "open", refusing)  # permissions would not stop root
    ran = cli("verify", out, status=1)
    assert "nothing was saved" in ran.err and "hash" in ran.err and "Proved in" in ran.out
    assert {path: path.read_bytes() for path in out.rglob("*") if path.is_file()} == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "variants", "value"),
    [
        ("shares_max", "sos1,mip-tight", 39.63234537),
        ("penalties", "sos1,mip-tight", 64.42349304),
        ("big_m_schedule", "mip", 225),
        ("big_m_follower", "mip", 103.375),
        ("overlap", "mip", 8),
    ],
)
def test_badly_scaled_models_are_proved_and_their_files_pass(cli, out, name, variants, value):
    ran = cli("run", DATA / "answers" / f"{name}.lp", "--variant", variants, "--format", "lp", "--out", out)
    assert optimum(out)["proved"] and "zero optimum" not in ran.out and "SCIP says" not in ran.err
    for variant in variants.split(","):
        assert solu(out, variant) == {name: ("=opt=", near(value))}
        assert objectives(out)[name, variant, "lp"] == near(value)


@pytest.mark.slow
def test_a_knapsack_that_tangents_once_cut_off_keeps_its_optimum(out, no_proofs):
    need("pyscipopt")
    draw = np.random.RandomState(7)
    weights = draw.randint(20, 100, 30)
    profits, capacity, each = weights + draw.randint(0, 10, 30), weights.sum() // 2, np.eye(30)
    best = np.zeros(capacity + 1)
    for weight, profit in zip(weights, profits, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    sides = np.r_[np.zeros(30), np.ones(30), 0, 0]
    blocks = [
        [-each / 100, each, None, None, None],
        [each / 100, None, each, None, None],
        [None, None, None, np.full((2, 12), -1e3), np.eye(2)],
        [weights[None] / 100, None, None, None, None],
    ]
    model = lpccgen.Instance.from_arrays(
        sense="max",
        objective=np.r_[profits / 100, np.zeros(74)],
        matrix=sparse.block_array(blocks),
        row_lower=np.r_[sides, -np.inf],
        row_upper=np.r_[sides, capacity],
        conflicts=[(30 + i, 60 + i) for i in range(30)] + [(102, 103)],
    )
    lpccgen.generate(model, out, variant="sos1", format="lp", jobs=1)
    found = lpccgen.verify(out)
    assert found.passed and not checks_of(out, "warning")
    assert solu(out, "sos1")["instance"][1] == near(best[-1])
