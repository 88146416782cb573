"""What an aux file gives the follower must not vanish into the leader's objective or a conflict."""

import pytest

import lpccgen
from tests.support import DATA

MODEL = "Maximize\n gain: x + y\nSubject To\n cap: x + y <= 4\n apart: [ x * y ] = 0\nEnd\n"
AUX = "@NUMVARS\n1\n@NUMCONSTRS\n1\n@VARSBEGIN\ny -1\n@VARSEND\n@CONSTRSBEGIN\napart\n@CONSTRSEND\n"


def test_a_followers_quadratic_row_is_refused(save):
    save(AUX, "model.aux")
    with pytest.raises(lpccgen.InputError, match="row 'apart' is quadratic"):
        lpccgen.read(save(MODEL, "model.lp"))


def test_a_refusal_names_the_objective_and_the_factors():
    with pytest.raises(lpccgen.InputError, match=r"'revenue'.*'toll'.*'flow'"):
        lpccgen.read(DATA / "faults/toll_times_flow.nl")
