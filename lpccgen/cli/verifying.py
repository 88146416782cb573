"""`verify` and `report`."""

from argparse import Namespace

from lpccgen.api.options import VerifyOptions
from lpccgen.api.verifying import Verification, record_of, verify_folder, write_page
from lpccgen.cli import CHECK_FAILED, DONE, complain
from lpccgen.cli.common import from_flags, print_json, work_of
from lpccgen.support.wording import counted


def verify(arguments: Namespace) -> int:
    found = verify_folder(arguments.folder, from_flags(VerifyOptions, arguments), work_of(arguments))
    return print_verification(found, as_json=arguments.json)


def report(arguments: Namespace) -> int:
    root = arguments.folder
    found = write_page(root)
    print(f"Wrote {root / 'report.html'}, with its tables/ and figures/. Checks: {found.tally}.")
    return DONE


def print_verification(found: Verification, *, as_json: bool = False) -> int:
    if as_json:
        print_json(record_of(found))
    else:
        print(found)
    for check in found.checks:
        if check.outcome in ("failed", "warning"):
            complain("check failed" if check.outcome == "failed" else "warning", str(check))
    if found.reused and not as_json:
        results = counted(found.reused, "result")
        print(f"{results} came from an earlier verify; --fresh solves every file again.")
    return DONE if found.passed else CHECK_FAILED
