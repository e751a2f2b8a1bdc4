"""What the HDF5 library can do, and opening its files to read."""

from pathlib import Path

import h5py


def is_parallel_hdf5() -> bool:
    return bool(h5py.get_config().mpi)


def open_hdf5(path: Path) -> h5py.File:
    """Open it with no lock, which some file systems lack, unless this process already has it open with one."""
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking flag" not in str(error):
            raise
        return h5py.File(path, "r")
