#!/usr/bin/env bash
#SBATCH --job-name=aampi-scaling
#SBATCH --output=aampi-scaling-%j.out
#SBATCH --no-requeue
# Strong scaling: one run on 1, 2, 4, ... ranks and on all. Particle runs must give the same checksum on each.
source "${AAMPI_JOBS:?submit this with jobs/submit}/common.sh"
folder=scaling-$SLURM_JOB_ID
mkdir -p "$folder"

run_on() {
    srun --ntasks="$1" "${SRUN_OPTIONS[@]}" "$PYTHON" -m aampi run --size 16384 --quiet --drop-state "${@:2}" \
        --output="$folder/$1.h5" --overwrite
}

run_on 1 "$@" --size 16 --t-end 1 --realizations 1 # compiles the kernels
echo "ranks,seconds,checksum" >"$folder/times.csv"
for ((power = 1; power < 2 * SLURM_NTASKS; power *= 2)); do
    ranks=$((power < SLURM_NTASKS ? power : SLURM_NTASKS)) started=$(date +%s%3N) status=0
    run_on "$ranks" "$@" || status=$?
    [ $status -ne 2 ] || continue # too few ranks for the memory, or too many for the size
    [ $status -eq 0 ] || exit $status
    elapsed=$(($(date +%s%3N) - started))
    checksum=$("$PYTHON" -m aampi export "$folder/$ranks.h5" | cksum | cut -d' ' -f1)
    printf '%d,%d.%03d,%s\n' "$ranks" $((elapsed / 1000)) $((elapsed % 1000)) "$checksum" >>"$folder/times.csv"
done
cat "$folder/times.csv"
[ "$(wc -l <"$folder/times.csv")" -gt 1 ]
