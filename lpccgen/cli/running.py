"""`run`."""

import math
from argparse import Namespace
from pathlib import Path

from lpccgen.api.options import VerifyOptions
from lpccgen.cli import REFUSED
from lpccgen.cli.common import from_flags
from lpccgen.cli.generating import generation_of, print_written
from lpccgen.core.errors import InputError, printable
from lpccgen.core.options import TIME_LIMIT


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
        total_time_limit=math.inf if arguments.total_time_limit is None else arguments.total_time_limit,
        on_answer=lambda answer: print(answer, flush=True),
        on_written=lambda done: print_written(done, root, end="\n\n"),
    )
    status = print_verification(ran.verification)
    for name, variants in ran.cut_short.items():
        print(
            f"Cut short to keep this run quick: {', '.join(variants)} of {printable(name)}. To give them "
            f"more time, run again with --variant {','.join(variants)}, or with --time-limit {TIME_LIMIT:g}."
        )
    if not ran.is_finished:
        print("Stopped at --total-time-limit, with work left. Run the same command again to go on.")
    print(f"Report: {root / 'report.html'}")
    return REFUSED if ran.generated.failures else status
