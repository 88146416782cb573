"""An explanation as lines of plain text."""

from collections.abc import Iterable, Mapping
from typing import Any

from lpccgen.core.errors import listing, printable

_MOST = 12  # names in a line
_CONDITIONS = {
    "complementarity": "the complementarity condition of {}",
    "indicator": "the indicator {}",
    "semicontinuous": "the semi-continuous range of {}",
    "piecewise_linear": "the piecewise-linear constraint {}",
    "sos_expression": "the SOS set with {}",
    "products": "the products in the objective",
    "follower": "the optimality of the follower that chooses {}",
}


def explanation_lines(explanation: Mapping[str, Any] | None) -> list[str]:
    """The items of a list are indented. Control characters in names are escaped."""
    if not explanation:
        return []
    wording = {"ray": _ray, "follower": _follower, "contradiction": _contradiction}
    return [printable(line) for line in wording[explanation["cause"]](explanation)]


def _ray(explanation: Mapping[str, Any]) -> list[str]:
    lines = ["The objective improves without end as these variables move:"]
    for word, sign in (("up", 1), ("down", -1)):
        if names := [name for name, step in explanation["ray"].items() if sign * step > 0]:
            lines.append(f"  {word}: {_listed(names)}")
    if loose := explanation["in_no_row"]:
        lines.append(f"No row holds {_listed(loose)}. Check the spelling, or add a bound.")
    return lines


def _follower(explanation: Mapping[str, Any]) -> list[str]:
    return [
        "The follower has no optimum, whatever the leader does: it gains without end by moving "
        f"{_listed(explanation['variables'])}.",
        "Add a bound or a row to the follower's problem, or check its sense.",
    ]


def _contradiction(explanation: Mapping[str, Any]) -> list[str]:
    conditions = explanation["conditions"]
    encoded = {condition["name"] for condition in conditions if condition["name"]}
    bounds = [
        f"{name} {relation} {explanation[side][name]:.12g}"
        for name in explanation["variables"]
        for side, relation in (("lower", ">="), ("upper", "<="))
        if name in explanation[side]
    ]
    items = {
        "rows": [name for name in explanation["rows"] if name not in encoded],
        "conditions": list(map(_condition, conditions)),
        "conflicts": [f"{{{_listed(members)}}}" for members in explanation["conflicts"]],
        "SOS2 sets": [f"{{{_listed(members)}}}" for members in explanation["sos2"]],
        "bounds": bounds,
        "integers": explanation["integer"],
    }
    lines = ["These cannot hold together:"]
    lines += [f"  {title}: {_listed(names)}" for title, names in items.items() if names]
    if explanation["conflicts_matter"]:
        lines.append("Without its conflicts, the model is feasible.")
    elif explanation["conflicts_matter"] is not None and not conditions:
        lines.append("The conflicts do not matter: the model is infeasible without them too.")
    if not explanation["minimal"]:
        lines.append("Some of these may not be needed.")
    return lines


def _condition(condition: Mapping[str, Any]) -> str:
    kind = condition["kind"]
    name = _listed(condition["variables"]) if kind == "follower" else condition["name"]
    return _CONDITIONS.get(kind, f"the {kind} constraint {{}}").format(name)


def _listed(names: Iterable[str]) -> str:
    return listing(list(names), _MOST)
