#!/usr/bin/env bash
# Rerun every figure as a job array, then assemble the tables and compare them with the last run.
# Usage: submit.sh RUNS [jhgsr options, such as --trials 10]
# jhgsr must be on the PATH, and RUNS on a file system that all nodes share.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
mkdir -p "${1:?usage: submit.sh RUNS [jhgsr options]}"
out="$(cd "$1" && pwd)/$(date +%Y-%m-%dT%H%M%S)"
shift
for option; do
    case ${option%%=*} in --out | --shard | --check)
        echo "error: submit.sh sets ${option%%=*} itself; leave it out" >&2
        exit 2
        ;;
    esac
done

# This also downloads, since compute nodes may have no network.
jhgsr figures --check --shard "1/${SHARDS:-8}" "$@"
mkdir "$out"
echo "${SHARDS:-8}" >"$out/shards"
[ $# -eq 0 ] || printf '%q ' "$@" >"$out/options"
array=$(sbatch --parsable --array="1-${SHARDS:-8}" --output="$out/shard-%a.log" \
    "$here/shard.sbatch" "$out")
sbatch --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes --output="$out/assemble.log" \
    "$here/assemble.sbatch" "$out"
