"""`lpccgen STUB -AMPL`."""

import os
from argparse import Namespace

from lpccgen.api.ampl import FAILURE, answer_stub
from lpccgen.cli import CHECK_FAILED, DONE


def ampl(arguments: Namespace) -> int:
    """A failure or a refusal does not exit with 0, since only then does Pyomo show what was printed."""
    answer = answer_stub(arguments.stub, arguments.options, os.environ.get("lpccgen_options", ""))  # noqa: SIM112
    print("\n".join(answer.message))
    return CHECK_FAILED if answer.code == FAILURE else DONE
