#!/bin/sh
# Written by lpccgen 0.2.0. A Slurm job array over this folder's 4 models. In the folder:
#
#   sbatch scripts/slurm.sh gurobi    (or cplex, cplex-root, highs, scip, cbc, glpsol)
#
# From elsewhere: sbatch --chdir FOLDER FOLDER/scripts/slurm.sh gurobi
# The solver gets a thread for each of --cpus-per-task. A task's models share six sevenths of --time, which
# leaves the rest for reading and writing. THREADS overrides the first, and TIME_LIMIT the second if it fits.
#
#SBATCH --job-name=lpccgen
#SBATCH --array=1-4
#SBATCH --cpus-per-task=1
#SBATCH --time=70
#SBATCH --output=slurm-%A_%a.out
set -eu
each=1
script=scripts/${1:?name a solver, such as gurobi}.sh
last=$((${SLURM_ARRAY_TASK_ID:?submit this with sbatch} * each))

# Slurm runs a copy of this file, so $0 does not lead to the folder.
[ -f "$script" ] || cd "${SLURM_SUBMIT_DIR:-.}"
if [ ! -f "$script" ]; then
    echo "$script was not found; check the solver's name, and submit in the folder or with --chdir FOLDER" >&2
    exit 2
fi

# Prints nothing if the job's time is unknown. Older versions of Slurm tell it only through squeue.
job_seconds() {
    if [ -n "${SLURM_JOB_START_TIME:-}" ] && [ -n "${SLURM_JOB_END_TIME:-}" ]; then
        echo "$((SLURM_JOB_END_TIME - SLURM_JOB_START_TIME))"
    elif [ -n "${SLURM_JOB_ID:-}" ]; then
        squeue -h -j "$SLURM_JOB_ID" -o %l 2>/dev/null | awk -F '[-:]' 'NR == 1 && /^[0-9]+[-:][0-9:]+$/ {
            printf "%d\n", $NF + 60 * $(NF - 1) + (NF > 2 ? 3600 * $(NF - 2) : 0) + (NF > 3 ? 86400 * $1 : 0)
        }'
    fi
}

seconds=$(job_seconds)
if [ "${seconds:-0}" -gt 0 ]; then
    share=$((seconds * 6 / 7 / each))
    [ "$share" -gt 0 ] || share=1
    asked=${TIME_LIMIT:-$share}
    if [ "${asked%.*}" -ge "$((seconds / each))" ] 2>/dev/null && [ "$asked" != "$share" ]; then
        echo "TIME_LIMIT=$asked does not fit in the job, so each model gets $share seconds; raise --time" >&2
        asked=$share
    fi
    export TIME_LIMIT="$asked"
fi
export THREADS="${THREADS:-${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}}"
exec sh "$script" "$((last - each + 1))" "$last"
