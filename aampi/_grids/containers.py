"""The named arrays in HDF5, netCDF and MATLAB files."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from aampi._errors import InputError
from aampi._grids.grid import Origin
from aampi._grids.packing import as_word, netcdf_fill
from aampi._grids.results import in_result
from aampi._grids.source import Source
from aampi._grids.variables import Variable
from aampi._options.arrays import TITLES
from aampi._storage.hdf5 import open_hdf5

_BACKGROUNDS = -99, 999  # a fill value of plain HDF5 between these is more likely meant than a mark for "missing"


def is_hdf5(source: Source) -> bool:
    return source.path is not None and h5py.is_hdf5(source.path)


def _dimension(dimension: Any) -> str:
    with contextlib.suppress(RuntimeError, OSError, KeyError):  # a dataset copied without its scales
        if len(dimension):
            return dimension[0].name.lstrip("/")
    return dimension.label


def _hdf5_variable(name: str, dataset: h5py.Dataset) -> Variable:
    attributes = {}
    for key in dataset.attrs:
        with contextlib.suppress(OSError, TypeError):  # of a type that numpy lacks
            attributes[key] = dataset.attrs[key]
    if dataset.dtype.kind in "fiu" and dataset.dtype.itemsize > 1:
        if not _BACKGROUNDS[0] < float(dataset.fillvalue) < _BACKGROUNDS[1]:
            attributes.setdefault("_FillValue", dataset.fillvalue)
        elif "_NCProperties" in dataset.file.attrs:
            attributes.setdefault("_FillValue", netcdf_fill(dataset.dtype))
    dimensions = (name,) if dataset.is_scale and dataset.ndim == 1 else tuple(map(_dimension, dataset.dims))
    by_column = "MATLAB_class" in attributes or "OCTAVE_NEW_FORMAT" in dataset.parent.attrs
    return Variable(name, dataset, attributes, dimensions, by_column)


def _holds_values(item: Any) -> bool:
    return (
        isinstance(item, h5py.Dataset)
        and bool(item.shape)
        and not as_word(item.attrs.get("NAME")).startswith("This is a netCDF dimension but not")
        and as_word(item.attrs.get("MATLAB_class")) != "char"
    )


def in_hdf5(source: Source, origin: Origin, stack: contextlib.ExitStack) -> list[Variable]:
    """The arrays in an HDF5 file. netCDF-4 and MATLAB 7.3 files are HDF5 inside."""
    place = source.for_random_access()
    file = stack.enter_context(open_hdf5(place) if isinstance(place, Path) else h5py.File(place, "r"))
    if as_word(file.attrs.get("format")) == "aampi":
        return in_result(file, origin)
    origin.titles += [as_word(file.attrs.get(key)) for key in TITLES]
    names: list[str] = []
    file.visit(names.append)
    if origin.noun not in names and origin.noun in file:  # a link, which is not visited
        names.append(origin.noun)
    return [_hdf5_variable(name, file[name]) for name in names if _holds_values(file[name])]


def _scipy_io(origin: Origin, kind: str) -> Any:
    try:
        import scipy.io
    except ImportError:
        raise InputError(f"{origin.name} is {kind}, and reading that needs scipy: `pip install scipy`") from None
    return scipy.io


def _close_mapped(file: Any) -> None:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # the map goes with its last array
        file.close()


def in_classic_netcdf(source: Source, origin: Origin, stack: contextlib.ExitStack) -> list[Variable]:
    netcdf_file = _scipy_io(origin, "a netCDF-3 file").netcdf_file
    file = netcdf_file.__new__(netcdf_file)  # so that it is closed quietly even if it proves to be damaged
    stack.callback(_close_mapped, file)
    file.__init__(source.for_random_access(), mmap=source.path is not None)
    origin.titles += [as_word(file._attributes.get(key)) for key in TITLES]
    variables = []
    for name, variable in file.variables.items():
        attributes = {"_FillValue": netcdf_fill(variable.data.dtype)} | variable._attributes
        variables.append(Variable(name, variable.data, attributes, variable.dimensions))
    return variables


def _matlab_variables(name: str, value: Any) -> Iterator[Variable]:
    if isinstance(value, dict):
        for field, item in value.items():
            yield from _matlab_variables(f"{name}/{field}".lstrip("/"), item)
    elif isinstance(value, np.ndarray) or hasattr(value, "toarray"):
        yield Variable(name, value if isinstance(value, np.ndarray) else value.toarray())


def in_matlab(source: Source, origin: Origin) -> list[Variable]:
    """The formats before 7.3, which can only be read whole."""
    with source.open() as stream:
        contents = _scipy_io(origin, "a MATLAB file").loadmat(stream, simplify_cells=True)
    return list(_matlab_variables("", contents))
