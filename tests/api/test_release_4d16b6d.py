"""What commit 4d16b6d offered still works.

That commit printed data/surface-4d16b6d.json, by surface.py on examples/jobs.toml. It wrote the folder
data/folder-4d16b6d-bilevel, by `run` with VARIANTS. Never write either anew.
"""

import json
import shutil

import pytest

import lpccgen
from tests.api.surface import surface
from tests.support import DATA, ROOT, contents, near, objectives, record

RELEASED = DATA / "folder-4d16b6d-bilevel"
VARIANTS = ("--variant", "lp,sos1,mip-tight,projected", "--format", "lp", "--jobs", 1)


def test_every_name_flag_and_key_is_still_there(out):
    now = surface(ROOT / "examples/jobs.toml", out)
    for label, names in json.loads((DATA / "surface-4d16b6d.json").read_text()).items():
        assert set(names) <= set(now[label]), label


def without_version(data):
    return data.replace(f"lpccgen {lpccgen.__version__}".encode(), b"lpccgen 0.2.0")


@pytest.mark.filterwarnings("ignore::lpccgen.InputWarning")
def test_its_folder_with_a_bilevel_instance_starts_and_pools_opens_whole(cli, out, tmp_path):
    shutil.copytree(RELEASED, out)
    before = contents(out)
    cli("report", out)
    assert " 0 failed" in cli("verify", out, "--fresh", "--jobs", 1).out
    assert objectives(out) == near(objectives(RELEASED))
    assert record(out, "results")["optima"][0]["proved"]
    kept = [path for path in before if path.split("/")[0] in ("instances", "starts", "cuts", "mip-tight")]
    assert len(kept) >= 9 and all(contents(out)[path] == before[path] for path in kept)

    stored = out / "instances/toll.json"
    assert "bilevel" in cli("solve", stored).err
    assert lpccgen.solve(lpccgen.read(stored)).values == near({"quota": 3, "made": 0, "bought": 0})
    assert lpccgen.read_solution(out, out / "starts/toll.scip.sol").objective == near(6)

    cli("generate", stored, *VARIANTS, "--pool", out, "--out", tmp_path / "again")
    for path, data in contents(tmp_path / "again").items():
        if path.endswith(".lp") or path.startswith("starts/"):
            assert without_version(data) == before[path], path
