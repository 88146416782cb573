"""`generate`."""

import sys
from argparse import Namespace
from pathlib import Path

from lpccgen.api.generating import Generated, Generation, write_folder, write_stream
from lpccgen.api.options import OutputOptions, ReadOptions
from lpccgen.cli import DONE, REFUSED, complain
from lpccgen.cli.common import from_flags, work_of
from lpccgen.core.errors import InputError, byte_size
from lpccgen.core.options import Options
from lpccgen.support.wording import counted


def generate(arguments: Namespace) -> int:
    wanted = generation_of(arguments)
    if arguments.out == "-":
        write_stream(wanted, sys.stdout.buffer)
        return DONE
    root = Path(arguments.out)
    done = write_folder(wanted, root)
    print_written(done, root)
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


def print_written(done: Generated, root: Path, end: str = "\n") -> None:
    files, size = counted(len(done.written), "file"), byte_size(sum(entry.bytes for entry in done.written))
    kept = f"; {done.unchanged:,} were up to date" if done.unchanged else ""
    print(
        f"Wrote {files} ({size}) for {counted(done.instances, 'instance')} to {root}{kept}.",
        end=end,
        flush=True,
    )
    for failure in done.failures:
        complain("error", failure)
