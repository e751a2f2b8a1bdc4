"""Greyscale TIFF images, and stacks of them. The first row of an image is that of y = 0."""

import contextlib
import logging
from typing import Any

import numpy as np

from aampi._errors import InputError
from aampi._grids.grid import Grid, Origin, long_axes
from aampi._grids.source import Source

TIFF_MARKS = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
_WHITE_IS_ZERO, _BLACK_IS_ZERO = range(2)  # the photometric interpretations that are grey
_SERIES = {"C": "channels", "T": "times"}


def _pages(file: Any, origin: Origin) -> list[Any]:
    """All but the thumbnails."""
    pages = [page for page in file.pages if not page.is_reduced]
    for page in pages:
        if page.samplesperpixel > 1 or page.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO):
            kind = "grey with a second channel" if page.photometric <= _BLACK_IS_ZERO else page.photometric.name
            raise InputError(
                f"{origin.name} is a colour image ({kind}), and colours are no values; "
                f"save the {origin.noun} as a greyscale TIFF"
            )
        if page.shape != pages[0].shape or page.dtype.kind not in "fiub":
            raise InputError(f"{origin.name} holds images of different sizes, or not of real numbers")
    for axis, length in zip(file.series[0].axes, file.series[0].shape, strict=True):
        if axis in _SERIES and length > 1 and not origin.expects((len(pages), *pages[0].shape)):
            raise InputError(
                f"{origin.name} is a stack of {length} {_SERIES[axis]}, not of planes; save just one, "
                f"or to read it as a box, {origin.how_to_say((len(pages), *pages[0].shape))}"
            )
    return pages


def tiff_grid(source: Source, origin: Origin, stack: contextlib.ExitStack) -> Grid:
    import tifffile  # It is slow to import.

    logger = logging.getLogger("tifffile")  # Of a stack that is cut short, it would only log that it was.
    logger.addFilter(_fail)
    stack.callback(logger.removeFilter, _fail)
    file = stack.enter_context(tifffile.TiffFile(source.for_random_access()))
    pages = _pages(file, origin)
    first, described = pages[0], file.imagej_metadata or {}
    origin.unit = str(described.get("vunit", ""))
    origin.titles += [first.description, *(str(first.tags.valueof(tag, "")) for tag in ("DocumentName", "PageName"))]
    if "cf" in described and (described["cf"], described.get("c0"), described.get("c1")) != (0, 0, 1):
        origin.doubts.append("it has a calibration from ImageJ, which is not applied")
    if first.photometric == _WHITE_IS_ZERO:
        origin.notes.append("its values are read as stored, though a viewer shows the least as white")
    no_data = first.tags.valueof("GDAL_NODATA")
    shape = (len(pages), *first.shape)

    def read(*parts: slice) -> np.ndarray:
        remaining = iter(parts)
        planes, *index = (0 if length == 1 else next(remaining) for length in shape)
        if len(pages) > 1:
            values = np.array([page.asarray()[*index] for page in pages[planes]])
        else:
            values = first.asarray()[*index]
        return np.ma.array(values, float, mask=no_data is not None and values == float(no_data))

    return Grid(origin, long_axes(shape), read)


def _fail(record: logging.LogRecord) -> bool:
    if record.levelno >= logging.ERROR:
        raise ValueError(record.getMessage())
    return False
