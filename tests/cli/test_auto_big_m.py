"""`--big-m auto` gives a file where no bound can be inferred, and it is judged as any assumed M."""

import pytest

import lpccgen
from lpccgen.bounds import auto_big_m
from lpccgen.core.outcome import Outcome
from tests import oracle
from tests.support import ROOT, near, record

TOWN = ROOT / "examples/bilevel.toml"
# No row bounds either variable. y = 1 costs 100, and x = 1000 costs 1.
FAR = "Minimize\n 0.001 x + 100 y\nSubject To\n r: 0.001 x + y >= 1\nSOS\n s: S1:: x:1 y:2\nEnd\n"


def test_the_refusals_name_it_and_the_file_says_that_it_is_assumed(cli, out):
    for variant in ("mip", "mip-tight"):
        assert "--big-m auto" in cli("generate", TOWN, "--variant", variant, "--out", out, status=2).err
    ran = cli("run", TOWN, "--variant", "mip", "--big-m", "auto", "--out", out)
    assert "--big-m auto assumed bounds" in ran.err and "these assume a big M" in ran.out
    assert "ASSUMPTION: 5 variables are bounded by a big M from" in (out / "mip/bilevel.lp").read_text()
    assert oracle.file_value(out / "mip/bilevel.mps") == near(oracle.optimum(lpccgen.read(TOWN)))
    assert "were up to date" in cli("generate", TOWN, "--variant", "mip", "--big-m", "auto", "--out", out).out


@pytest.mark.filterwarnings("ignore::lpccgen.InputWarning")
def test_a_number_for_one_variable_stands_beside_it(save):
    model = lpccgen.formulate(lpccgen.read(save(FAR, "far.lp")), "mip", big_m={"": "auto", "y": 7})
    assert model.origin.big_m["y"] == 7 and model.origin.big_m["x"] >= 10_000


def test_verify_fails_one_that_cuts_off_the_optimum(cli, save, out, monkeypatch):
    monkeypatch.setattr(auto_big_m, "_good_solution", lambda *_: Outcome("infeasible"))
    monkeypatch.setattr(auto_big_m, "ROOM", 0.5)
    far = save(
        FAR.replace("0.001 x + y >= 1", "x + 100000 y >= 1000").replace("100 y\n", "1000 y\n", 1), "far.lp"
    )
    cli("run", far, "--variant", "mip", "--big-m", "auto", "--out", out, status=1)
    assert "big M" in {c["name"] for c in record(out, "results")["checks"] if c["outcome"] == "failed"}


def test_an_unbounded_instance_is_refused(cli, save, out):
    path = save(FAR.replace("Minimize", "Maximize"), "up.lp")
    assert (
        "unbounded"
        in cli("generate", path, "--variant", "mip", "--big-m", "auto", "--out", out, status=2).err
    )
