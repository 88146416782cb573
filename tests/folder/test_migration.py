"""Records of commit 4d16b6d, whose sentences are quoted here, get their fields when a folder is read."""

import json
import shutil

import pytest

from lpccgen.folder.folder import Folder
from lpccgen.folder.migration import migrate_checks
from lpccgen.folder.records import Check
from tests.support import DATA, record

RESCALE = "rescale so that coefficients, bounds and right sides lie between 1e-09 and 1e+15 in size"
TINY = f"row r has the coefficient -1.5e-10, and HiGHS and SCIP drop it; {RESCALE}"
HUGE = f"row r has the coefficient 1e+16, and HiGHS refuses the file; {RESCALE}"


@pytest.mark.parametrize(
    ("note", "fields"),
    [
        ("separation stopped at the time limit of 2.5 s with what it had", (2.5, None, "")),
        ("tightening was cut short by the time limit of 4e-09 s", (4e-9, None, "")),
        (TINY, (None, -1.5e-10, TINY)),
        (HUGE, (None, 1e16, HUGE)),
        ("the relaxation is infeasible, so the instance is too", (None, None, "")),
    ],
)
def test_a_files_notes_become_fields_and_its_digest_stays(out, note, fields):
    shutil.copytree(DATA / "folder-669a4fb", out)
    manifest = record(out, "manifest")
    manifest["files"][0]["notes"] = [note]
    (out / "manifest.json").write_text(json.dumps(manifest))
    folder = Folder(out)
    [entry] = [entry for entry in folder.files if entry.path == manifest["files"][0]["path"]]
    assert (entry.loop_time_limit, entry.extreme_coefficient, entry.coefficient_warning) == fields
    assert folder.input_digest(entry) == folder.input_digest(type(entry)(**manifest["files"][0]))


@pytest.mark.parametrize(
    ("name", "outcome", "subject", "detail", "fields"),
    [
        ("formats agree", "failed", "a.mps, a.lp", "a.mps gives 1, but", (["a.mps", "a.lp"], "", "")),
        ("solvers agree", "skipped", "a.lp (highs, cplex)", "a.lp gives 1", (["a.lp"], "", "missing_value")),
        ("solved", "skipped", "a.lp", "the time limit of 5 s was reached", (["a.lp"], "", "time_limit")),
        ("solver", "warning", "a.lp (gurobi)", "Gurobi says 3; the solver is", (["a.lp"], "gurobi", "")),
        ("solver", "skipped", "a.lp", "SCIP gave no verdict in its time", (["a.lp"], "", "")),
    ],
)
def test_a_checks_sentences_become_fields(name, outcome, subject, detail, fields):
    check = Check(name=name, outcome=outcome, instance="a", subject=subject, detail=detail)
    migrate_checks([check])
    assert (check.paths, check.wrong_solver, check.cause) == fields


def test_a_check_with_its_fields_is_left_alone():
    check = Check.of_file("solver", "warning", "a", "a, b.lp", "HiGHS says 3")
    migrate_checks([check])
    assert (check.paths, check.wrong_solver) == (["a, b.lp"], "")


def test_every_check_of_a_released_folder_names_its_files():
    folder = Folder(DATA / "folder-669a4fb")
    checks = [*folder.checks, *(check for result in folder.results().results for check in result.checks)]
    assert checks and all(check.paths for check in checks)
    assert all(folder.path(path).is_file() for check in checks for path in check.paths)
