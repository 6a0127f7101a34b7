#!/usr/bin/env bash
#SBATCH --job-name=jhgsr-assemble
#SBATCH --cpus-per-task=1
#SBATCH --time=00:15:00
set -euo pipefail
out=$(CDPATH= cd -- "$1" && pwd -P)
shift
latest="$(dirname "$out")/latest"

# Take the run's options, except --fresh, with which this short job would compute every trial again.
if [ $# -eq 0 ] && [ -e "$out/options" ]; then
    eval "set -- $(cat "$out/options")"
    for option; do
        shift
        [ "$option" = --fresh ] || set -- "$@" "$option"
    done
fi

# A method of --add that fails in some trial fails the job, but only after the report is written.
status=0
jhgsr figures --out "$out" "$@" || status=$?
[ "$status" -gt 1 ] || jhgsr report "$out"
[ "$status" -eq 0 ] || exit "$status"

# Drift fails the job, and so does a check that cannot run. `latest` then stays as it is.
if [ -L "$latest" ] && [ -d "$latest" ]; then
    jhgsr compare "$latest" "$out"
elif [ -L "$latest" ] || [ -e "$latest" ]; then
    echo "error: no drift check, since $latest is no link to a run; point it at the last good one" >&2
    exit 2
else
    echo "there is no $latest yet, so later runs will be compared with this one"
fi
ln -sfn "$(basename "$out")" "$latest"
