"""python -m benchmarks.proofs counts the paper's instances that are proved in time, and sizes their proofs.

Each proof starts from no solution, and its time includes the checker's. A line for each instance goes to
standard error, and to the file of --log, from which a later run goes on.
"""

import argparse
import json
import re
import sys
import time
import tomllib
from pathlib import Path
from statistics import median

from benchmarks.measure import print_table
from lpccgen.inputs.suite import to_requests
from lpccgen.proofs.prover import prove

SUITE = Path(__file__).parent.parent / "examples" / "paper.toml"


def attempt(instance, seconds: float) -> dict:
    started = time.monotonic()
    outcome = prove(instance, seconds)
    return {
        "instance": instance.name,
        "limit": seconds,
        "status": outcome.status,
        "objective": outcome.objective,
        "seconds": round(time.monotonic() - started, 2),
        "bytes": outcome.proof and len(outcome.proof),
    }


def summary(label: str, runs: list[dict]) -> list[object]:
    proved = [run for run in runs if run["bytes"]]
    seconds, sizes = [run["seconds"] for run in proved], [run["bytes"] / 1000 for run in proved]
    figures = [
        f"{pick(values):,.1f}" if proved else "" for values in (seconds, sizes) for pick in (median, max)
    ]
    return [label, f"{len(proved)} of {len(runs)}", *figures]


def main(rows: str = "", seconds: float = 20, count: int | None = None, log: Path | None = None) -> None:
    logged = map(json.loads, log.read_text().splitlines()) if log and log.exists() else []
    done = {run["instance"]: run for run in logged if run["limit"] == seconds}
    groups: dict[str, list[dict]] = {}
    for request in to_requests(tomllib.loads(SUITE.read_text())):
        if not re.search(rows, label := re.sub(r"\w+=", "", request.recipe.group)):
            continue
        for instance in map(request.recipe.draw, request.seeds[:count]):
            if instance.name not in done:
                done[instance.name] = attempt(instance, seconds)
                print(line := json.dumps(done[instance.name]), file=sys.stderr, flush=True)
                if log:
                    with log.open("a") as file:
                        print(line, file=file)
            groups.setdefault(label, []).append(done[instance.name])
    if not groups:
        raise SystemExit(f"no row matches {rows!r}; name one like 'tpesc 30 10 0.1'")
    groups["All"] = [run for runs in groups.values() for run in runs]
    header = ["Row", f"Proved in {seconds:g} s", "Median s", "Most s", "Median kB", "Most kB"]
    print_table(header, [summary(label, runs) for label, runs in groups.items()])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.proofs", description=__doc__)
    parser.add_argument("--rows", default="", help="a pattern for the rows to run, such as 'tpesc 30 10'")
    parser.add_argument("--seconds", type=float, default=20, help="for each instance (default: 20)")
    parser.add_argument("--count", type=int, help="instances of each row (default: all)")
    parser.add_argument("--log", type=Path, help="a file that keeps each result")
    main(**vars(parser.parse_args()))
