#!/bin/sh
# Uploads the current folder to a running Ray cluster, and runs a command there as a Ray job:
#
#     submit.sh NAME sdfl-dist run study.toml
#     submit.sh NAME python optimize.py
#
# The same NAME again resumes. The cluster's token must be in your ~/.ray/auth_token.
set -eu

# EDIT: the cluster's dashboard. This is where `ray dashboard CLUSTER.yaml` or `ssh -L` puts it.
address=http://127.0.0.1:8265
# EDIT: a folder on the head that outlasts jobs, absolute or relative to the home folder there.
runs=sdfl/runs

if [ $# -lt 2 ]; then
    echo "usage: $0 NAME COMMAND..., as in: $0 first sdfl-dist run study.toml" >&2
    exit 2
fi
name=$1
shift

# Ray deletes a job's working folder, so the command runs in a lasting copy of it. Run folders are
# left out: a trial run that came with the upload must not replace the cluster's own.
# shellcheck disable=SC2016 # the head's shell expands these
on_the_head='set -euo pipefail
upload=$PWD
cd && mkdir -p "$1" && cd "$1"
tar -C "$upload" --exclude-tag-all=calls.jsonl -cf - . | tar -xmf -
exec "${@:2}"'

# Else a simulator that git ignores would not be uploaded. A .rayignore file still applies.
export RAY_RUNTIME_ENV_IGNORE_GITIGNORE=1
exec ray job submit --address "$address" --working-dir . -- \
    bash -c "$on_the_head" submit.sh "$runs/$name" "$@"
