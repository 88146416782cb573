import hashlib
import tomllib

import numpy as np
import pytest

from lpccgen.folder.instance_json import to_json
from lpccgen.inputs import read_input
from lpccgen.inputs.families import Recipe
from lpccgen.inputs.families.graphs import erdos_renyi
from lpccgen.jobs.feasible_draws import feasible_seeds
from tests import oracle
from tests.support import ROOT

TRANSPORT = Recipe("tpesc", {"sources": 10, "destinations": 10, "density": 0.4})


@pytest.mark.parametrize(
    ("recipe", "digest"),
    [
        (TRANSPORT, "fd4f4b7dacb1"),
        (Recipe("cmkpc", {"n": 20, "m": 5, "density": 0.35}), "ba35d533cef8"),
        (Recipe("1r", {"n": 6, "p": 10, "m": 10}), "863b157ea5b1"),
    ],
)
def test_a_seed_names_one_instance_for_good(recipe, digest):
    assert hashlib.sha256(to_json(recipe.draw(3))).hexdigest()[:12] == digest


def test_each_pair_is_an_edge_with_the_stated_probability():
    counts = np.zeros((6, 6))
    for seed in range(2000):
        np.add.at(counts, tuple(erdos_renyi(np.random.RandomState(seed), 6, 0.3).T), 1)
    assert not np.tril(counts).any()
    assert counts[np.triu_indices(6, 1)] / 2000 == pytest.approx(0.3, abs=0.04)
    assert [len(erdos_renyi(np.random.RandomState(0), 6, density)) for density in (0, 1)] == [0, 15]


def test_transport_is_balanced_and_whole():
    for seed in range(20):
        amounts = TRANSPORT.draw(seed).row_upper
        assert amounts[:10].sum() == amounts[10:].sum()
        assert set(amounts) <= {1, 2, 3, 4, 5}


@pytest.mark.slow
def test_feasible_keeps_just_the_seeds_that_enumeration_finds_feasible():
    recipe = Recipe("tpesc", {"sources": 4, "destinations": 4, "density": 0.8})
    kept = list(feasible_seeds(recipe, 0, 3))
    assert kept == [seed for seed in range(kept[-1] + 1) if oracle.optimum(recipe.draw(seed)) < np.inf]
    assert kept != [0, 1, 2]


def test_the_papers_suite_has_its_rows_and_needs_no_solver():
    path = ROOT / "examples" / "paper.toml"
    requests = read_input(path)
    assert (len(requests), sum(len(request.seeds) for request in requests)) == (26, 305)
    assert not any(request.feasible for request in requests)
    assert tomllib.loads(path.read_text())["family"][1]["seeds"] == list(feasible_seeds(TRANSPORT, 0, 10))
