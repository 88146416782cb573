"""python -m benchmarks [NAME...] prints each benchmark's tables in Markdown. Run it on a quiet machine."""

import argparse
import compileall
import os
import platform
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import lpccgen

BENCHMARKS = {
    "writing": "writing:main",
    "streaming": "streaming:main",
    "reading": "reading:main",
    "growth": "growth:main",
    "linopy": "linopy_year:main",
    "products": "products:main",
    "loop": "cuts:loop",
    "families": "cuts:families",
    "semidefinite": "cuts:semidefinite",
    "projected": "projected:against_the_hull",
    "public": "projected:public",
    "year": "projected:year",
    "strengthen": "projected:strengthen",
    "equilibria": "solve:equilibria",
    "larger-equilibria": "solve:larger_equilibria",
    "tight": "solve:tight",
    "overhead": "solve:overhead",
    "run": "solve:run",
    "proofs": "proofs:main",
    "structure": "structure:main",
    "comparing": "comparing:main",
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument(
    "names", nargs="*", metavar="NAME", help=f"some of {', '.join(BENCHMARKS)} (default: all)"
)
names = parser.parse_args().names or list(BENCHMARKS)
for name in set(names) - set(BENCHMARKS):
    parser.error(f"there is no benchmark {name!r}")
packages = ", ".join(f"{package} {version(package)}" for package in ("numpy", "scipy", "highspy"))
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {packages}")
compileall.compile_dir(Path(lpccgen.__file__).parent, quiet=1)  # as pip would have
for name in names:
    print(f"\n## {name}\n", flush=True)
    module, function = BENCHMARKS[name].split(":")
    getattr(import_module(f"benchmarks.{module}"), function)()
