#!/bin/bash
# Runs a command on a Ray cluster made of this job's nodes:
#
#     sbatch multi-node.sbatch sdfl-dist run study.toml
#     sbatch multi-node.sbatch python optimize.py
#
# Shortly before the time limit the job requeues itself, and the command resumes from its run
# folder. So a script needs a run_dir, on a file system that all nodes share.

#SBATCH --job-name=sdfl-dist
# EDIT: the number of nodes.
#SBATCH --nodes=4
# EDIT: the CPUs on each node.
#SBATCH --cpus-per-task=8
# EDIT: the memory for each CPU. Ray itself needs about 2G on each node.
#SBATCH --mem-per-cpu=2G
# EDIT: the length of one allocation, well above that of one call.
#SBATCH --time=04:00:00
#SBATCH --ntasks-per-node=1
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

time_is_up=false
trap 'time_is_up=true' USR1

# EDIT: whatever puts your environment's python, ray and sdfl-dist on PATH.
source ~/sdfl/venv/bin/activate || exit
# EDIT: how often the job may requeue itself.
max_requeues=20

set -euo pipefail

# In a job array, one task's plain id stands for the whole array.
job=${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}

# A job that is submitted from within another inherits its memory variable, beside its own.
case $(scontrol show job "$SLURM_JOB_ID") in
*MinMemoryCPU=*) unset SLURM_MEM_PER_NODE SLURM_MEM_PER_GPU ;;
*MemPerTres=*) unset SLURM_MEM_PER_NODE SLURM_MEM_PER_CPU ;;
*MinMemoryNode=*) unset SLURM_MEM_PER_CPU SLURM_MEM_PER_GPU ;;
esac

say() { echo "multi-node.sbatch: $*" >&2; }
fail() { say "$@"; exit 1; }
alive() { kill -0 "$1" 2>/dev/null; }

# ray_node FOLDER FLAG...: a node of Ray until SIGTERM. Other people's Ray may share the host, so
# the system picks every port, and nothing here calls `ray stop`.
ray_node() {
    local folder=$1 store=500000000 memory=()
    # Ray would offer the whole node's memory, which is right only after --mem=0.
    local megabytes=${SLURM_MEM_PER_NODE:-$((${SLURM_MEM_PER_CPU:-0} * SLURM_CPUS_PER_TASK))}
    local bytes=$((megabytes * 1048576))
    if [ "$bytes" -gt 0 ]; then
        [ "$bytes" -gt $((4 * store)) ] || store=$((bytes / 4))
        memory=(--memory=$((bytes - store)))
    fi
    trap 'kill $! 2>/dev/null; wait; rm -rf "$folder"; exit 0' TERM
    ray start --block --temp-dir="$folder" --num-cpus="$SLURM_CPUS_PER_TASK" \
        --object-store-memory="$store" "${memory[@]}" --min-worker-port=0 --max-worker-port=0 \
        --dashboard-agent-listen-port=0 "${@:2}" >"$folder/start.log" 2>&1 &
    wait $! || true
    tail -n 20 "$folder/start.log" >&2
    echo "Ray ended on $(hostname). Its logs are in $folder there." >&2
    return 1
}

# Not TMPDIR, which can be too long for the paths of Ray's sockets.
new_folder() { mktemp -d /tmp/sdfl.XXXXXX; }

free_port() {
    python -c 'import socket; s = socket.socket(); s.bind(("", 0)); print(s.getsockname()[1])'
}

stop_everything() {
    trap '' TERM
    if [ -n "$current" ] && kill "$current" 2>/dev/null; then wait "$current" || true; fi
    # srun would answer SIGTERM by killing its tasks before they have tidied up.
    [ -z "$workers" ] || scancel --quiet --signal=TERM "$job" || true
    [ -z "$head" ] || kill "$head" 2>/dev/null || true
    for _ in {1..50}; do
        alive "$head" || alive "$workers" || break
        sleep 0.2
    done
    current='' head='' workers=''
}

requeue() {
    stop_everything # every finished call is already in the run folder
    [ "${SLURM_RESTART_COUNT:-0}" -lt "$max_requeues" ] ||
        fail "the time is up after $max_requeues requeues. Submit the same command to resume."
    say "the time is nearly up. Requeueing."
    scontrol requeue "$job"
    exit
}

# supervise COMMAND...: returns its exit code, unless the time or a node of Ray ends first.
supervise() {
    "$@" &
    current=$!
    while alive "$current"; do
        if $time_is_up; then requeue; fi
        for part in $head $workers; do alive "$part" || fail "a node of Ray has failed."; done
        sleep 0.5
    done
    local finished=$current
    current=''
    wait "$finished"
}

wait_for_file() { until [ -s "$1" ]; do sleep 0.2; done; }

count_nodes='
import sys, time, ray
ray.init(logging_level="ERROR", log_to_driver=False)
while sum(node["Alive"] for node in ray.nodes()) < int(sys.argv[1]):
    time.sleep(0.5)
'

[ $# -gt 0 ] || fail "name the command: sbatch multi-node.sbatch sdfl-dist run study.toml"
current='' head='' workers=''
trap stop_everything EXIT

# This allocation's own token. It travels in the environment, which other users cannot read.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
export DASHBOARD_METRIC_PORT=0 AUTOSCALER_METRIC_PORT=0
unset RAY_ADDRESS

head_folder=$(new_folder)
ray_node "$head_folder" --head --port=0 --include-dashboard=false \
    --ray-client-server-port="$(free_port)" &
head=$!
supervise wait_for_file "$head_folder/ray_current_cluster"
RAY_ADDRESS=$(<"$head_folder/ray_current_cluster")
export RAY_ADDRESS

others=$((SLURM_JOB_NUM_NODES - 1))
if [ $others -gt 0 ]; then
    srun --nodes=$others --ntasks=$others --exclude="$SLURMD_NODENAME" \
        --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit=1 --export=ALL \
        bash -c "$(declare -f ray_node new_folder)
            ray_node \$(new_folder) --address=$RAY_ADDRESS" &
    workers=$!
    supervise timeout 300 python -c "$count_nodes" "$SLURM_JOB_NUM_NODES" ||
        fail "not all $SLURM_JOB_NUM_NODES nodes joined Ray within five minutes."
fi

supervise "$@"
