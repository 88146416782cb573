"""The real programs accept every argument in the table of solvers."""

import subprocess

import pytest

import lpccgen
from lpccgen.core.solvers import SOLVERS
from tests.support import EXPECTED, near, need_program, reference


@pytest.mark.parametrize(
    ("name", "echo"),
    [("highs", "mip_rel_gap"), ("scip", "limits/gap"), ("cbc", "ratioGap was"), ("glpk", "--mipgap")],
)
def test_a_gap_a_time_limit_and_a_log_are_accepted(out, name, echo):
    solver = SOLVERS[name]
    need_program(solver.program)
    lpccgen.generate(reference("figure1"), out, variant="mip", format="lp", jobs=1)
    values = {"model": "mip/figure1.lp", "lp_model": "mip/figure1.lp", "solution": "found.sol", "log": "log"}
    values |= {"gap": "0.001", "time_limit": "60", "options_file": "options"}
    given = [argument for argument in solver.arguments if argument.setting in (None, *values)]
    words = {False: [solver.program], True: []}
    for setting, template, in_options_file in given:
        words[in_options_file].append(template.format(values.get(setting)))
    (out / "options").write_text("".join(line.strip('"') + "\n" for line in words[True]))
    ran = subprocess.run(
        " ".join(words[False]), shell=True, cwd=out, capture_output=True, text=True, check=True
    )
    assert echo in ran.stdout
    assert (out / "log").exists() == bool(solver.argument("log", "log"))
    assert lpccgen.read_solution(out, out / "found.sol").objective == near(EXPECTED["figure1"]["optimum"])
