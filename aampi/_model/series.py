"""What is measured at each sample and each snapshot, under the names that a file, a table and xarray give it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from aampi._model.parameters import Parameters

# Each quantity, with what stands for a sample that was not reached.
MISSING = {"concentration": np.nan, "count": -1, "reliable": False, "msd": np.nan}
SERIES_DIMENSIONS: tuple[str, ...] = "realization", "time"
_OF_EACH_SPECIES = "concentration", "count"
_BESIDE_CONCENTRATION = {"spde": ("reliable",), "mean-field": ("reliable",), "walkers": ("count", "msd")}


class Series(NamedTuple):
    quantity: str
    species: int = 0


def name_for(quantity: str, species: int) -> str:
    """The first species goes without a suffix."""
    return quantity + ("", "_b")[species]


def series_of(p: Parameters) -> dict[str, Series]:
    first = [Series(quantity) for quantity in ("concentration", *_BESIDE_CONCENTRATION.get(p.method, ("count",)))]
    others = [Series(quantity, species) for species in range(1, p.species) for quantity in _OF_EACH_SPECIES]
    return {name_for(*series): series for series in first + others}


def snapshot_names(p: Parameters) -> list[str]:
    """One for each species."""
    return [name_for("field" if p.is_field else "occupancy", species) for species in range(p.species)]


def lattice_dimensions(p: Parameters) -> dict[str, tuple[str, ...]]:
    """The lattices that a result can have, each with the names of its axes."""
    snapshots = dict.fromkeys(snapshot_names(p), ("realization", "snapshot_time", *p.geometry.axes))
    return {"potential": ("realization", *p.geometry.axes)} | snapshots


def coordinates(p: Parameters, time: np.ndarray) -> dict[str, np.ndarray]:
    geometry = p.geometry
    places = {
        axis: np.arange(length) * geometry.spacing for axis, length in zip(geometry.axes, geometry.shape, strict=True)
    }
    return {
        "realization": np.arange(p.realizations),
        "time": time,
        "snapshot_time": np.array(p.snapshots, float),
    } | places


def as_attributes(values: Mapping[str, Any]) -> dict[str, Any]:
    """netCDF readers have no boolean or empty attributes, and HDF5 takes only valid UTF-8."""
    plain = {name: int(value) if isinstance(value, bool) else value for name, value in values.items()}
    plain |= {name: value.encode(errors="replace").decode() for name, value in plain.items() if isinstance(value, str)}
    return {name: value for name, value in plain.items() if value not in (None, ())}
