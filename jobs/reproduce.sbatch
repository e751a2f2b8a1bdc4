#!/usr/bin/env bash
#SBATCH --job-name=aampi-reproduce
#SBATCH --output=aampi-reproduce-%j.out
#SBATCH --requeue
# The paper's figures at the paper's size.
source "${AAMPI_JOBS:?submit this with jobs/submit}/common.sh"

run_or_requeue reproduce --preset paper "$@"
