#!/usr/bin/env bash
#SBATCH --job-name=aampi-sweep
#SBATCH --output=aampi-sweep-%A-%a.out
#SBATCH --array=0-3
#SBATCH --requeue
# Each job of the array does its share of a sweep. The last to finish leaves the full summary table.
source "${AAMPI_JOBS:?submit this with jobs/submit}/common.sh"

share=$(((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN) / ${SLURM_ARRAY_TASK_STEP:-1}))
run_or_requeue sweep "$@" --task "$share" --tasks "$SLURM_ARRAY_TASK_COUNT"
