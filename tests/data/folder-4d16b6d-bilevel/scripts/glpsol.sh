#!/bin/sh
# Written by lpccgen 0.2.0. Runs glpsol on this folder's models, from any working folder:
#
#   sh glpsol.sh               all of them
#   sh glpsol.sh FIRST [LAST]  those with these numbers, counting from 1
#
# TIME_LIMIT gives whole seconds for each (default 3600), and PROGRAM the solver's path if it is not on PATH.
# Solutions and logs go to solutions/glpsol/.
set -u
program=$(command -v "${PROGRAM:-glpsol}") || {
    echo "${PROGRAM:-glpsol} was not found; put glpsol on PATH, or give its path in PROGRAM" >&2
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
    case $3:$1 in
    *.lp | *.lp.gz) "$program" --lp "$1" --tmlim "$limit" --output "$2.sol" ;;
    min:*) "$program" --freemps "$1" --tmlim "$limit" --output "$2.sol" ;;
    *)  # GLPK refuses OBJSENSE, so those two lines are taken out on the way.
        gzip -dcf "$1" | sed '/^OBJSENSE$/{N;d;}' |
            "$program" --freemps /dev/stdin --max --tmlim "$limit" --output "$2.sol"
        ;;
    esac
}

is_chosen() {
    number=$((number + 1))
    [ "$number" -ge "$first" ] && [ "$number" -le "$last" ]
}

run() {
    is_chosen || return 0
    out=solutions/glpsol/$2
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
skip sos1/toll.lp 'glpsol cannot read SOS sets'
run mip-tight/toll.lp mip-tight/toll max plain
run projected/toll.lp projected/toll max plain
exit "$status"
