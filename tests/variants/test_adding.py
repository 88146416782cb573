"""A variant added as docs/architecture.md says, in a copy of the package, needs no other change."""

import re
import shutil
import subprocess
import sys

import pytest

from lpccgen.core.catalogue import VARIANTS
from tests.support import EXPECTED, ROOT, objectives, record, reference


@pytest.mark.slow
def test_a_toy_variant_is_planned_written_verified_and_reported(tmp_path, out):
    for folder in ("lpccgen", "templates"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    page = (ROOT / "docs/architecture.md").read_text()
    blocks = re.findall(r"(?ms)^```(?:py\n|diff\n\+)(.*?)^```", page)
    [module] = [block for block in blocks if "RECIPE =" in block]
    [line] = [block for block in blocks if "Variant(" in block]
    (tmp_path / "lpccgen/variants/pairs.py").write_text(module)
    table = tmp_path / "lpccgen/core/catalogue.py"
    table.write_text(table.read_text().replace(")\nVARIANTS =", f"{line})\nVARIANTS ="))

    def command(*arguments):
        words = [sys.executable, "-m", "lpccgen", *map(str, arguments)]
        return subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True).stdout

    assert "a row for each conflict" in command("run", "--help")
    assert "pairs" in command("inspect", reference("figure1"))
    assert "pairs" in command("run", reference("figure1"), "--variant", "lp,pairs", "--out", out)
    known = EXPECTED["figure1"]
    assert known["optimum"] <= objectives(out)["figure1", "pairs", "mps"] < known["lp"]
    passed = {
        c["name"]
        for c in record(out, "results")["checks"]
        if c["outcome"] == "passed" and "pairs" in c["subject"]
    }
    assert passed >= {"hash", "formats agree", "bounds are ordered", "bound holds"}
    assert (out / "pairs.solu").read_text().startswith("=opt= figure1")
    assert "pairs" in (out / "report.html").read_text()


def test_no_module_but_its_own_and_the_table_names_a_variant():
    names = "|".join(name for name in VARIANTS if name != "lp")  # also a file format
    for path in (ROOT / "lpccgen").rglob("*.py"):
        is_proof = "proofs" in path.parts  # a proof has a key "cliques"
        is_search = "methods" in path.parts  # the search has a method "mip"
        if "variants" not in path.parts and path.name != "catalogue.py" and not (is_proof or is_search):
            assert not re.findall(rf"""["'](?:{names})["']""", path.read_text()), path
