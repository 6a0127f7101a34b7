#!/usr/bin/env bash
#SBATCH --job-name=jhgsr-assemble
#SBATCH --cpus-per-task=1
#SBATCH --time=00:15:00
set -euo pipefail
out=$1
shift
latest="$(dirname "$out")/latest"
[ $# -gt 0 ] || [ ! -e "$out/options" ] || eval "set -- $(cat "$out/options")"

jhgsr figures --out "$out" "$@"
jhgsr report "$out"

# Drift fails the job, and leaves `latest` at the last run that agreed.
[ ! -e "$latest" ] || jhgsr compare "$latest" "$out"
ln -sfn "$out" "$latest"
