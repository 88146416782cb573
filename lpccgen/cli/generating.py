"""`generate` and `run`."""

import sys
from argparse import Namespace
from pathlib import Path

from lpccgen.api.generating import Generated, Generation, write_folder, write_stream
from lpccgen.api.options import OutputOptions, ReadOptions, VerifyOptions
from lpccgen.cli import DONE, REFUSED, complain
from lpccgen.cli.common import from_flags, work_of
from lpccgen.core.errors import InputError, byte_size, printable
from lpccgen.core.options import TIME_LIMIT, Options
from lpccgen.support.wording import counted


def run(arguments: Namespace) -> int:
    from lpccgen.api import running
    from lpccgen.cli.verifying import print_verification

    if arguments.out == "-":
        raise InputError(
            "run needs a folder to verify; name one with --out, or use generate to stream a file"
        )
    root = Path(arguments.out)
    ran = running.run(
        generation_of(arguments),
        root,
        from_flags(VerifyOptions, arguments),
        has_time_limit=arguments.time_limit is not None,
        on_answer=lambda answer: print(answer, flush=True),
        on_written=lambda done: _print(done, root, end="\n\n"),
    )
    status = print_verification(ran.verification)
    for name, variants in ran.cut_short.items():
        print(
            f"Cut short to keep this run quick: {', '.join(variants)} of {printable(name)}. To give them "
            f"more time, run again with --variant {','.join(variants)}, or with --time-limit {TIME_LIMIT:g}."
        )
    print(f"Report: {root / 'report.html'}")
    return REFUSED if ran.generated.failures else status


def generate(arguments: Namespace) -> int:
    wanted = generation_of(arguments)
    if arguments.out == "-":
        write_stream(wanted, sys.stdout.buffer)
        return DONE
    root = Path(arguments.out)
    done = write_folder(wanted, root)
    _print(done, root)
    return REFUSED if done.failures else DONE


def generation_of(arguments: Namespace) -> Generation:
    if not arguments.out:
        raise InputError("--out is empty; name a folder, or . for this one")
    return Generation(
        arguments.inputs,
        from_flags(ReadOptions, arguments),
        from_flags(Options, arguments),
        from_flags(OutputOptions, arguments),
        work_of(arguments),
    )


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
