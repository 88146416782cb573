from types import SimpleNamespace

import networkx as nx
import pytest

import lpccgen
from tests.support import need


def test_scs_gets_the_time_that_its_factorisation_leaves(monkeypatch):
    scs = need("scs")
    if not hasattr(scs, "SOLVE_SETTINGS"):
        pytest.skip("this SCS cannot change its limit")
    from lpccgen.cut_loops import conic

    clock, limits = SimpleNamespace(now=0.0), []

    class Slow(scs.SCS):
        def __init__(self, *arguments, **settings):
            super().__init__(*arguments, **settings)
            clock.now += 7

        def solve(self, **start):
            limits.append(self._settings["time_limit_secs"])
            return super().solve(**start)

    solve = conic.Relaxation.solve
    monkeypatch.setattr(scs, "SCS", Slow)
    monkeypatch.setattr("lpccgen.backends.scs.time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(conic.Relaxation, "solve", lambda self, iterations, _: solve(self, iterations, 10))
    graph = nx.circulant_graph(13, [1, 3, 4])
    instance = lpccgen.Instance.from_arrays(sense="max", objective=[1] * 13, upper=1, conflicts=graph)
    lpccgen.formulate(instance, "sdp-cuts")
    assert limits[0] == 3 and 0 < limits[1] < 0.01  # 0 would mean no limit
