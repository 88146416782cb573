"""The examples in the README and the docs run, as a new user would run them."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from subprocess import PIPE
from tempfile import TemporaryFile

import pytest

from tests.support import PATH, ROOT, highs_program, need, need_program

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SETTING_UP = re.compile(r"python3 -m venv .*? pip install .*? && ")
PACKAGES = {
    "import gurobipy": "gurobipy",
    "import pyomo": "pyomo",
    "import pypsa": "pypsa",
    "import pulp": "pulp",
    "dask ": "distributed",
}
PROGRAMS = {"cbc.sh": "cbc", "glpsol.sh": "glpsol", "scip.sh": "scip"}
# One interpreter runs all of a page's Python blocks, and answers each with what it printed.
SESSION = """
import contextlib, io, json, os, sys
answers, names = os.fdopen(os.dup(1), "w"), {"__name__": "__main__"}
os.dup2(2, 1)
for line in sys.stdin:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(json.loads(line), names)
    print(json.dumps(printed.getvalue()), file=answers, flush=True)
"""


def blocks(page, *languages):
    """Each block with its language, and the name that the sentence before it saves it as."""
    found = re.findall(r"(?ms)(?:as `([\w.]+)`:\n\n)?^```(\w*)\n(.*?)^```", page.read_text())
    return [(language, code, name) for name, language, code in found if language in languages]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return str(server.getsockname()[1])


def stop(group):
    with suppress(ProcessLookupError):
        os.killpg(group, signal.SIGKILL)


def shell(code, cleanup, **options):
    """What it printed. Whatever it leaves in the background runs until the page ends."""
    ports = {port: free_port() for port in ("8786", "8787")}
    code = re.sub("|".join(ports), lambda port: ports[port[0]], SETTING_UP.sub("", code))
    with TemporaryFile("w+") as out, TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            ["sh", "-ec", code], stdout=out, stderr=errors, start_new_session=True, **options
        )
        cleanup.callback(stop, process.pid)
        status = process.wait(300)
        out.seek(0), errors.seek(0)
        assert status == 0, code + errors.read()
        return out.read()


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh", "python")], ids=lambda page: page.name
)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path):
    everything, path = "".join(code for _, code, _ in blocks(page, "sh", "python")), [PATH]
    if "examples/" in everything or "-m benchmarks" in everything:
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
    if "-m benchmarks" in everything:
        for folder in ("benchmarks", "tests"):
            (tmp_path / folder).symlink_to(ROOT / folder)
    if re.search(r"(?m)^highs |highs\.sh", everything):
        path.append(str(Path(highs_program(tmp_path)).parent))
    for needs, require in ((PACKAGES, need), (PROGRAMS, need_program)):
        for sign, name in needs.items():
            if sign in everything:
                require(name)
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": os.pathsep.join(path)}, "text": True}
    session, printed = [sys.executable, "-c", SESSION], ""
    with subprocess.Popen(session, stdin=PIPE, stdout=PIPE, **options) as python, ExitStack() as cleanup:
        for language, code, name in blocks(page, "sh", "python", "text", "lp", "toml"):
            if language == "text":
                assert set(code.splitlines()) <= set(printed.splitlines()), printed
            elif language in ("lp", "toml"):
                if name:
                    (tmp_path / name).write_text(code)
            elif language == "python":
                print(json.dumps(code), file=python.stdin, flush=True)
                answer = python.stdout.readline()
                assert answer, code
                printed += json.loads(answer)
            elif "pytest" not in code:
                printed += shell(code, cleanup, **options)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_command_that_is_not_run_says_what_it_needs(page):
    assert not [
        code for _, code, _ in blocks(page, "console", "bash", "shell") if not code.startswith("# Needs ")
    ]
    assert not [code for _, code, _ in blocks(page, "") if re.match(r"(\$ )?(lpccgen|pip|python)", code)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text())
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
