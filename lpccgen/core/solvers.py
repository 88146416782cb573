"""The table of the six solvers: what each reads, and how its program is called. It is data alone.

The folder's scripts, its starts and the report's commands all come from here.
"""

from typing import Literal, NamedTuple

Setting = Literal[
    "model",  # a file in either format
    "lp_model",  # these two are for a program that must be told the format
    "mps_model",
    "start",
    "time_limit",  # in seconds
    "gap",  # relative
    "threads",
    "seed",
    "preprocess",
    "options_file",
    "solution",
    "log",
]


class Argument(NamedTuple):
    setting: Setting | None  # None for one that is always given
    template: str  # in the shell's syntax, with {} for the value
    in_options_file: bool = False  # it is a line of that file, and no argument of the program


class StartFormat(NamedTuple):
    """A start is the head, a line for each column, and the tail."""

    extension: str
    line: str  # with {index}, {name} or {xml_name}, and {value}
    head: str = ""  # may have {count}
    tail: str = ""
    when_maximising: bool = True


class Solver(NamedTuple):
    name: str
    title: str
    package: str | None = None  # in Python; the module of its name in `lpccgen.backends` drives it
    program: str = ""
    script: str = ""  # the stem of its script in a folder
    conda_package: str = ""  # where conda-forge has the program and pip does not
    arguments: tuple[Argument, ...] = ()  # in the order of its command line
    options_example: str = ""  # of a script's OPTIONS
    options_separator: Literal[" ", ";"] = " "  # a semicolon where each option is a line or a command
    recorded_options: str = (
        ""  # matches the options that set the time limit, the gap, the threads or the seed
    )
    start: StartFormat | None = None
    formats: tuple[str, ...] = ("mps", "lp")
    reads_gzip: bool = True  # in every build
    reads_sos: bool = True
    reads_maximising_mps: bool = True
    negative_sos_is_safe: bool = True  # it solves a model in which a set's member may be negative
    sos_needs_preprocess_off: bool = False
    mps_takes_many_sets: bool = True  # it reads an MPS file with more SOS sets than columns
    drops_tiny_entries: bool = False  # those up to tol.DROPPED_ENTRY
    refuses_huge_entries: bool = False  # those from tol.REFUSED_ENTRY

    def argument(self, setting: Setting, value: str) -> str:
        """Empty if the solver has no such setting."""
        return " ".join(a.template.format(value) for a in self.arguments if a.setting == setting)


_HIGHS = Solver(
    "highs",
    "HiGHS",
    "highspy",
    program="highs",
    script="highs",
    conda_package="highs",
    arguments=(
        Argument("options_file", '--options_file "{}"'),
        Argument("time_limit", '--time_limit "{}"'),
        Argument("model", '--model_file "{}"'),
        Argument("start", '--read_solution_file "{}"'),
        Argument("solution", '--solution_file "{}"'),
        Argument("gap", '"mip_rel_gap = {}"', in_options_file=True),
        Argument("threads", '"threads = {}"', in_options_file=True),
        Argument("seed", '"random_seed = {}"', in_options_file=True),
        Argument("log", '"log_file = {}"', in_options_file=True),
    ),
    options_example="presolve = off; mip_heuristic_effort = 0",
    options_separator=";",
    recorded_options="(time_limit|mip_rel_gap|threads|random_seed) *=",
    # HiGHS skips the objective's line, and works the value out.
    start=StartFormat(
        "sol",
        "{name} {value!r}\n",
        head="Model status\nUnknown\n\n# Primal solution values\nFeasible\nObjective 0\n# Columns {count}\n",
    ),
    reads_gzip=False,  # conda-forge's build does not
    reads_sos=False,
    drops_tiny_entries=True,
    refuses_huge_entries=True,
)
_GUROBI = Solver(
    "gurobi",
    "Gurobi",
    "gurobipy",
    program="gurobi_cl",
    script="gurobi",
    arguments=(
        Argument("time_limit", '"TimeLimit={}"'),
        Argument("gap", '"MIPGap={}"'),
        Argument("threads", '"Threads={}"'),
        Argument("seed", '"Seed={}"'),
        Argument("solution", '"ResultFile={}"'),
        Argument("log", '"LogFile={}"'),
        Argument("start", '"InputFile={}"'),
        Argument("model", '"{}"'),
    ),
    options_example="Cuts=0 Presolve=0",
    recorded_options="(TimeLimit|MIPGap|Threads|Seed)=",
    start=StartFormat("mst", "{name} {value!r}\n"),
)
_CPLEX = Solver(
    "cplex",
    "CPLEX",
    "cplex",
    program="cplex",
    script="cplex",
    arguments=(
        Argument(None, "-c"),
        Argument("log", '"set logfile {}"'),
        Argument("model", '"read {}"'),
        Argument("start", '"read {}"'),
        Argument("time_limit", '"set timelimit {}"'),
        Argument("gap", '"set mip tolerances mipgap {}"'),
        Argument("threads", '"set threads {}"'),
        Argument("seed", '"set randomseed {}"'),
        Argument(None, '"optimize"'),
        Argument("solution", '"write {}"'),
    ),
    options_example="set mip cuts gomory -1; set mip strategy search 1",
    options_separator=";",
    recorded_options="(timelimit|mipgap|threads|randomseed) ",
    start=StartFormat(
        "mst",
        '   <variable name={xml_name} value="{value!r}"/>\n',
        head='<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n<CPLEXSolutions version="1.2">\n'
        ' <CPLEXSolution version="1.2">\n  <header solutionName="lpccgen"/>\n  <variables>\n',
        tail="  </variables>\n </CPLEXSolution>\n</CPLEXSolutions>\n",
    ),
)
_SCIP = Solver(
    "scip",
    "SCIP",
    "pyscipopt",
    program="scip",
    script="scip",
    conda_package="scip",
    arguments=(
        Argument("log", '-l "{}"'),
        Argument("model", '-c "read {}"'),
        Argument("start", '-c "read {}"'),
        Argument("time_limit", '-c "set limits time {}"'),
        Argument("gap", '-c "set limits gap {}"'),
        Argument("seed", '-c "set randomization randomseedshift {}"'),
        Argument(None, '-c "optimize"'),
        Argument("solution", '-c "write solution {}"'),
        Argument(None, '-c "quit"'),
    ),
    options_example="separating/maxrounds = 0; separating/maxroundsroot = 0",
    options_separator=";",
    recorded_options="(limits/time|limits/gap|randomization/randomseedshift) *=",
    # Without the space, SCIP would skip a line that starts with NAME in any case, such as `name_1`.
    start=StartFormat("sol", " {name} {value!r}\n"),
    drops_tiny_entries=True,
)
_CBC = Solver(
    "cbc",
    "CBC",
    program="cbc",
    script="cbc",
    arguments=(
        Argument("model", '"{}"'),
        Argument("preprocess", '-preprocess "{}"'),
        Argument("time_limit", '-timeMode elapsed -seconds "{}"'),
        Argument("gap", '-ratioGap "{}"'),
        Argument("threads", "-threads {}"),
        Argument("seed", '-randomSeed "{0}" -randomCbcSeed "{0}"'),
        Argument("start", '-mipstart "{}"'),
        Argument(None, "-solve"),
        Argument("solution", '-solution "{}"'),
    ),
    options_example="-cuts off -heuristics off",
    recorded_options="-*(sec|ratio|thread|randomS|randomC)[a-z]*[ =]",
    # When maximising, CBC gives a start's value the wrong sign, and can then call a poor start optimal.
    start=StartFormat("sol", "{index} {name} {value!r}\n", when_maximising=False),
    reads_maximising_mps=False,
    negative_sos_is_safe=False,
    sos_needs_preprocess_off=True,
    mps_takes_many_sets=False,  # 2.10.8 crashes
)
_GLPK = Solver(
    "glpk",
    "GLPK",
    program="glpsol",
    script="glpsol",
    arguments=(
        Argument("lp_model", '--lp "{}"'),
        Argument("mps_model", '--freemps "{}"'),
        Argument("time_limit", '--tmlim "{}"'),
        Argument("gap", '--mipgap "{}"'),
        Argument("log", '--log "{}"'),
        Argument("solution", '--output "{}"'),
    ),
    options_example="--cuts --pcost",
    recorded_options="--(tmlim|mipgap) ",
    reads_sos=False,
    reads_maximising_mps=False,
)
SOLVERS = {solver.name: solver for solver in (_HIGHS, _GUROBI, _CPLEX, _SCIP, _CBC, _GLPK)}
