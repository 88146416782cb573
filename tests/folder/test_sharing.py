import json
import os
import re
import shutil
import subprocess

import pytest

from lpccgen.folder.companions import SCRIPTS
from tests.support import EXPECTED, highs_program, near, need, need_program, record, reference, start

FIGURE = reference("figure1")


def script(folder, name, *arguments, **environment):
    command = ["sh", folder / "scripts" / f"{name}.sh", *arguments]
    return subprocess.run(
        command, cwd=folder.parent, env=os.environ | environment, capture_output=True, text=True, timeout=100
    )


def test_a_moved_folder_verifies_from_anywhere(cli, out, tmp_path):
    cli("generate", FIGURE, "--variant", "lp,mip", "--minimize", "--out", out)
    moved = out.rename(tmp_path / "some where")
    assert start("verify", ".", cwd=moved).wait() == 0
    assert (moved / "mip.solu").read_text() == "=opt= figure1 -4\n"
    assert {result["objective"] for result in record(moved, "results")["results"]} == {4, 6.5}
    assert not any(str(tmp_path).encode() in path.read_bytes() for path in moved.rglob("*") if path.is_file())


@pytest.mark.parametrize(
    "path", ["../outside.mps", "lp/../../outside.mps", "ABSOLUTE", "C:\\outside.mps", "link/outside.mps", ""]
)
@pytest.mark.parametrize(("section", "key"), [("files", "path"), ("instances", "path")])
def test_a_path_that_leaves_the_folder_is_refused(cli, out, tmp_path, path, section, key):
    cli("generate", FIGURE, "--variant", "lp", "--out", out)
    outside = shutil.copy(out / "lp/figure1.mps", tmp_path / "outside.mps")
    (out / "link").symlink_to(tmp_path)
    manifest = record(out, "manifest")
    manifest[section][0][key] = path.replace("ABSOLUTE", str(outside))
    (out / "manifest.json").write_text(json.dumps(manifest))
    for command in (["verify", out], ["report", out], ["generate", FIGURE, "--variant", "lp", "--out", out]):
        assert "leaves the folder" in cli(*command, status=2).err


@pytest.mark.parametrize(
    "manifest", ["", "[]", '{"version": 2, "files": []}', '{"version": 1, "files": [{}]}', "[" * 10**5]
)
def test_a_damaged_or_later_manifest_is_refused(cli, out, manifest):
    out.mkdir()
    assert "no manifest.json" in cli("verify", out, status=2).err
    (out / "manifest.json").write_text(manifest)
    assert "manifest.json" in cli("verify", out, status=2).err


@pytest.mark.parametrize(
    "flags", [[], ["--format", "mps"], ["--format", "mps", "--gzip"], ["--format", "mps", "--minimize"]]
)
@pytest.mark.parametrize("solver", ["highs", "cbc", "glpsol"])
def test_scripts_run_the_real_solvers(cli, tmp_path, solver, flags):
    program = highs_program(tmp_path) if solver == "highs" else need_program(solver)
    out, name = tmp_path / "it's a $set", "$(touch hit); 'x\""
    (model := tmp_path / "model.json").write_text(json.dumps(json.loads(FIGURE.read_text()) | {"name": name}))
    cli("generate", model, "--variant", "mip,sos1,er-vc", "--out", out, *flags)
    ran = script(out, solver, PROGRAM=program)
    assert ran.returncode == 0, ran.stderr
    assert ("cannot read SOS" in ran.stdout) == (solver != "cbc")
    expected = {"mip": 4, "er-vc": EXPECTED["figure1"]["er-vc"]} | ({"sos1": 4} if solver == "cbc" else {})
    found = {
        path.parent.name: float(re.search(r"(?:objective value|Objective|obj =) (\S+)", path.read_text())[1])
        for path in (out / "solutions" / solver).glob("*/*.sol")
    }
    assert found == near(
        {variant: -value if "--minimize" in flags else value for variant, value in expected.items()}
    )
    assert not list(tmp_path.rglob("hit"))


def test_scripts_report_failures_and_slurm_runs_one_model_a_task(cli, out, tmp_path):
    cli("generate", FIGURE, reference("negative_lower_bounds"), "--variant", "lp,sos1", "--out", out)
    assert "#SBATCH --array=1-4\n" in (out / "scripts/slurm.sh").read_text()
    task = {"SLURM_SUBMIT_DIR": str(out), "PROGRAM": need_program("cbc")}
    assert script(out, "slurm", "cbc", SLURM_ARRAY_TASK_ID="3", **task).stdout.splitlines()[
        0
    ] == "ran lp/negative_lower_bounds.mps: optimal".replace(
        ".mps", ".lp" if record(out, "manifest")["instances"][1]["sense"] == "max" else ".mps"
    )
    assert "wrong optimum" in script(out, "slurm", "cbc", SLURM_ARRAY_TASK_ID="4", **task).stdout
    (out / "lp/figure1.lp").write_text("damaged")
    assert script(out, "cbc", "1").returncode == 1
    assert [script(out, solver, PROGRAM=str(tmp_path / "absent")).returncode for solver in SCRIPTS] == [
        2
    ] * len(SCRIPTS)


def test_cplex_knows_each_setting_of_the_root_script(cli, out):
    cli("generate", FIGURE, "--variant", "mip", "--out", out)
    settings = re.findall(
        r'"set ((?:mip|timelimit)[^"]*) (\S+)"', (out / "scripts/cplex-root.sh").read_text()
    )
    assert len(settings) == 10
    with need("cplex").Cplex() as model:
        for words, value in settings:
            parameter = model.parameters
            for word in words.split():
                parameter = getattr(parameter, word)
            parameter.set(parameter.type()(value.replace("$limit", "60").replace("$gap", "1e-9")))
