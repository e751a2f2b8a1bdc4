"""A grid that the user hands over as an array."""

import dataclasses
import hashlib
from typing import Any, TypeAlias

import numpy as np

TITLES = "units", "unit", "title", "long_name", "description", "comment"  # These attributes may name a unit.


@dataclasses.dataclass(frozen=True, eq=False)
class ArrayGrid:
    """The labels are those of an xarray.DataArray, which say which way round it lies."""

    name: str  # tells its contents from those of any other
    values: np.ndarray
    dimensions: tuple[str, ...]
    coordinates: dict[str, tuple[np.ndarray, dict[str, str]]]  # with their attributes
    attributes: dict[str, str]  # those that are text

    def __str__(self) -> str:
        return self.name


GridSource: TypeAlias = str | ArrayGrid  # a string names a file


def _floats(value: Any) -> np.ndarray | None:
    try:
        values = np.asanyarray(value)
        return (
            np.asarray(np.ma.filled(values.astype(float, copy=False), np.nan)) if values.dtype.kind in "fiubO" else None
        )
    except (TypeError, ValueError, OverflowError):
        return None


def as_grid(value: Any) -> ArrayGrid | None:
    """Give None unless it is an array of real numbers. A flat list is none, since it is likely meant as a sweep."""
    values = _floats(value)
    if values is None or values.ndim < (1 if hasattr(value, "ndim") else 2):
        return None
    dimensions: tuple[str, ...] = ()
    coordinates, attributes = {}, {}
    if hasattr(type(value), "coords"):
        dimensions, attributes = (
            tuple(map(str, value.dims)),
            {key: str(text) for key, text in value.attrs.items() if key in TITLES},
        )
        coordinates = {
            str(name): (line, {key: text for key, text in value[name].attrs.items() if isinstance(text, str)})
            for name in value.dims
            if (line := _floats(value[name])) is not None
        }
    digest = hashlib.sha256(repr((values.shape, dimensions)).encode())
    for part in (values, *(line for line, _ in coordinates.values())):
        digest.update(np.ascontiguousarray(part).data)
    return ArrayGrid(f"array {digest.hexdigest()[:12]}", values, dimensions, coordinates, attributes)
