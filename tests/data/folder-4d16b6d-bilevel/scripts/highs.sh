#!/bin/sh
# Written by lpccgen 0.2.0. Runs highs on this folder's models, from any working folder:
#
#   sh highs.sh               all of them
#   sh highs.sh FIRST [LAST]  those with these numbers, counting from 1
#
# TIME_LIMIT gives whole seconds for each (default 3600), and PROGRAM the solver's path if it is not on PATH.
# THREADS gives the number of threads (default: the solver's own choice).
# Solutions and logs go to solutions/highs/.
set -u
program=$(command -v "${PROGRAM:-highs}") || {
    echo "${PROGRAM:-highs} was not found; put highs on PATH, or give its path in PROGRAM" >&2
    echo "To get it: conda install -c conda-forge highs" >&2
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
    printf '%s\n' "log_file = /dev/null" ${threads:+"threads = $threads"} >"$2.options"
    # Some builds of HiGHS, such as conda-forge's, cannot read gzip.
    model=${1%.gz}
    unpacked=$2.unpacked.${model##*.}
    if [ "$model" != "$1" ]; then
        model=$unpacked
        gzip -dc "$1" >"$model" || : >"$model"  # half a file could be read as another model
    fi
    "$program" --options_file "$2.options" --time_limit "$limit" --solution_file "$2.sol" \
        ${5:+--read_solution_file "$5"} --model_file "$model"
    result=$?
    rm -f "$2.options" "$unpacked"
    # 1 is a warning, such as the time limit. HiGHS takes text that is no model for an empty one.
    [ "$result" -le 1 ] && sed -n 2p "$2.sol" | grep -Eiq 'optimal|infeasible|unbounded|limit'
}

is_chosen() {
    number=$((number + 1))
    [ "$number" -ge "$first" ] && [ "$number" -le "$last" ]
}

run() {
    is_chosen || return 0
    out=solutions/highs/$2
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
skip sos1/toll.lp 'highs cannot read SOS sets'
run mip-tight/toll.lp mip-tight/toll max plain starts/toll.highs.sol
run projected/toll.lp projected/toll max plain
exit "$status"
