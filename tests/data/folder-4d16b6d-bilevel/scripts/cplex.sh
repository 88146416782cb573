#!/bin/sh
# Written by lpccgen 0.2.0. Runs cplex on this folder's models, from any working folder:
#
#   sh cplex.sh               all of them
#   sh cplex.sh FIRST [LAST]  those with these numbers, counting from 1
#
# TIME_LIMIT gives whole seconds for each (default 3600), and PROGRAM the solver's path if it is not on PATH.
# THREADS gives the number of threads (default: the solver's own choice).
# Solutions and logs go to solutions/cplex/.
set -u
program=$(command -v "${PROGRAM:-cplex}") || {
    echo "${PROGRAM:-cplex} was not found; put cplex on PATH, or give its path in PROGRAM" >&2
    exit 2
}
case $program in /*) ;; *) program=$PWD/$program ;; esac
cd -- "$(dirname -- "$0")/.." || exit 2
limit=${TIME_LIMIT:-3600}
threads=${THREADS:-}
case $limit in *[!0-9.]*) echo "TIME_LIMIT must be a number of seconds, such as 600" >&2 && exit 2 ;; esac
case $threads in *[!0-9]*) echo "THREADS must be a whole number, such as 4" >&2 && exit 2 ;; esac
first=${1:-1}
last=${2:-${1:-4}}
number=0
status=0

# CPLEX exits with 0 after a failed read, so its log decides. Two errors are harmless: 1217 says that there
# is no solution to write, and 3003 that a model without integers takes no start.
ended_with() {
    ! grep 'CPLEX Error' "$2" | grep -Eqv 'CPLEX Error +(1217|3003):' &&
        grep -Eiq "(^|> )(MIP|Presolve|Barrier|Network|(Dual|Primal) simplex) - .*($1)" "$2"
}

# Arguments: the file, the stem of its outputs, min or max, sos or plain, and a start or nothing.
solve() {
    "$program" -c "set logfile *" "read $1" ${5:+"read $5"} "set timelimit $limit" \
        ${threads:+"set threads $threads"} "optimize" "write $2.sol" "quit" || return
    if [ -s "$2.sol" ]; then
        ended_with 'optimal|feasible|unbounded|limit' "$2.log"
    else
        ended_with 'infeasible|unbounded|no integer solution|limit exceeded[^:]*$' "$2.log"
    fi
}

is_chosen() {
    number=$((number + 1))
    [ "$number" -ge "$first" ] && [ "$number" -le "$last" ]
}

run() {
    is_chosen || return 0
    out=solutions/cplex/$2
    mkdir -p "$(dirname "$out")" && rm -f "$out.sol" "$out.failed" || exit 2
    if solve "$1" "$out" "$3" "$4" "${5:-}" >"$out.log" 2>&1 </dev/null; then
        echo "ran $1"
    else
        # What a failed run wrote may be half a file, or another model's answer.
        [ ! -e "$out.sol" ] || mv "$out.sol" "$out.failed"
        echo "FAILED $1; see $out.log" >&2
        status=1
    fi
}

skip() {
    is_chosen || return 0
    echo "skipped $1: $2"
}

run lp/toll.lp lp/toll max plain
run sos1/toll.lp sos1/toll max sos
run mip-tight/toll.lp mip-tight/toll max plain starts/toll.cplex.mst
run projected/toll.lp projected/toll max plain
exit "$status"
