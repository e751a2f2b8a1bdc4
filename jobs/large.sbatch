#!/usr/bin/env bash
#SBATCH --job-name=aampi
#SBATCH --output=aampi-%j.out
#SBATCH --requeue
# One run that checkpoints and requeues itself until it is done.
source "${AAMPI_JOBS:?submit this with jobs/submit}/common.sh"
result=${1:?name the result file}
shift

if [[ -e $result && ($restarts -gt 0 || $# -eq 0) ]]; then
    pace=() # the options that say how to run, rather than what, hold for every start
    while [ $# -gt 0 ]; do
        case $1 in
        --groups | --checkpoint-every | --max-wall) pace+=("$1" "$2") ;;
        --groups=* | --checkpoint-every=* | --max-wall=* | --drop-state | --quiet) pace+=("$1") ;;
        esac
        shift
    done
    run_or_requeue resume "${pace[@]}" -- "$result"
else
    run_or_requeue run "$@" --output="$result"
fi
