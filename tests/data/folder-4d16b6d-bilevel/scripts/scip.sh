#!/bin/sh
# Written by lpccgen 0.2.0. Runs scip on this folder's models, from any working folder:
#
#   sh scip.sh               all of them
#   sh scip.sh FIRST [LAST]  those with these numbers, counting from 1
#
# TIME_LIMIT gives whole seconds for each (default 3600), and PROGRAM the solver's path if it is not on PATH.
# Solutions and logs go to solutions/scip/.
set -u
program=$(command -v "${PROGRAM:-scip}") || {
    echo "${PROGRAM:-scip} was not found; put scip on PATH, or give its path in PROGRAM" >&2
    echo "To get it: conda install -c conda-forge scip" >&2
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

# Arguments: the file, the stem of its outputs, min or max, sos or plain, and a start or nothing.
solve() {
    "$program" -c "read $1" ${5:+-c "read $5"} -c "set limits time $limit" \
        -c "optimize" -c "write solution $2.sol" -c "quit" || return
    # SCIP exits with 0 after a failed read, and takes text that is no model for an empty one.
    ! grep -q '^error reading file' "$2.log" && grep -q '^original problem has [1-9]' "$2.log" &&
        [ -s "$2.sol" ]
}

is_chosen() {
    number=$((number + 1))
    [ "$number" -ge "$first" ] && [ "$number" -le "$last" ]
}

run() {
    is_chosen || return 0
    out=solutions/scip/$2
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
run mip-tight/toll.lp mip-tight/toll max plain starts/toll.scip.sol
run projected/toll.lp projected/toll max plain
exit "$status"
