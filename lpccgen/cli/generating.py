"""`generate` and `run`."""

import sys
from argparse import Namespace
from pathlib import Path

from lpccgen.api.generating import Generated, write_folder, write_stream
from lpccgen.api.keywords import Given
from lpccgen.cli import DONE, REFUSED, complain
from lpccgen.cli.common import keywords_of
from lpccgen.core.errors import InputError, byte_size, printable
from lpccgen.core.options import TIME_LIMIT
from lpccgen.support.wording import counted


def run(arguments: Namespace) -> int:
    from lpccgen.api import running
    from lpccgen.cli.verifying import print_verification

    if arguments.out == "-":
        raise InputError(
            "run needs a folder to verify; name one with --out, or use generate to stream a file"
        )
    given = _keywords(arguments)
    ran = running.run(
        given, lambda answer: print(answer, flush=True), lambda done: _print(done, given["out"], end="\n\n")
    )
    status = print_verification(ran.verification)
    for name, variants in ran.cut_short.items():
        print(
            f"Cut short to keep this run quick: {', '.join(variants)} of {printable(name)}. To give them "
            f"more time, run again with --variant {','.join(variants)}, or with --time-limit {TIME_LIMIT:g}."
        )
    print(f"Report: {given['out'] / 'report.html'}")
    return REFUSED if ran.generated.failures else status


def generate(arguments: Namespace) -> int:
    given = _keywords(arguments)
    if arguments.out == "-":
        write_stream(given, sys.stdout.buffer)
        return DONE
    _print(done := write_folder(given), given["out"])
    return REFUSED if done.failures else DONE


def _keywords(arguments: Namespace) -> Given:
    if not arguments.out:
        raise InputError("--out is empty; name a folder, or . for this one")
    return keywords_of(arguments)


def _print(done: Generated, root: Path, end: str = "\n") -> None:
    files, size = counted(len(done.written), "file"), byte_size(sum(entry.bytes for entry in done.written))
    kept = f"; {done.unchanged:,} were up to date" if done.unchanged else ""
    print(
        f"Wrote {files} ({size}) for {counted(done.instances, 'instance')} to {root}{kept}.",
        end=end,
        flush=True,
    )
    for failure in done.failures:
        complain("error", failure)
