"""`add`."""

from argparse import Namespace

from lpccgen.api import adding
from lpccgen.cli import DONE
from lpccgen.support.wording import counted


def add(arguments: Namespace) -> int:
    folder, label = arguments.folder, arguments.label
    adding.add(folder, arguments.files, label=label, exact=arguments.exact)
    added = counted(len(set(arguments.files)), "exact model" if arguments.exact else "relaxation")
    print(f"Added {added} to {folder / label}. Check them with: lpccgen verify {folder}")
    return DONE
