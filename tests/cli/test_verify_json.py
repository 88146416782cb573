import json
import math

import numpy as np
import pytest

import lpccgen
from lpccgen.cli.common import print_json
from tests.cli.strict import strict_json
from tests.support import ROOT, near, need, record, start

HERE = ("--jobs", 1)


@pytest.fixture
def folder(out):
    lpccgen.generate(ROOT / "examples/battery.lp", out, variant="lp,mip", jobs=1)
    return out


def test_it_tells_what_the_text_and_the_folder_do(cli, folder):
    found = strict_json(cli("verify", folder, "--json", *HERE).out)
    assert (found["passed"], found["checks"], found["reused"]) == (True, [], 0)
    assert [(o["instance"], o["objective"]) for o in found["optima"]] == [("battery", near(1660))]
    for brief, stored in zip(found["results"], record(folder, "results")["results"], strict=True):
        assert {"instance", "variant", "format", "status", "objective", "gap_percent", "seconds"} <= {*brief}
        assert brief.items() <= stored.items()
    assert f"Checks: {found['counts']['passed']} passed, 0 failed" in cli("verify", folder, *HERE).out
    assert strict_json(cli("verify", folder, "--json", *HERE).out)["reused"] == 4


def test_a_failed_check_is_listed_and_exits_with_1(cli, folder):
    path = folder / "mip/battery.lp"
    path.write_text(path.read_text().replace("90 discharge16", "95 discharge16"))
    ran = cli("verify", folder, "--json", *HERE, status=1)
    found = strict_json(ran.out)
    failed = [check for check in found["checks"] if check["outcome"] == "failed"]
    assert not found["passed"] and len(failed) == found["counts"]["failed"] > 0
    assert "mip/battery.lp" in failed[0]["subject"] and "check failed" in ran.err


def test_an_unbounded_model_is_strict_json(cli, save, out):
    variables = {"a": {"objective": 1}, "b": {}}
    model = save(json.dumps({"sense": "max", "variables": variables, "conflicts": [["a", "b"]]}), "up.json")
    lpccgen.generate(model, out, variant="lp,sos1", jobs=1)
    [optimum] = strict_json(cli("verify", out, "--json", *HERE).out)["optima"]
    assert (optimum["status"], optimum["objective"]) == ("unbounded", None)


def test_what_is_not_finite_is_null(capsys):
    print_json({"a": [math.inf, {"b": np.float64("nan")}], "c": np.float64(0.5)})
    assert strict_json(capsys.readouterr().out) == {"a": [None, {"b": None}], "c": 0.5}


@pytest.mark.slow
def test_no_solver_s_banner_reaches_the_output(folder):
    for package in ("gurobipy", "cplex", "pyscipopt"):
        need(package)
    printed, _ = start("verify", folder, "--json", "--solver", "gurobi,cplex,scip", *HERE).communicate()
    assert {r["solver"] for r in strict_json(printed)["second_opinions"]} == {"gurobi", "cplex", "scip"}


def test_a_refusal_prints_no_json(cli, tmp_path):
    assert cli("verify", tmp_path, "--json", status=2).out == ""
