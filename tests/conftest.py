import os
import signal
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pytest

from lpccgen.cli import main
from tests.support import missing

# A shell's background job ignores Ctrl-C, and so would the processes that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_terminal_summary(terminalreporter):
    """One line for each reason to skip, where -rs would print one for each test."""
    skipped = terminalreporter.stats.get("skipped", [])
    for reason, count in Counter(report.longrepr[2] for report in skipped).most_common():
        terminalreporter.write_line(f"{count} skipped: {reason.removeprefix('Skipped: ')}")
    if skipped:
        terminalreporter.write_line("docs/architecture.md, under Checks, says how to install these.")


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """The command line, in this process. It must end with `status`."""

    def cli(*arguments, status=0):
        try:
            code = main(list(map(str, arguments)))
        except SystemExit as exit:
            code = exit.code
        ran = Ran(code, *capsys.readouterr())
        assert ran.status == status, ran.out + ran.err
        assert "Traceback" not in ran.err
        assert "unexpected" not in ran.err
        return ran

    return cli


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def save(tmp_path):
    def save(content, name):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def public():
    """Other people's instances, which are not ours to ship."""
    folder = os.environ.get("LPCCGEN_PUBLIC")
    if not folder or not Path(folder).is_dir():
        missing("the folder of public instances, which LPCCGEN_PUBLIC names,")
    return Path(folder).resolve()
