"""python -m benchmarks.medium SEEDS checks `solve` against a proof, on that many seeds of each kind of model.

tests/medium.py draws the models. Each gets the floating-point search alone, then `solve` as a user calls it,
and then a proof. The exit status is 1 if `solve` is wrong.
"""

import argparse
import sys
import tempfile
import time
import warnings
from collections import Counter

import lpccgen
from lpccgen.core.outcome import Outcome, SolveControl
from lpccgen.proofs.prover import prove
from lpccgen.search.driver import search
from tests.medium import KINDS, PADDED

SETTLED = ("optimal", "infeasible", "unbounded")


def judgement(answer: Outcome | lpccgen.Result, proof: Outcome) -> str:
    if answer.status not in SETTLED:
        return "unsettled"
    if not proof.proof:
        return "unproved"
    if answer.status != proof.status:
        return "wrong"
    if answer.status != "optimal":
        return "right"
    assert answer.objective is not None and proof.objective is not None
    is_near = abs(answer.objective - proof.objective) <= 2e-6 * abs(proof.objective) + 1e-9
    return "right" if is_near else "wrong"


def trial(kind: str, seed: int, time_limit: float) -> tuple[str, str]:
    """The judgements of the search and of `solve`."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", lpccgen.InputWarning)
        instance = lpccgen.read(KINDS[kind](seed, folder))
        searched = search(instance, SolveControl(time.monotonic() + time_limit))
        solved = lpccgen.solve(instance, time_limit=time_limit)
    proof = prove(
        instance, SolveControl(time.monotonic() + time_limit), searched.points[0] if searched.points else None
    )
    judgements = judgement(searched, proof), judgement(solved, proof)
    if judgements != ("right", "right"):
        said = (f"{answer.status} {answer.objective}" for answer in (searched, solved, proof))
        print("{} {}: search {}, solve {}, proof {}".format(kind, seed, *said), judgements, flush=True)
    return judgements


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.medium", description=__doc__)
    parser.add_argument("seeds", type=int, help="how many seeds of each kind")
    parser.add_argument(
        "--first", type=int, default=PADDED, help="below 10,000 the models are twice as large"
    )
    parser.add_argument("--kind", nargs="+", choices=KINDS, default=list(KINDS), metavar="KIND")
    parser.add_argument("--time-limit", type=float, default=5, metavar="S", help="per step (default: 5)")
    arguments = parser.parse_args()
    searched: Counter[str] = Counter()
    solved: Counter[str] = Counter()
    for seed in range(arguments.first, arguments.first + arguments.seeds):
        for kind in arguments.kind:
            for counts, word in zip((searched, solved), trial(kind, seed, arguments.time_limit), strict=True):
                counts[word] += 1
        print(
            f"{solved.total():,} models. The search alone: {dict(searched)}. solve: {dict(solved)}",
            flush=True,
        )
    return 1 if solved["wrong"] else 0


if __name__ == "__main__":
    sys.exit(main())
