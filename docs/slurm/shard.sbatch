#!/usr/bin/env bash
#SBATCH --job-name=jhgsr-shard
#SBATCH --cpus-per-task=1
#SBATCH --time=00:30:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
options=(--out "$@" --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT")
# After pre-emption, keep what the first attempt finished.
[ "${SLURM_RESTART_COUNT:-0}" -gt 0 ] || options+=(--fresh)

jhgsr synth --exp all "${options[@]}"
jhgsr students "${options[@]}"
jhgsr votes "${options[@]}"
