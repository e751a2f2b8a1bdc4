#!/usr/bin/env bash
# Builds a virtual environment on the system's MPI, with mpi4py-fft and parallel h5py.
# Usage: install-cluster.sh PYTHON VENV
set -euo pipefail
python=$1 venv=$2

parallel_hdf5_package() {
    local name
    for name in ${HDF5_PKGCONFIG_NAME:-} hdf5-openmpi hdf5-mpich hdf5-mpi; do
        pkg-config --exists "$name" 2>/dev/null && echo "$name" && return
    done
    return 1
}

# Modules put the parallel compiler wrapper on PATH; its prefix is what h5py needs.
parallel_hdf5_prefix() {
    local prefix wrapper
    wrapper=$(command -v h5pcc) && wrapper=$(dirname "$(dirname "$wrapper")")
    for prefix in ${HDF5_DIR:-} ${HDF5_ROOT:-} $wrapper; do
        grep -qs "define H5_HAVE_PARALLEL 1" "$prefix/include/H5pubconf.h" && echo "$prefix" && return
    done
    return 1
}

has_fftw() {
    [ -e "${FFTW_DIR:-${FFTW_ROOT:-/nonexistent}}/include/fftw3.h" ] ||
        echo '#include <fftw3.h>' | cc -E - >/dev/null 2>&1
}

find_missing() {
    missing=() packages=()
    need() { missing+=("$1"); shift; packages+=("$@"); }
    command -v cc >/dev/null || need "a C compiler (cc)" build-essential
    "$python" -c 'import ensurepip' 2>/dev/null || need "Python's venv module" python3-venv
    [ -e "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" ] ||
        need "Python's headers" python3-dev
    command -v mpicc >/dev/null || need "MPI (mpicc)" openmpi-bin libopenmpi-dev
    parallel_hdf5_prefix >/dev/null || parallel_hdf5_package >/dev/null ||
        need "parallel HDF5 (h5pcc on PATH, or HDF5_DIR)" libhdf5-openmpi-dev pkg-config
    has_fftw || need "FFTW 3 with headers (or FFTW_DIR)" libfftw3-dev
}

find_missing
if [ ${#missing[@]} -gt 0 ] && command -v apt-get >/dev/null; then
    as_root=()
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    echo "Installing system packages with apt-get: ${packages[*]}"
    "${as_root[@]}" apt-get update -qq &&
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${packages[@]}" || true
    find_missing
fi
if [ ${#missing[@]} -gt 0 ]; then
    echo "make cluster cannot find these. Load their modules or install them, then run it again:" >&2
    printf '  - %s\n' "${missing[@]}" >&2
    exit 2
fi

"$python" -m venv "$venv"
pip=("$venv/bin/python" -m pip install --quiet)
"${pip[@]}" "setuptools>=77" wheel cython pkgconfig numpy mpi4py
if ! "$venv/bin/python" -c 'import h5py; assert h5py.get_config().mpi' 2>/dev/null; then
    echo "Building parallel h5py (about three minutes)"
    if prefix=$(parallel_hdf5_prefix); then
        export HDF5_DIR=$prefix
    else
        HDF5_PKGCONFIG_NAME=$(parallel_hdf5_package)
        export HDF5_PKGCONFIG_NAME
    fi
    # Build isolation would compile a second, old mpi4py; pip's cache may hold a serial build.
    CFLAGS="-O1 -g0" CC=mpicc HDF5_MPI=ON "${pip[@]}" --force-reinstall --no-cache-dir \
        --no-build-isolation --no-deps --no-binary=h5py h5py
fi
"${pip[@]}" --editable ".[cluster]"
"$venv/bin/python" -m compileall -q aampi # pip leaves that to every rank's first start
