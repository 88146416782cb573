"""Every numerical tolerance, with its reason. Modules use them as `tol.NAME`.

Unless a line says otherwise, a value applies to the scaled model, whose variables, rows and costs are
typically about 1 in size (see `scales`). The checker of proofs has its own three, as it imports nothing.
"""

# What solvers do.
SOLVER_FEASIBILITY = 1e-6  # all four let a MIP's row be off by this much; SCIP also relative to its terms
SOLVER_INTEGRALITY = 1e-6  # that of HiGHS and SCIP, and what we ask of Gurobi and CPLEX
DROPPED_ENTRY = 1e-9  # HiGHS and SCIP drop a matrix entry this small, with at most a warning
REFUSED_ENTRY = 1e15  # and HiGHS refuses one this large
HIGHS_LEAST_ENTRY = 1e-12  # the smallest entry that HiGHS can be told to keep
LP_FEASIBILITY = 1e-7  # HiGHS's default, primal and dual. A smaller value in an LP's point is taken for 0

# What we ask of solvers.
MIP_GAP = 1e-9  # they stop at 1e-4 by default, which would show in a table of gaps
LP_TIGHT = 1e-10  # HiGHS's least tolerance, for a second try when a certificate fails
LP_LOOSE = (1e-5, 1e-3)  # the last tries, for rounded data that has no exact solution
BOUND_LP_OPTIMALITY = 1e-9  # a reduced cost times a wide range would otherwise spoil a bound
SDP_ACCURACY = 1e-6  # asked of SCS
SDP_VIOLATION = 1e-3  # SCS's points are no more exact than this, so less counts as neither slack nor violated

# Round-off, relative to the sum of the terms' sizes.
SHORT_SUM = 1e-15  # a few units in the last place
SUM = 1e-14  # what is left when equal numbers are subtracted
LONG_SUM = 1e-12  # a row or a reduced cost of any length
MATRIX_SUM = 1e-11  # a semidefinite cut, which sums whole matrices
ELIMINATION = 1e-11  # what Gaussian elimination leaves of terms that cancel
IDENTITY = 1e-10  # of one monomial's terms, when a linear form of products is multiplied out
ROUND_OFF_ENTRY = 1e-13  # absolute: a datum or multiplier this small is what floating point left of a 0
ROUNDED_DATA = 1e-8  # what data with ten digits can leave, after some elimination
EIGENVALUE_ROUND_OFF = 2e-14  # of the largest eigenvalue of an equilibrated form
FLAT_EIGENVALUE = 1e-11  # a negative one below this gets no square, and is paid for in each tangent's side

# Checking a point against the user's instance.
SOLUTION = 1e-5  # Gurobi and CPLEX let an integer be off by this much, and users bring their solutions
SOLUTION_RELATIVE = 1e-6  # of a row's terms, as SCIP allows
EXACT_TERMS_CAP = 1e-4  # the most that whole numbers and values on a bound add to a row's allowance
POLISHED_SHARE = 1e-4  # of a row's allowance, within which a solver's point needs no polishing
KNOWN_POINT_SLACK = 2e-6  # of a row's terms in a file: a little more than a known point may be off by
PRINTED_POINT = 1e-4  # loose enough for an interior point that was printed to eight digits

# Comparing objective values.
OBJECTIVE_RELATIVE = 2e-6  # two solvers may each be off by 1e-6
OBJECTIVE_ABSOLUTE = 1e-5  # of a typical cost term, for values near 0
CANCELLED_COSTS = 2e-7  # of the objective's terms: costs that cancel leave their own errors
SAME_VALUE = 1e-6  # relative: a smaller gain does not show that a search was wrong
NOTABLE_GAIN = 1e-7  # of the objective's terms: a smaller one may come from an LP's own error

# The search.
ZERO = 1e-9  # a smaller value, dual or distance from a whole number is 0
LP_NOISE = 1e-11  # a smaller value in a vertex is set to 0
LP_DUALITY_GAP = 1e-7  # relative: an LP is solved once its checked bound is this near its value
ZERO_REDUCED_COST = 1e-9  # of its terms
COST_NOISE = 1e-10  # absolute: a reduced cost whose only terms are noise
PRUNING_GAP = 1e-8  # relative: a node this near the best value holds nothing better
POLISHED_GAP = 5e-7  # relative: what polishing may lose of a MIP's value, which uses the solver's tolerances
CUTOFF_ROW_SLACK = 1e-4  # relative: a node near the optimum then ends by its bound, and not as infeasible
TABLEAU_PIVOT = 1e-7  # a smaller entry of a tableau is no pivot
TABLEAU_TIE = 1e-11  # a reduced cost may turn this negative for a larger pivot, and still passes for 0
TABLEAU_MARGIN = 1e-6  # of the distance to the cutoff: a leaf goes this far past it, so that its check holds
TANGENT_MARGIN = 1e-9  # of a tangent's terms

# Bounds on variables.
HUGE_BOUND = 1e6  # a stated bound or side this large usually stands for none
EPSILON_SIDE = 1e-6  # a side this small usually stands for a strict inequality
MAX_SAFE_BIG_M = 1e5  # a binary at 1e-6 then lets a tenth of a variable's typical size through
MIN_BIG_M = 1e-5  # a smaller coefficient is lost in a solver's tolerances
MIN_BOUND_RANGE = 1e-4  # presolve takes a narrower range for a point
MIN_TIGHTENED_BOUND = 1e-3  # a bound nearer 0 only strains a solver's tolerances
BOUND_MARGIN = 1e-5  # relative: keeps an inferred bound clear of the row that it comes from
BOUND_LP_ROUND_OFF = 1e-10  # of a reduced cost's terms, in an LP that maximises one variable
CUTOFF_MARGIN = 1e-7  # of the objective's terms, for the error of the solution that gives a cutoff

# Cuts, which are scaled so that their terms are at most about 1.
CUT_VIOLATION = 1e-6  # a solver would not notice less
CUT_SLACK = 1e-5  # at the end of a loop, a cut with more slack is left out
MIN_CUT_DEPTH = 1e-8  # a point nearer a hull than this is in it
MIN_CUT_ENTRY = 1e-7  # a smaller coefficient is dropped or raised, and paid for through the variable's bounds
KEPT_ENTRY = 2e-9  # the least that is safely above DROPPED_ENTRY
MIN_CLIQUE_BOUND, MAX_CUT_BOUND = 1e-6, 1e8  # a cut divides by bounds, and its entries must stay readable
MIN_RELATIVE_WIDTH = 1e-4  # of a range beside its ends: dividing by less loses too many digits
MIN_TANGENT_ENTRY = 1e-6  # of the largest in a tangent that goes into a file
TANGENT_DROPPED_ENTRY = 1e-8  # absolute, and ten times DROPPED_ENTRY
TANGENT_FILE_MARGIN = 1e-6  # of its terms at the solution, so that a solver keeps that solution

# Warnings about units. Past these sizes a solver's 1e-6 exceeds 1% of a value, or falls below its rounding.
TINY_UNIT, VAST_UNIT = 1e-4, 1e9
TINY_COST = 1e-6  # a reduced cost of 1e-7 counts as 0
