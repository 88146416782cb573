"""The linear and quadratic part of MathOptFormat. Starts, descriptions and other extra keys are ignored."""

import math
from typing import Any, Literal, TypeVar

import msgspec
from msgspec import Struct

from lpccgen.core.errors import InputError, listing
from lpccgen.support.wording import counted

S = TypeVar("S")


class Version(Struct):
    major: int


class Named(Struct, gc=False):
    name: str


class Objective(Struct):
    sense: Literal["min", "max", "feasibility"]
    function: dict[str, Any] | None = None


class Constraint(Struct):
    function: dict[str, Any]
    set: dict[str, Any]
    name: str = ""


class Versioned(Struct):
    version: Version


class File(Struct):
    variables: list[Named]
    objective: Objective
    constraints: list[Constraint]


class Term(Struct, gc=False):
    coefficient: float
    variable: str


class VectorTerm(Struct, gc=False):
    output_index: int
    scalar_term: Term


class Variables(Struct):
    variables: list[str]


class Affine(Struct):
    terms: list[Term]
    constant: float


class VectorAffine(Struct):
    terms: list[VectorTerm]
    constants: list[float]


class QuadraticTerm(Struct, gc=False):
    coefficient: float
    variable_1: str
    variable_2: str


class Quadratic(Struct):
    affine_terms: list[Term]
    quadratic_terms: list[QuadraticTerm]
    constant: float


class Tree(Struct):
    root: Any
    node_list: list[Any]


class VectorQuadraticTerm(Struct, gc=False):
    output_index: int
    scalar_term: QuadraticTerm


class VectorQuadratic(Struct):
    affine_terms: list[VectorTerm]
    quadratic_terms: list[VectorQuadraticTerm]
    constants: list[float]


class Trees(Struct):
    rows: list[Any]
    node_list: list[Any]


class Box(Struct):
    lower: list[Any]
    upper: list[Any]


class Node(Struct):
    type: str
    args: list[Any] = []
    index: int = 0


class Real(Struct):
    value: float


class Weights(Struct):
    weights: list[float]


class Dimension(Struct):
    dimension: int


class NormCone(Struct):
    p: float | None  # JSON.jl spells an infinity `null`


class Indicator(Struct):
    activate_on: Literal["one", "zero"]
    set: dict[str, Any]


Scalar = Named | Affine | Quadratic | Tree
Function = Scalar | Variables | VectorAffine | VectorQuadratic | Trees
_FUNCTIONS: dict[str, type[Function]] = {
    "Variable": Named,
    "ScalarAffineFunction": Affine,
    "ScalarQuadraticFunction": Quadratic,
    "ScalarNonlinearFunction": Tree,
    "VectorOfVariables": Variables,
    "VectorAffineFunction": VectorAffine,
    "VectorQuadraticFunction": VectorQuadratic,
    "VectorNonlinearFunction": Trees,
}
# The keys of the lower and the upper side.
RANGES = {
    "LessThan": (None, "upper"),
    "GreaterThan": ("lower", None),
    "EqualTo": ("value", "value"),
    "Parameter": ("value", "value"),
    "Interval": ("lower", "upper"),
}
_ABSENT = {"lower": -math.inf, "upper": math.inf}
CONES = {
    "Nonnegatives": (0.0, math.inf),
    "Nonpositives": (-math.inf, 0.0),
    "Zeros": (0.0, 0.0),
    "Reals": (-math.inf, math.inf),
}
NORMS = ("NormOneCone", "NormInfinityCone", "NormCone")


def checked(table: Any, kind: type[S]) -> S:
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        problem = str(error).replace("`$.", "`")
        raise InputError(f"{problem[0].lower()}{problem[1:]}; correct it, or write the file again") from None


def type_of(table: dict[str, Any], what: str, known: list[str]) -> str:
    if (kind := table.get("type")) not in known:
        raise InputError(f"the {what} {str(kind)[:60]!r} is not read here; use one of {listing(known, 30)}")
    return str(kind)


def function_of(table: dict[str, Any]) -> Function:
    return checked(table, _FUNCTIONS[type_of(table, "function", list(_FUNCTIONS))])


def range_of(table: dict[str, Any], kind: str) -> tuple[float, float]:
    low, high = RANGES[kind]
    return _side(table, low) if low else -math.inf, _side(table, high) if high else math.inf


def ranges_of(table: dict[str, Any], kind: str, size: int) -> list[tuple[float, float]]:
    """The sides of each component of a function of this size, in a cone or a HyperRectangle."""
    if kind in CONES:
        require_size(size, checked(table, Dimension).dimension)
        return [CONES[kind]] * size
    box = checked(table, Box)
    require_size(size, len(box.lower))
    require_size(size, len(box.upper))
    sides = zip(box.lower, box.upper, strict=True)
    return [range_of({"lower": lower, "upper": upper}, "Interval") for lower, upper in sides]


def order_of(table: dict[str, Any], kind: str, size: int) -> float:
    """That of the norm, for one of its cones with a function of this size."""
    require_size(size, checked(table, Dimension).dimension)
    if size == 0:
        raise InputError("its function has no components; give at least the bound on the norm")
    order = checked(table, NormCone).p if kind == "NormCone" else 1 if kind == "NormOneCone" else None
    if order not in (1, math.inf, None):
        raise InputError(f"the {order:g}-norm has no exact linear form; use the 1-norm or the infinity norm")
    return order or math.inf


def require_size(size: int, wanted: int) -> None:
    if size != wanted:
        raise InputError(
            f"its function has {counted(size, 'component')}, but its set has {wanted}; correct one"
        )


def _side(table: dict[str, Any], key: str) -> float:
    if key in _ABSENT and key in table and table[key] is None:  # as JSON.jl spells an infinity
        return _ABSENT[key]
    value = table.get(key)
    if not isinstance(value, int | float) or isinstance(value, bool) or value != value:
        raise InputError(f"the set has no number {key!r}; give it one")
    return checked(value, float)
