import pytest

import lpccgen
from lpccgen.core.errors import collecting_warnings
from tests.support import DATA

FIGURE = DATA / "reference/figure1.json"


@pytest.mark.parametrize(
    "option",
    [
        "--binary-q",
        "--level 2",
        "--reach 2",
        "--cover all",
        "--strengthen",
        "--cuts clique",
        "--rounds 1",
        "--stall 0.1",
        "--cutoff 1",
        "--big-m 5",
    ],
)
def test_the_command_warns(cli, out, option):
    ran = cli("generate", FIGURE, "--variant", "lp,er-ee", *option.split(), "--out", out)
    assert f"{option.split()[0]} has no effect on lp, er-ee; it is for " in ran.err


def test_one_variant_that_takes_it_is_enough(cli, out):
    options = ("--binary-q", "--literal", "--cutoff", 0)
    assert not cli("generate", FIGURE, "--variant", "lp,er-vc", *options, "--out", out).err


def test_python_warns():
    instance = lpccgen.read(FIGURE)
    with pytest.warns(lpccgen.InputWarning, match="--binary-q has no effect on er-ee; it is for er-vc"):
        lpccgen.formulate(instance, "er-ee", binary_q=True)
    with collecting_warnings() as warnings:
        lpccgen.formulate(instance, "er-ee", literal=True)
    assert not warnings
