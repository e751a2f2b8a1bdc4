# Everything that depends on your cluster. Edit this file, or point AAMPI_SITE at a copy.

# Given to every sbatch, such as (--account=ab123 --partition=compute).
SITE_OPTIONS=()
RANKS=64
TIME_LIMIT=12:00:00
WARNING_SECONDS=300 # a job is told to checkpoint this long before its limit
MOST_REQUEUES=20

# pmix for Open MPI; pmi2 for MPICH and the mpich wheel.
SRUN_OPTIONS=(--mpi=pmix)
PYTHON=$AAMPI_JOBS/../.venv-cluster/bin/python

# Runs at the start of each job. Load the modules that `make cluster` was built with.
prepare_job() {
    : # module load openmpi hdf5 fftw
}
