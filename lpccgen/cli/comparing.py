"""`compare`."""

from argparse import Namespace

from lpccgen.api import comparing
from lpccgen.cli import CHECK_FAILED, DONE, complain
from lpccgen.cli.common import print_json
from lpccgen.core.errors import listing
from lpccgen.support.wording import counted


def compare(arguments: Namespace) -> int:
    found = comparing.compare(arguments.folder)
    if arguments.json:
        print_json({"passed": found.passed, "runs": found.runs, "summary": found.summary})
    else:
        print(found, flush=True)
    if false := [run.log for run in found.runs if run.fault == "false"]:
        complain("check failed", f"{counted(len(false), 'false answer')}: {listing(false)}")
    return DONE if found.passed else CHECK_FAILED
