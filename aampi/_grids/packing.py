"""From stored numbers to values, by the attributes of the netCDF and CF conventions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from aampi._errors import InputError

# What netCDF leaves in cells that were never written. Bytes have no such mark.
_NETCDF_FILLS = {"i2": -32767, "u2": 65535, "i4": 1 - 2**31, "u4": 2**32 - 1, "f4": 15 * 2.0**119, "f8": 15 * 2.0**119}
_MARKERS = "_FillValue", "missing_value", "fill_value", "nodata", "NoData", "NODATA"


def netcdf_fill(dtype: np.dtype) -> float | None:
    return _NETCDF_FILLS.get(f"{dtype.kind}{dtype.itemsize}")


def as_word(attribute: Any) -> str:
    """The text of an attribute, however it is stored; empty if it is anything else."""
    if isinstance(attribute, np.ndarray) and attribute.size == 1:
        attribute = attribute.item()
    if isinstance(attribute, bytes):
        return attribute.decode(errors="replace").strip("\0 ")
    return attribute.strip() if isinstance(attribute, str) else ""


class Packing:
    def __init__(self, name: str, stored: np.dtype, attributes: Mapping[str, Any]) -> None:
        self._name, self._attributes = name, attributes
        self._stored = stored.newbyteorder("=")
        self._scale, self._offset = self._factor("scale_factor", 1.0), self._factor("add_offset", 0.0)
        self._is_scaled = (self._scale, self._offset) != (1, 0)
        self._meant = self._type_meant() if stored.kind in "iu" else self._stored

    def _type_meant(self) -> np.dtype:
        """netCDF-3 has no unsigned types. It marks them by `_Unsigned`, or by a valid range that only they reach."""
        signed, unsigned = (np.dtype(f"{kind}{self._stored.itemsize}") for kind in "iu")
        if marked := {"true": unsigned, "false": signed}.get(as_word(self._attributes.get("_Unsigned")).lower()):
            return marked
        limits = np.concatenate([self._numbers(key) for key in ("valid_range", "valid_min", "valid_max")])
        highest = self._numbers("valid_range" if "valid_range" in self._attributes else "valid_max")[-1:]
        if not len(highest) or (self._is_scaled and highest.dtype.kind == "f") or limits.min() < 0:
            return self._stored
        return unsigned if np.iinfo(signed).max < highest[0] <= np.iinfo(unsigned).max else self._stored

    @property
    def notes(self) -> list[str]:
        scaled = f"unpacked with scale_factor {self._scale:g} and add_offset {self._offset:g}"
        return [scaled] if self._is_scaled else []

    def _numbers(self, key: str) -> np.ndarray:
        value = self._attributes.get(key)
        try:
            numbers = np.ravel([] if value is None else as_word(value) or value)
            return numbers if numbers.dtype.kind in "fiu" else numbers.astype(float)
        except (ValueError, TypeError):
            if key in _MARKERS:  # a word such as "none" marks no number
                return np.array([])
            raise InputError(f"{self._name}: its {key} is {as_word(value) or value!r}, not a number") from None

    def _factor(self, key: str, default: float) -> float:
        numbers = self._numbers(key)
        if len(numbers) > 1:
            raise InputError(f"{self._name}: its {key} has {len(numbers)} values, not one")
        return float(numbers[0]) if len(numbers) else default

    def _as_stored(self, numbers: np.ndarray) -> np.ndarray:
        """An attribute, rounded or wrapped as the data were."""
        if self._meant.kind == "f":
            return numbers.astype(self._meant)
        if self._is_recast and numbers.dtype.kind in "iu":  # one of a wider type may already be as it is meant
            return np.where(numbers == numbers.astype(self._stored), numbers.astype(self._meant), numbers)
        return numbers

    @property
    def _is_recast(self) -> bool:
        return self._meant != self._stored

    def _outside(self, raw: np.ndarray, values: np.ndarray) -> Any:
        both = self._numbers("valid_range")
        lowest, highest = np.split(both, 2) if len(both) else map(self._numbers, ("valid_min", "valid_max"))
        outside: Any = False
        for limit, beyond, margin in ((lowest, np.less, -0.5), (highest, np.greater, 0.5)):
            if len(limit) and self._is_scaled and limit.dtype.kind == "f" and raw.dtype.kind != "f":
                outside |= beyond(values, limit[0] + margin * abs(self._scale))  # its type says that it is unpacked
            elif len(limit):
                outside |= beyond(raw, self._as_stored(limit)[0])
        return outside

    def unpack(self, stored: np.ndarray) -> np.ndarray:
        """New floats, masked if any is missing."""
        raw = stored.astype(self._meant) if self._is_recast else stored
        with np.errstate(all="ignore"):
            values = np.array(raw, float)
            if self._is_scaled:
                values *= self._scale
                values += self._offset
            missing = self._outside(raw, values)
            for marker in (marker for key in _MARKERS for marker in self._as_stored(self._numbers(key))):
                missing |= np.isnan(values) if np.isnan(marker) else raw == marker
        return np.ma.array(values, mask=missing) if np.any(missing) else values
