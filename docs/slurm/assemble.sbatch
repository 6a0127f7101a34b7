#!/usr/bin/env bash
#SBATCH --job-name=jhgsr-assemble
#SBATCH --cpus-per-task=1
#SBATCH --time=00:15:00
set -euo pipefail
out=$1
latest="$(dirname "$out")/latest"

jhgsr synth --exp all --out "$@"
jhgsr students --out "$@"
jhgsr votes --out "$@"
jhgsr report "$out"

# Drift fails the job, and leaves `latest` at the last run that agreed.
[ ! -e "$latest" ] || jhgsr compare "$latest" "$out"
ln -sfn "$out" "$latest"
