"""Opening a grid. The contents tell the format, not the name."""

import contextlib
import functools
import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

from aampi._errors import InputError
from aampi._grids import containers
from aampi._grids.cells import Cells
from aampi._grids.grid import Grid, Origin, as_expected
from aampi._grids.images import TIFF_MARKS, tiff_grid
from aampi._grids.npy import NPY_MARK, open_npy
from aampi._grids.source import Source, decompressed, file_source
from aampi._grids.table import text_grid
from aampi._grids.variables import Variable, variable_grid
from aampi._options.text import as_text

_FORMATS = ".npy, .npz, HDF5, netCDF, MATLAB .mat, greyscale TIFF, or text or CSV"
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_FOREIGN = {
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    (b"GIF87a", b"GIF89a"): "a GIF image",
    (b"P2\n", b"P5\n", b"P6\n"): "a Netpbm image",
    b"%PDF": "a PDF document",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"CDF\x05": "netCDF in the CDF-5 form, which `nccopy -k nc4` converts",
    b"\x0e\x03\x13\x01": "an HDF4 file",
    b"SIMPLE  =": "a FITS file",
    (b"GWYP", b"GWYO"): "a Gwyddion file",
    b"PAR1": "a Parquet file",
    b"ARROW1": "a Feather file",
    (b"RDX2\n", b"RDX3\n", b"X\n\0\0"): "an R data file",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a Python pickle",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
}


def _refuse(origin: Origin, kind: str) -> NoReturn:
    raise InputError(f"{origin.name} is {kind}; save the {origin.noun} as {_FORMATS}")


def _zipped_grid(source: Source, origin: Origin, stack: contextlib.ExitStack) -> Grid:
    archive = stack.enter_context(zipfile.ZipFile(source.for_random_access()))
    names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
    members = {name: Source(functools.partial(archive.open, name)) for name in names}
    if all(name.endswith(".npy") for name in names):
        return variable_grid([Variable(name[:-4], open_npy(member)) for name, member in members.items()], origin)
    if len(names) > 1:
        is_workbook = "xl/workbook.xml" in names or "content.xml" in names
        _refuse(origin, "an Excel or OpenDocument workbook" if is_workbook else f"a zip archive of {len(names)} files")
    return _grid(members[names[0]], origin, stack, zipped=True)


def _grid(source: Source, origin: Origin, stack: contextlib.ExitStack, zipped: bool = False) -> Grid:
    source = decompressed(decompressed(source, stack), stack)  # a download may be compressed once more
    start = source.start()
    if start.startswith(NPY_MARK):
        return variable_grid([Variable("", open_npy(source))], origin)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not zipped:
        return _zipped_grid(source, origin, stack)
    if any(start.startswith(_HDF5_MARK, offset) for offset in (0, 512, 1024, 2048)) or containers.is_hdf5(source):
        return variable_grid(containers.in_hdf5(source, origin, stack), origin)
    if start.startswith((b"CDF\x01", b"CDF\x02")):
        return variable_grid(containers.in_classic_netcdf(source, origin, stack), origin)
    if start.startswith(TIFF_MARKS):
        return tiff_grid(source, origin, stack)
    is_binary = "\0" in as_text(io.BytesIO(start)).read()
    if start[124:128] in (b"\0\1IM", b"\1\0MI") or (is_binary and ".mat" in Path(origin.name).suffixes):
        return variable_grid(containers.in_matlab(source, origin), origin)
    for marks, kind in _FOREIGN.items():
        if start.startswith(marks):  # type: ignore[arg-type]
            _refuse(origin, kind)
    if is_binary:
        _refuse(origin, "a tar archive" if start.startswith(b"ustar", 257) else "binary, in no known format")
    cells = Cells(source, origin)
    if not cells.head:
        _refuse(origin, "not a grid of numbers" if start else "empty")
    return text_grid(cells, origin)


@contextlib.contextmanager
def _reading(origin: Origin) -> Iterator[None]:
    """Given a damaged file, the libraries raise errors of nearly every type."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = getattr(error, "strerror", None) or f"it may be damaged or cut short ({error})"
        raise InputError(f"cannot read the {origin.noun} {origin.name}: {cause}") from None


@contextlib.contextmanager
def open_grid(path: Path, key: str, expected: tuple[int, ...] | None = None) -> Iterator[Grid]:
    """The grid in a file. The key says in messages what it is for, and picks it out by name among several."""
    origin = Origin(str(path), key, expected)
    with _reading(origin), contextlib.ExitStack() as stack:
        yield as_expected(_grid(file_source(path), origin, stack))
