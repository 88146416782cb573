"""The variants' names, in the order of the gap table. It imports nothing, so that --help is quick."""

VARIANTS = {
    "lp": "the linear program without its conflicts",
    "mip": "exact: a binary for each conflicting variable",
    "sos1": "exact: native SOS1 sets",
    "cliques": "the LP with clique rows",
    "er-ee": "a disjunctive hull for each conflict edge",
    "er-vc": "a disjunctive hull for each group of a vertex cover",
    "erlt": "er-vc on a 1-regular conflict graph",
    "er-vc-cuts": "er-vc with stable-set, clique q and BQP cuts",
    "projected": "the LP with clique rows and disjunctive cuts, and no new columns",
}
DEFAULT_VARIANTS = ("lp", "mip", "sos1", "er-ee", "er-vc", "er-vc-cuts")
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
