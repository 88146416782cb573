"""Prints what a program can rely on: signatures, attributes, flags and JSON keys. It runs on any release."""

import contextlib
import inspect
import io
import json
import re
import sys
import tempfile
from pathlib import Path

import lpccgen
from lpccgen.cli import main

COMMANDS = ["example", "solve", "inspect", "generate", "verify", "report", "run", "solution", "separate"]


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main(list(map(str, arguments)))
    return text.getvalue()


def key_paths(value, path=""):
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, path)}
    if not isinstance(value, dict):
        return set()
    paths = {f"{path}/{key}" for key in value}
    return paths.union(*(key_paths(item, f"{path}/{key}") for key, item in value.items()))


def parameters(function):
    """With its place, if it can be given by position."""
    return [
        f"{place if p.kind == p.POSITIONAL_OR_KEYWORD else '*'} {p.name}"
        + ("" if p.default is p.empty else f"={p.default!r}")
        for place, p in enumerate(inspect.signature(function).parameters.values())
    ]


def surface(model, out):
    functions = {name: getattr(lpccgen, name) for name in lpccgen.__all__ if name.islower()}
    found = {name: parameters(function) for name, function in functions.items()}
    found |= {"from_arrays": parameters(lpccgen.Instance.from_arrays), "__all__": lpccgen.__all__}
    instance = lpccgen.read(model)
    manifest = lpccgen.generate(instance, out=out, variant="lp,mip", jobs=1)
    results = lpccgen.verify(out, jobs=1)
    objects = {
        "Instance": instance,
        "Model": lpccgen.formulate(instance, "mip"),
        "Result": lpccgen.solve(instance),
        "manifest": manifest,
        "manifest.files": manifest.files[0],
        "manifest.instances": manifest.instances[0],
        "results": results,
        "results.checks": results.checks[0],
        "results.optima": results.optima[0],
        "results.results": results.results[0],
    }
    found |= {label: [name for name in dir(value) if name[0] != "_"] for label, value in objects.items()}
    found |= {
        f"{name} flags": set(re.findall(r"--[a-z][\w-]+", printed(name, "--help"))) for name in COMMANDS
    }
    for arguments in (("solve", model), ("inspect", model), ("verify", out, "--jobs", 1)):
        found[f"{arguments[0]} --json"] = key_paths(json.loads(printed(*arguments, "--json")))
    for name in ("manifest.json", "results.json"):
        found[name] = key_paths(json.loads(Path(out, name).read_text()))
    return {label: sorted(names) for label, names in found.items()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(surface(sys.argv[1], folder), indent=0))
