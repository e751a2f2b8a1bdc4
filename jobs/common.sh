# Shared by the job scripts.
source "$AAMPI_SITE"
prepare_job
restarts=${SLURM_RESTART_COUNT:-0}

# Runs aampi on all ranks. If it stops at a checkpoint, the job goes back in the queue.
run_or_requeue() {
    local argument arguments=() status=0
    for argument; do # what an earlier start of this job wrote must not be replaced
        [[ $argument == --overwrite && $restarts -gt 0 ]] || arguments+=("$argument")
    done
    srun "${SRUN_OPTIONS[@]}" "$PYTHON" -m aampi "${arguments[@]}" || status=$?
    if [[ $status -eq 75 && $restarts -lt $MOST_REQUEUES ]]; then
        local job=$SLURM_JOB_ID
        [ -z "${SLURM_ARRAY_JOB_ID:-}" ] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
        scontrol requeue "$job"
    fi
    return "$status"
}
