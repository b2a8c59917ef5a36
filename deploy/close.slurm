#!/bin/bash
# Last quarter's close on one node: sbatch close.slurm /srv/fund/close.toml
# Put {quarter} or {date} in the names of the quarter's files. Files with fixed names are valued as
# they are, whichever quarter they are of, with a warning in the job's output and in the log.
# For several nodes, see [cluster.queue] in docs/operations.md.
#SBATCH --job-name=solvnest
#SBATCH --nodes=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
# Stop cleanly two minutes before the limit. Submitting again resumes.
#SBATCH --signal=B:TERM@120
#SBATCH --requeue
#SBATCH --open-mode=append

set -euo pipefail
config=${1:?Give the configuration file.}
shift

# exec, so that the signal reaches solvnest and not this shell.
exec "${SOLVNEST:-solvnest}" close "$config" --set "valuation_date=last quarter end" \
    --workers "$SLURM_CPUS_PER_TASK" --log "$(dirname "$config")/close.jsonl" "$@"
