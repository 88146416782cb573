"""A search method added as docs/architecture.md says, in a copy of the package, needs no other change."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

MODEL = "Minimize\n x + 2 y\nSubject To\n r: x + y <= 4\nSOS\n s: S1:: x:1 y:2\nEnd\n"
WITHOUT_OTHERS = """
import sys
from lpccgen.cli import main
from lpccgen.search.methods import root
root.run = None  # it would be called if the new method had not settled the model
sys.exit(main())
"""


@pytest.mark.slow
def test_a_toy_method_settles_what_it_applies_to(tmp_path):
    for folder in ("lpccgen", "templates"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    recipe = (ROOT / "docs/architecture.md").read_text().split("## Adding a search method")[1]
    module, line = re.findall(r"(?ms)^```(?:py\n|diff\n\+)(.*?)^```", recipe)[:2]
    (tmp_path / "lpccgen/search/methods/origin.py").write_text(module)
    table = tmp_path / "lpccgen/search/methods/__init__.py"
    table.write_text(table.read_text().replace("ORDER = [\n", f"ORDER = [\n{line}"))

    def solved(text, *start):
        (tmp_path / "model.lp").write_text(text)
        words = [sys.executable, *start, "solve", "model.lp", "--json"]
        record = json.loads(subprocess.run(words, cwd=tmp_path, capture_output=True, check=True).stdout)
        return record["status"], record["objective"]

    assert solved(MODEL, "-c", WITHOUT_OTHERS) == ("optimal", 0)
    assert solved(MODEL.replace("<= 4", ">= 4"), "-m", "lpccgen") == ("optimal", 4)
    assert solved(MODEL.replace("Minimize", "Maximize"), "-m", "lpccgen") == ("optimal", 8)
