"""Optional solvers and tools: skipped where missing, except under LPCCGEN_REQUIRE_ALL=1 as in CI."""

import importlib
import os
import shutil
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
