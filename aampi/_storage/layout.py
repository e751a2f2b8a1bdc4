"""Format version 1: the names, shapes and attributes in a file. docs/file-format.md describes it."""

import dataclasses
import sys
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from aampi._parameters import Parameters
from aampi._particles.records import PARTICLE
from aampi._result import Result, series_names
from aampi._version import VERSION

FORMAT, FORMAT_VERSION = "aampi", 1
INDEX, STATE, GIVEN_POTENTIAL, POTENTIAL = "state/index", "state/rows", "state/given_potential", "potential"
HDF5_VERSIONS = "v108", "v108"  # metadata with checksums, which any HDF5 from 1.8 on can read
_LIBRARIES = "numpy", "numba", "h5py", "mpi4py", "mpi4py_fft"


class Bulk(NamedTuple):
    """A dataset too large for one rank."""

    shape: tuple[int, ...]
    dtype: np.dtype
    dimensions: tuple[str, ...] = ()
    missing: Any = None  # the fill value, if some of it is not written

    @property
    def nbytes(self) -> int:
        return int(np.prod(self.shape, dtype=object)) * self.dtype.itemsize


def snapshot_name(parameters: Parameters) -> str:
    return "field" if parameters.is_field else "occupancy"


def bulk_datasets(parameters: Parameters, index: np.ndarray) -> dict[str, Bulk]:
    lattice, realizations, times = (parameters.size, parameters.size), len(index), len(parameters.snapshots)
    real, rows = np.dtype(float), int(index["rows"].sum())
    datasets = {}
    if rows:
        shape, dtype = ((rows, parameters.size), complex) if parameters.is_field else ((rows,), PARTICLE)
        datasets[STATE] = Bulk(shape, np.dtype(dtype))
    if parameters.potential:
        datasets[GIVEN_POTENTIAL] = Bulk(lattice, real)
    if parameters.save_potential:
        missing: Any = None if index["has_potential"].all() else np.nan
        datasets[POTENTIAL] = Bulk((realizations, *lattice), real, ("realization", "y", "x"), missing)
    if times:
        kind, missing = (np.dtype(complex), complex(np.nan, np.nan)) if parameters.is_field else (np.dtype("i4"), -1)
        missing = None if (index["snapshots"] == times).all() else missing
        dimensions = "realization", "snapshot_time", "y", "x"
        datasets[snapshot_name(parameters)] = Bulk((realizations, times, *lattice), kind, dimensions, missing)
    return datasets


def _attributes(result: Result, provenance: dict[str, Any]) -> dict[str, Any]:
    versions = {f"{name}_version": sys.modules[name].__version__ for name in _LIBRARIES if name in sys.modules}
    values = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "complete": result.complete,
        **dataclasses.asdict(result.parameters),
        "aampi_version": VERSION,
        "python_version": sys.version.split()[0],
        "hdf5_version": h5py.version.hdf5_version,
        **versions,
        **provenance,
    }
    # netCDF readers have no boolean or empty attributes, and HDF5 takes only valid UTF-8.
    plain = {name: int(value) if isinstance(value, bool) else value for name, value in values.items()}
    plain |= {name: value.encode(errors="replace").decode() for name, value in plain.items() if isinstance(value, str)}
    return {name: value for name, value in plain.items() if value not in (None, ())}


def _add_checked(file: h5py.File, name: str, data: np.ndarray) -> h5py.Dataset:
    return file.create_dataset(name, data=data, fletcher32=data.size > 0)


def _attach(dataset: h5py.Dataset, dimensions: tuple[str, ...], coordinates: dict[str, np.ndarray]) -> None:
    file = dataset.file
    for axis, name in enumerate(dimensions):
        if name not in file:
            _add_checked(file, name, coordinates[name]).make_scale(name)
        dataset.dims[axis].attach_scale(file[name])


def create(path: Path, result: Result, index: np.ndarray, given_checksum: int, provenance: dict[str, Any]) -> None:
    """Write all but the contents of the bulk datasets, whose space is set aside."""
    parameters = result.parameters
    places = np.arange(parameters.size) * parameters.spacing
    coordinates = {
        "realization": np.arange(len(index)),
        "time": result.time,
        "snapshot_time": np.array(parameters.snapshots),
        "y": places,
        "x": places,
    }
    with h5py.File(path, "w", libver=HDF5_VERSIONS, locking=False) as file:
        file.attrs.update(_attributes(result, provenance))
        for name in series_names(parameters):
            _attach(_add_checked(file, name, getattr(result, name)), ("realization", "time"), coordinates)
        _add_checked(file, INDEX, index)
        for name, bulk in bulk_datasets(parameters, index).items():
            properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            fill = {"fill_time": "never"} if bulk.missing is None else {"fillvalue": bulk.missing}
            dataset = file.create_dataset(name, bulk.shape, bulk.dtype, dcpl=properties, **fill)
            _attach(dataset, bulk.dimensions, coordinates)
        if parameters.potential:
            file[GIVEN_POTENTIAL].attrs["checksum"] = np.uint64(given_checksum)
