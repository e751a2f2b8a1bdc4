"""The names, shapes and attributes in a file. docs/reference/file-format.md describes it."""

import math
import sys
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from aampi._model.assembly import BY_SPECIES
from aampi._model.parameters import Parameters
from aampi._model.result import Result
from aampi._model.series import SERIES_DIMENSIONS, as_attributes, coordinates, lattice_dimensions, snapshot_names
from aampi._version import VERSION

FORMAT, NEWEST_VERSION = "aampi", 3
INDEX, ENDINGS, STATE, POTENTIAL = "state/index", "state/endings", "state/rows", "potential"
TALLY, TEXT_CHECKSUM = "state/tally", "text_checksum"
SINCE_VERSION_3 = (
    "particles",
    "feels",
    "shape",
    "boundary",
    "potential_unit",
    "temperature",
    "times",
    "sample_every",
    "charge",
    "climb",
)
HDF5_VERSIONS = "v108", "v108"  # metadata with checksums, which any HDF5 from 1.8 on can read
_CHUNK_BYTES, _CHUNK_INDEX_BYTES = 2**19, 128
_LIBRARIES = "numpy", "numba", "h5py", "mpi4py", "mpi4py_fft"


class Bulk(NamedTuple):
    """A dataset too large for one rank."""

    shape: tuple[int, ...]
    dtype: np.dtype
    dimensions: tuple[str, ...] = ()
    missing: Any = None  # the fill value, if some of it is not written
    axes: int = 2  # how many of the last ones make a lattice

    @property
    def bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    @property
    def chunk(self) -> tuple[int, ...]:
        """A lattice is cut into nearly equal chunks of rows, each of which fits in HDF5's cache if a row does."""
        rows, *row = self.shape[-self.axes :]
        parts = math.ceil(rows * math.prod(row) * self.dtype.itemsize / _CHUNK_BYTES)
        return *[1] * (len(self.shape) - self.axes), math.ceil(rows / parts), *row

    @property
    def room(self) -> int:
        """The bytes that it takes in a file, at most."""
        if self.missing is None:
            return self.bytes
        chunks = math.prod(math.ceil(whole / part) for whole, part in zip(self.shape, self.chunk, strict=True))
        return chunks * (math.prod(self.chunk) * self.dtype.itemsize + _CHUNK_INDEX_BYTES)


def rows_in_a_checksum(shape: tuple[int, ...]) -> int:
    """On a line, a row is one site."""
    return 1 if len(shape) > 1 else 4096


def format_version(parameters: Parameters) -> int:
    """The oldest that can hold the model. An older reader then refuses the file, and does not take it for another."""
    is_new = parameters.is_network or any(
        getattr(parameters, name) != getattr(Parameters, name) for name in SINCE_VERSION_3
    )
    return 3 if is_new else 1 if parameters.is_papers_model else 2


def text_checksum(attributes: Mapping[str, Any]) -> int:
    """HDF5 keeps no checksum of text, in which a network holds its rates."""
    texts = (
        str(attributes[name])
        for name in ("reaction", "boundary", "potential_unit", *BY_SPECIES)
        if isinstance(attributes.get(name), str)
    )
    return zlib.crc32("\n".join(texts).encode())


def checksums_of(name: str) -> str:
    return f"state/checksums/{name.rpartition('/')[2]}"


def given(name: str) -> str:
    """The copy of one of the user's grids."""
    return f"state/given_{name}"


def lattice_datasets(p: Parameters) -> dict[str, Bulk]:
    lattice, real, dimensions = p.geometry.shape, np.dtype(float), lattice_dimensions(p)
    datasets = {given(name): Bulk(lattice, real) for name in p.grid_names}
    if p.save_potential:
        datasets[POTENTIAL] = Bulk((p.realizations, *lattice), real, dimensions[POTENTIAL], np.nan)
    kind, missing = (np.dtype(complex), complex(np.nan, np.nan)) if p.is_field else (np.dtype("i4"), -1)
    for name in snapshot_names(p) if p.snapshots else ():
        datasets[name] = Bulk((p.realizations, len(p.snapshots), *lattice), kind, dimensions[name], missing)
    return {name: bulk._replace(axes=len(lattice)) for name, bulk in datasets.items()}


def bulk_datasets(p: Parameters, index: np.ndarray, state_row: np.dtype) -> dict[str, Bulk]:
    """`state_row` is the type of one row of the solver's state, which may itself be an array."""
    rows, lattices = int(index["rows"].sum()), lattice_datasets(p)
    for name, bulk in lattices.items():
        if (index["has_potential"] if name == POTENTIAL else index["snapshots"] == len(p.snapshots)).all():
            lattices[name] = bulk._replace(missing=None)
    state = {STATE: Bulk((rows, *state_row.shape), state_row.base)} if rows else {}
    blocks = math.ceil(p.geometry.shape[0] / rows_in_a_checksum(p.geometry.shape))
    checksums = {
        checksums_of(name): Bulk((*bulk.shape[: -bulk.axes], blocks), np.dtype("u4")) for name, bulk in lattices.items()
    }
    return state | lattices | checksums


def _attributes(result: Result, provenance: dict[str, Any]) -> dict[str, Any]:
    written_by = dict(
        format=FORMAT,
        format_version=format_version(result.parameters),
        aampi_version=VERSION,
        python_version=sys.version.split()[0],
        hdf5_version=h5py.version.hdf5_version,
        **{f"{name}_version": sys.modules[name].__version__ for name in _LIBRARIES if name in sys.modules},
    )
    attributes = as_attributes(result.facts | written_by | provenance)
    return attributes | ({TEXT_CHECKSUM: text_checksum(attributes)} if attributes["format_version"] >= 3 else {})


def _add_checked(file: h5py.File, name: str, data: np.ndarray) -> h5py.Dataset:
    return file.create_dataset(name, data=data, fletcher32=data.size > 0)


def _attach(dataset: h5py.Dataset, dimensions: tuple[str, ...], axes: dict[str, np.ndarray]) -> None:
    file = dataset.file
    for axis, name in enumerate(dimensions):
        if name not in file:
            _add_checked(file, name, axes[name]).make_scale(name)
        dataset.dims[axis].attach_scale(file[name])


def new_file(path: Path) -> h5py.File:
    return h5py.File(path, "w", libver=HDF5_VERSIONS, locking=False)


def add_bulk(file: h5py.File, name: str, bulk: Bulk, sparse: bool) -> h5py.Dataset:
    """Nothing is written to it here. If sparse, lattices that are never written take no space and read as missing.

    Parallel HDF5 would have one rank fill a sparse dataset, so for it the writers must supply the missing values.
    """
    if sparse and bulk.missing is not None:
        return file.create_dataset(name, bulk.shape, bulk.dtype, chunks=bulk.chunk, fillvalue=bulk.missing)
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    return file.create_dataset(name, bulk.shape, bulk.dtype, dcpl=properties, fillvalue=bulk.missing)


def create(
    path: Path,
    result: Result,
    tables: dict[str, np.ndarray],
    bulk: dict[str, Bulk],
    given_checksums: dict[str, int],
    provenance: dict[str, Any],
    sparse: bool,
) -> None:
    """Write all but the contents of the bulk datasets."""
    axes = coordinates(result.parameters, result.time)
    with new_file(path) as file:
        file.attrs.update(_attributes(result, provenance))
        for name, values in result.series.items():
            _attach(_add_checked(file, name, values), SERIES_DIMENSIONS, axes)
        for name, table in tables.items():
            _add_checked(file, name, table)
        for name, dataset in bulk.items():
            _attach(add_bulk(file, name, dataset, sparse), dataset.dimensions, axes)
        for name, checksum in given_checksums.items():
            file[given(name)].attrs["checksum"] = np.uint64(checksum)
