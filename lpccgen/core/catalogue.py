"""The table of variants, in the order of the gap table. It is data alone, for --help and the verifier."""

from typing import NamedTuple


class Variant(NamedTuple):
    """The module of that name in `lpccgen.variants` says how it is built."""

    name: str
    summary: str
    tightens: str = ""  # the variants that it is never weaker than; lp, and what these tighten, are implied
    default: bool = False
    exact: bool = False  # its optimum is the instance's
    root: bool = False  # its root node gives the gap table's B&C column
    start: bool = False  # the folder's MIP starts are for its files
    own_cutoff: bool = False  # it searches for a solution itself, and cuts off every point that is worse
    replaces: str = ""  # the default variant whose place it takes where that cannot be built


_TABLE = (
    Variant("lp", "the linear program without its conflicts", default=True),
    Variant("mip", "exact: a binary for each conflicting variable", default=True, exact=True, root=True),
    Variant("sos1", "exact: native SOS1 sets", default=True, exact=True),
    Variant(
        "mip-tight",
        "exact: mip, tightened by a solution",
        exact=True,
        start=True,
        own_cutoff=True,
        replaces="mip",
    ),
    Variant("cliques", "the LP with clique rows"),
    Variant("er-ee", "a disjunctive hull for each conflict edge", default=True),
    Variant("er-local", "er-vc with each hull over nearby rows only"),
    Variant(
        "er-vc", "a disjunctive hull for each group of a vertex cover", "er-ee er-local erlt", default=True
    ),
    Variant("erlt", "er-vc on a 1-regular conflict graph", "er-vc"),
    Variant("er-vc-cuts", "er-vc with stable-set, clique q and BQP cuts", "er-vc", default=True),
    Variant("projected", "the LP with clique rows and disjunctive cuts, and no new columns"),
    Variant("sdp-cuts", "projected, with cuts from a semidefinite relaxation"),
)
VARIANTS = {variant.name: variant for variant in _TABLE}
DEFAULT_VARIANTS = tuple(variant.name for variant in _TABLE if variant.default)
WEAKEST = _TABLE[0].name  # every other variant holds its rows
FORMATS = ("mps", "lp")

CUT_FAMILIES = (
    "clique",
    "odd-hole",
    "odd-antihole",
    "lifted-clique",
    "lifted-odd-hole",
    "lifted-odd-antihole",
    "q-clique",
    "q-clique-lower",
    "q-clique-upper",
    "bqp",
    "bqp-all",
)
PAPER_FAMILIES = tuple(family for family in CUT_FAMILIES if family not in ("q-clique-upper", "bqp-all"))
