"""The numbers of the operators in an .nl file."""

PLUS, MINUS, TIMES, OVER, POWER, NEGATIVE, SUM, PIECEWISE = 0, 1, 2, 3, 5, 16, 54, 64
UNARY = {
    13: "floor", 14: "ceil", 15: "abs", NEGATIVE: "-", 34: "not", 37: "tanh", 38: "tan", 39: "sqrt",
    40: "sinh", 41: "sin", 42: "log10", 43: "log", 44: "exp", 45: "cosh", 46: "cos", 47: "atanh", 49: "atan",
    50: "asinh", 51: "asin", 52: "acosh", 53: "acos", 77: "abs2",
}  # fmt: skip
BINARY = {
    PLUS: "+", MINUS: "-", TIMES: "*", OVER: "/", 4: "mod", POWER: "^", 6: "less", 20: "||", 21: "&&",
    22: "<", 23: "<=", 24: "==", 28: ">=", 29: ">", 30: "!=", 48: "atan2", 55: "div", 56: "precision",
    57: "round", 58: "trunc", 62: "atleast", 63: "atmost", 66: "exactly", 67: "not atleast",
    68: "not atmost", 69: "not exactly", 73: "iff", 76: "^", 78: "^",
}  # fmt: skip
TERNARY = {35: "ifelse", 65: "ifelse", 72: "ifelse"}
# A line with a count follows these. A piecewise-linear term counts its slopes.
COUNTED = {
    11: "min", 12: "max", SUM: "+", 59: "count", 60: "numberof", 61: "numberof",
    PIECEWISE: "piecewise-linear", 70: "&&", 71: "||", 74: "alldiff", 75: "not alldiff",
}  # fmt: skip
NAMES = UNARY | BINARY | TERNARY | COUNTED
OPERANDS = dict.fromkeys(UNARY, 1) | dict.fromkeys(BINARY, 2) | dict.fromkeys(TERNARY, 3)
WITH_RESULTS = ("abs", "min", "max", "less", "piecewise-linear")  # these may add columns
_WORDS = {
    "||": "or", "&&": "and", "<": "less than", "<=": "at most", "==": "equal to", ">=": "at least",
    ">": "greater than", "!=": "not equal to", "ifelse": "if-then-else",
}  # fmt: skip


def described(opcode: int) -> str:
    """For a refusal at its word. Those of arithmetic go on to say what the operator does."""
    name = NAMES[opcode]
    return "<word>" if name in ("*", "/", "^", "abs2") else f"the operator <word> ({_WORDS.get(name, name)})"
