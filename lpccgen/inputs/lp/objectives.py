"""The forms that LP files have for several objectives. One objective in such a form is read.

Gurobi, CPLEX   Maximize multi-objectives   name: Priority=0 Weight=1 AbsTol=0 RelTol=0
Xpress          Maximize                    name:Priority=0 Weight=1 AbsTol=0 RelTol=0
COPT            Multi-objectives            Priority=0 Weight=1 AbsTol=0 RelTol=0 Sense=MAX
"""

import re

from lpccgen.core.instance import Sense
from lpccgen.inputs.lp.sections import ANY_HEADER
from lpccgen.inputs.lp.tokens import is_by_gurobi, without_comments
from lpccgen.inputs.parsing.objectives import SEVERAL, weighted_sense
from lpccgen.inputs.parsing.text import line_at
from lpccgen.inputs.parsing.words import LineError

_GAP = rb"(?:\s++|\\.*+)*+"  # white space and comments
_SETTING = rb"(?<![^\s:])(priority|weight|abstol|reltol|sense)[ \t]*+=[ \t]*+([^\s\\]++)"
_OPENING = re.compile(
    rb"(?i)%s(?P<keywords>(?:(?P<sense>min|max)(?:imi[sz]e|imum)?(?![^\s\\]))?"
    rb"(?P<several>\s*+multi-objectives?(?![^\s\\]))?)"
    rb"(?P<label>%s[^\s:]++[ \t]*+:)?(?P<settings>(?:%s%s)*+)" % (_GAP, _GAP, _GAP, _SETTING)
)
_NEXT_SECTION = re.compile(rb"(?im)^[ \t]*+(?:%s)(?![^\s:\\])" % ANY_HEADER.replace(rb"\ ", rb"[ \t]++"))
_NEXT_OBJECTIVE = re.compile(rb"(?i):|" + _SETTING)


def as_plain_objective(data: bytes) -> tuple[bytes, list[str]]:
    """The file with an ordinary objective, and any warning. Lines keep their numbers."""
    found = _OPENING.match(data)
    if not found or not found["keywords"] or not (found["several"] or found["settings"]):
        return data, []
    _refuse_a_second(data, found.end())
    line = line_at(data, found.start("keywords"))
    listed = re.findall(_SETTING, without_comments(found["settings"], spaced=False), re.IGNORECASE)
    settings = {key.lower(): value for key, value in listed}
    stated = (settings.get(b"sense") or found["sense"] or b"")[:3].lower()
    if stated not in (b"min", b"max"):
        raise LineError(line, "the objective has no sense; write Minimize or Maximize here")
    sense: Sense = "max" if stated == b"max" else "min"
    warnings: list[str] = []
    sense = weighted_sense(line, sense, settings.get(b"weight", b"1"), warnings)
    keyword = sense.encode() + _line_ends(found["keywords"])
    head = [data[: found.start("keywords")], keyword, found["label"] or b"", _line_ends(found["settings"])]
    return b"".join([*head, data[found.end() :]]), warnings


def _refuse_a_second(data: bytes, start: int) -> None:
    section = _NEXT_SECTION.search(data, start)
    terms = without_comments(data[start : section.start() if section else None], spaced=is_by_gurobi(data))
    if second := _NEXT_OBJECTIVE.search(terms):
        raise LineError(line_at(data, start) + terms.count(b"\n", 0, second.start()), SEVERAL)


def _line_ends(text: bytes) -> bytes:
    return b"\n" * text.count(b"\n")
