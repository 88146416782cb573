"""Optional solvers and tools: skipped where missing, except under LPCCGEN_REQUIRE_ALL=1 as in CI."""

import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])


def missing(what):
    (pytest.fail if os.environ.get("LPCCGEN_REQUIRE_ALL") == "1" else pytest.skip)(f"{what} is not installed")


def need(module):
    try:
        return importlib.import_module(module)
    except ImportError:
        missing(module)


def need_program(name):
    return shutil.which(name, path=PATH) or missing(name)


def highs_program(folder):
    """The `highs` program: on PATH, or highsbox's behind a script in `folder` that finds its library."""
    if found := shutil.which("highs", path=PATH):
        return found
    box, script = need("highsbox"), folder / "highs"
    script.write_text(
        f'#!/bin/sh\nLD_LIBRARY_PATH="{box.highs_lib_dir()}" exec "{box.highs_bin_path()}" "$@"\n'
    )
    script.chmod(0o755)
    return str(script)


def start(*arguments, **options):
    """The command line in a process of its own."""
    command = [sys.executable, "-m", "lpccgen", *map(str, arguments)]
    return subprocess.Popen(
        command, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    )


def reference(name):
    return DATA / "reference" / f"{name}.json"


def record(folder, name):
    return json.loads((folder / f"{name}.json").read_text())


def objectives(folder):
    """By instance, variant and format: the objective, or else the status."""
    results = record(folder, "results")["results"]
    return {
        (r["instance"], r["variant"], r["format"]): r["status"] if r["objective"] is None else r["objective"]
        for r in results
    }


def contents(folder):
    """Every file's bytes but for those that hold times or belong to one machine."""
    files = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith(".lpccgen"))
    timed = ("results.", "report.html", "variants.", "gap-against-time.", "times.svg")
    return {
        str(path.relative_to(folder)): path.read_bytes() for path in files if not path.name.startswith(timed)
    }


def near(value):
    return pytest.approx(value, rel=2e-6, abs=2e-6)


EXPECTED = record(DATA / "reference", "expected")
