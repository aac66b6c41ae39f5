#!/bin/bash
# Runs a study as one job array after the other, with a task for each call, and without Ray:
#
#     sbatch job-array.sbatch study.toml
#
# Between two arrays a short job asks for the next calls, so nothing runs while they wait in the
# queue. If the chain is broken, submit the same command again. The study's folder must be on a file
# system that all nodes share.

#SBATCH --job-name=sdfl-dist
#SBATCH --nodes=1
#SBATCH --ntasks=1
# EDIT: the CPUs for one call.
#SBATCH --cpus-per-task=1
# EDIT: the memory for each CPU.
#SBATCH --mem-per-cpu=1G
# EDIT: the time for one call, with a few minutes to spare.
#SBATCH --time=01:00:00
#SBATCH --output=job-array.out
#SBATCH --open-mode=append

# EDIT: whatever puts your environment's sdfl-dist on PATH.
source ~/sdfl/venv/bin/activate || exit
# EDIT: the most tasks that your site allows in one array.
largest_array=1000
# EDIT: how often a call may be lost, as to the time limit, before it counts as failed.
most_tries=2

set -euo pipefail

say() { echo "job-array.sbatch: $*" >&2; }

study=${1:?name the study: sbatch job-array.sbatch study.toml}
# The script gives itself these: the tries so far, the calls in the first, and those in the last.
tries=${2:-0} first_size=${3:-0} last=("${@:4}")

if [ -n "${SLURM_ARRAY_TASK_ID:-}" ]; then
    exec sdfl-dist call "$study" "${last[$SLURM_ARRAY_TASK_ID]}"
fi

ask() {
    local table
    table=$(sdfl-dist ask "$study")
    mapfile -t calls < <(tail -n +2 <<<"$table" | cut -d, -f1 | head -n "$largest_array")
}

ask
lost=()
for call in "${calls[@]}"; do
    [[ " ${last[*]} " != *" $call "* ]] || lost+=("$call")
done
if [ ${#lost[@]} -gt 0 ] && [ "$tries" -lt "$most_tries" ]; then
    say "trying again the calls that did not come back: ${lost[*]}"
    calls=("${lost[@]}")
elif [ ${#lost[@]} -gt 0 ] && [ ${#lost[@]} -eq "$first_size" ]; then
    say "no call of the last array came back. Mend the cause, and submit the same command again."
    exit 1
else
    if [ ${#lost[@]} -gt 0 ]; then
        { echo call,value; printf '%s,failed\n' "${lost[@]}"; } | sdfl-dist tell "$study" -
        ask
    fi
    tries=0 first_size=${#calls[@]}
fi
[ ${#calls[@]} -gt 0 ] || exit 0

# A job inherits the variables of the one that submits it, where they would contradict its own.
unset "${!SLURM_MEM_@}" SLURM_CPUS_PER_TASK SLURM_TRES_PER_TASK
state=("$study" $((tries + 1)) "$first_size" "${calls[@]}")
array=$(sbatch --parsable --array="0-$((${#calls[@]} - 1))" "$0" "${state[@]}")
sbatch --quiet --dependency="afterany:${array%%;*}" --cpus-per-task=1 --time=00:15:00 "$0" "${state[@]}"
