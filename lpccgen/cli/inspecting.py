"""`inspect`."""

from argparse import Namespace

from lpccgen.api import inspecting
from lpccgen.api.options import ReadOptions
from lpccgen.cli import DONE
from lpccgen.cli.common import from_flags, print_json, work_of
from lpccgen.core.errors import printable
from lpccgen.core.options import Options


def inspect(arguments: Namespace) -> int:
    options, progress = from_flags(Options, arguments), work_of(arguments).progress
    sources = inspecting.load(arguments.inputs, from_flags(ReadOptions, arguments), arguments.draw, progress)
    if len(sources) > 1 and not (arguments.detail or arguments.json):
        print(inspecting.by_group(sources, options, progress))
        return DONE
    for number, (facts, text) in enumerate(inspecting.each(sources, options, arguments.draw)):
        if arguments.json:
            print_json(facts)
        else:
            print(f"\n{text}" if number else text)
    if arguments.draw and not arguments.json:
        print("\n" + printable(f"Drew the conflict graph in {arguments.draw}."))
    return DONE
