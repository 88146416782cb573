"""Hints for files from writers that turn a maximisation into a minimisation."""

import re

GLPK_HEADER = re.compile(rb"\*\s+Class:\s+(?:LP|MIP)\s+\*\s+Rows:")
_CPLEX_HEADER = re.compile(rb"\* ENCODING=")
_COIN_OBJECTIVE = b"OBJROW"  # CBC's name for it; python-mip writes through CBC
_JUMP_VECTORS = {b"rhs", b"bounds"}
_TURNED = "negates the costs of a maximisation; if the model was one, the objective's sign is turned"
_QUIET = "(--sense min hides this hint)"


def of_mps(comments: bytes, objective: bytes, vectors: set[bytes]) -> str | None:
    """For a file with no OBJSENSE, from its opening comments and the names of its objective and vectors."""
    if GLPK_HEADER.search(comments):
        return "we minimise, as GLPK writes no sense to MPS; if the model maximises, give --sense max"
    if objective == _COIN_OBJECTIVE:
        return (
            "we minimise, as python-mip and CBC (row OBJROW) write no sense; if the model maximises, give "
            "--sense max, unless the costs were negated"
        )
    if _CPLEX_HEADER.match(comments):
        return f"CPLEX's MPS writer {_TURNED} {_QUIET}"
    if objective == b"OBJ" and vectors and vectors <= _JUMP_VECTORS:
        return f"JuMP's MPS writer {_TURNED}, which --sense max does not mend {_QUIET}"
    return None


def of_lp(objective: bytes) -> str | None:
    """For a file that minimises, from its objective's name."""
    return f"CBC (row OBJROW) {_TURNED} {_QUIET}" if objective == _COIN_OBJECTIVE else None
