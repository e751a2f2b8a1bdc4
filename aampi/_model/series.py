"""What is measured at each sample and each snapshot, under the names that a file, a table and xarray give it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from aampi._errors import InputError
from aampi._model.by_species import BySpecies
from aampi._model.notation import parse_reactions
from aampi._model.parameters import Parameters, remembered

# Each quantity, with what stands for a sample that was not reached.
MISSING = {"concentration": np.nan, "count": -1, "reliable": False, "msd": np.nan, "tally": -1}
SERIES_DIMENSIONS: tuple[str, ...] = "realization", "time"
_OF_EACH_SPECIES = "concentration", "count"
_BESIDE_CONCENTRATION = {"spde": ("reliable",), "mean-field": ("reliable",), "walkers": ("count", "msd")}
_SUFFIXES = "", "_b"  # of the first two species, in the attributes of a result and in a file of a named model


class Series(NamedTuple):
    quantity: str
    which: int = 0  # This is a species; for a tally, it is a place among the network's keys.


class Tally(dict[str, Any]):
    """How often each reaction has fired, by its label or its text. The text may be written in any way."""

    def __missing__(self, key: str) -> Any:
        try:
            (step,) = parse_reactions(key)
            sides = sorted(step.reactants), sorted(step.products)
            for known in (known for known in self if "->" in known):
                if sides == tuple(map(sorted, parse_reactions(known)[0][:2])):
                    return self[known]
        except (ValueError, TypeError):
            pass
        raise KeyError(f"there is no tally of {key!r}, only of {', '.join(map(repr, self))}")


def name_for(p: Parameters, quantity: str, species: int) -> str:
    return quantity + (f"_{p.network.names[species]}" if p.is_network else _SUFFIXES[species])


@remembered
def series_of(p: Parameters) -> dict[str, Series]:
    quantities = "concentration", *_BESIDE_CONCENTRATION.get(p.method, ("count",))
    series = {
        name_for(p, quantity, species) if quantity in _OF_EACH_SPECIES else quantity: Series(quantity, species)
        for species in p.shown
        for quantity in (quantities if species == p.shown[0] else _OF_EACH_SPECIES)
    }
    keys = p.tally_keys if p.has_tally else ()
    return series | {f"tally {key}": Series("tally", index) for index, key in enumerate(keys)}


def _attribute(p: Parameters, series: Series) -> str | None:
    """The attribute of a result or an observation that holds it, if it has one of its own."""
    if series.quantity == "tally" or (place := p.shown.index(series.which)) >= len(_SUFFIXES):
        return None
    return series.quantity + _SUFFIXES[place]


def as_fields(p: Parameters, values: Mapping[str, Any]) -> dict[str, Any]:
    """Turn series under their names in a file into the fields of a `Result` or an `Observation`."""
    fields: dict[str, Any] = {
        "further": {},
        "tally": Tally() if any(name.startswith("tally ") for name in values) else None,
    }
    for name, series in ((name, series) for name, series in series_of(p).items() if name in values):
        if attribute := _attribute(p, series):
            fields[attribute] = values[name]
        elif series.quantity == "tally":
            fields["tally"][name.removeprefix("tally ")] = values[name]
        else:
            fields["further"][name] = values[name]
    return fields


def from_fields(p: Parameters, holder: Any) -> dict[str, Any]:
    """This is the inverse of `as_fields`. It leaves out what the holder lacks."""
    rest = {**holder.further, **{f"tally {key}": values for key, values in (holder.tally or {}).items()}}
    found = {
        name: getattr(holder, attribute) if (attribute := _attribute(p, series)) else rest.get(name)
        for name, series in series_of(p).items()
    }
    return {name: values for name, values in found.items() if values is not None}


def fields_of_one(p: Parameters, holder: Any, species: str) -> dict[str, Any]:
    """The fields that turn a result or an observation into one of a single species."""
    names = [p.network.names[index] for index in p.shown]
    if not isinstance(species, str) or species not in names:
        raise InputError(f"there is no species {species!r} here, only {', '.join(names)}")
    one, others = p.about(species) if len(names) > 1 else p, {f"{quantity}_b": None for quantity in _OF_EACH_SPECIES}
    return {"parameters": one} | others | as_fields(one, from_fields(p, holder))


def snapshot_names(p: Parameters) -> list[str]:
    """One for each species."""
    return [name_for(p, "field" if p.is_field else "occupancy", species) for species in p.shown]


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


def _as_attribute(value: Any) -> Any:
    """netCDF readers have no boolean attributes, and HDF5 takes only valid UTF-8."""
    if isinstance(value, BySpecies):
        return value.to_json()
    return (
        int(value)
        if isinstance(value, bool)
        else value.encode(errors="replace").decode()
        if isinstance(value, str)
        else value
    )


def as_attributes(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _as_attribute(value) for name, value in values.items() if value not in (None, ())}
