#!/usr/bin/env bash
#SBATCH --job-name=jhgsr-shard
#SBATCH --cpus-per-task=1
#SBATCH --time=00:30:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
out=$1
shift
# submit.sh leaves these in the folder, so that one task can be submitted again by itself.
shards=$(cat "$out/shards" 2>/dev/null || echo "$SLURM_ARRAY_TASK_COUNT")
[ $# -gt 0 ] || [ ! -e "$out/options" ] || eval "set -- $(cat "$out/options")"

jhgsr figures --out "$out" --shard "$SLURM_ARRAY_TASK_ID/$shards" "$@"
