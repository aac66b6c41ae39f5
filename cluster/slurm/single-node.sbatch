#!/bin/bash
# Runs a command with a private Ray on the CPUs that Slurm grants on one node:
#
#     sbatch single-node.sbatch sdfl-dist run study.toml
#     sbatch single-node.sbatch python optimize.py
#
# If the time runs out, submit the same command again: it resumes from its run folder.
# multi-node.sbatch does that by itself, and also works with one node.

#SBATCH --job-name=sdfl-dist
#SBATCH --nodes=1
#SBATCH --ntasks=1
# EDIT: the number of CPUs.
#SBATCH --cpus-per-task=16
# EDIT: the memory for each CPU. Ray itself needs about 2G in all.
#SBATCH --mem-per-cpu=2G
# EDIT: the time limit.
#SBATCH --time=04:00:00

# EDIT: whatever puts your environment's python and sdfl-dist on PATH.
source ~/sdfl/venv/bin/activate || exit

# A job that is submitted from within another inherits its memory variable, beside its own.
case $(scontrol show job "$SLURM_JOB_ID") in
*MinMemoryCPU=*) unset SLURM_MEM_PER_NODE SLURM_MEM_PER_GPU ;;
*MemPerTres=*) unset SLURM_MEM_PER_NODE SLURM_MEM_PER_CPU ;;
*MinMemoryNode=*) unset SLURM_MEM_PER_CPU SLURM_MEM_PER_GPU ;;
esac

unset RAY_ADDRESS # sbatch passes on your shell's, which would send the calls outside this job
exec "${@:?name the command: sbatch single-node.sbatch sdfl-dist run study.toml}"
