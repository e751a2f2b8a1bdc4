"""From options to parameters, with the defaults that depend on other options."""

import dataclasses
import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from aampi import theory
from aampi._model import crowding
from aampi._model.assembly import bare_network
from aampi._model.by_species import BySpecies, GivenGrid
from aampi._model.geometry import PERIODIC, in_words
from aampi._model.parameters import PROFILES, Parameters
from aampi._options.kinds import FIXED_POINT, is_grid
from aampi._options.rules import Conflict, check_lattice, check_network, check_pairings, check_scales, refuse
from aampi._options.table import MODEL_OPTIONS, words_of

_LIFETIMES_TO_SETTLE, _AFFORDABLE_HOPS = 8, 2e10  # for the default end with a source
_USUAL_SAMPLES = 100
GRID_FIELDS = tuple(field.name for field in dataclasses.fields(Parameters) if field.name not in MODEL_OPTIONS)


def as_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Turn the fields of a result's parameters back into options, so that they can be passed as keywords."""
    grids = {name: given[f"{name}_grid"] for name in PROFILES if given.get(f"{name}_grid") is not None}
    return {name: value for name, value in given.items() if name not in GRID_FIELDS} | grids


def _default_end(p: Parameters) -> float:
    network, species = p.network, p.first
    if p.times:
        return p.times[-1]
    if p.sample_every:
        return _USUAL_SAMPLES * p.sample_every
    if p.min_particles and p.climb and network.runs_down and any(reaction.rate for reaction in network.reactions):
        return math.inf
    only_thins_out = p.pair.rate and (network.is_simple or p.is_ionic) and not (p.is_field or species.generation)
    end = p.t0 * 2.0 ** ((20 if p.geometry.is_periodic_plane else 12) if only_thins_out else 8)

    def is_affordable(time: float) -> bool:
        births = species.generation.mean * p.geometry.site_volume * time
        hops = 4 * time / p.time_unit * crowding.from_source(p, 0, time) + births
        return p.species * p.geometry.sites * hops <= _AFFORDABLE_HOPS and time <= p.t0 * 2.0**40

    while species.generation and end < _LIFETIMES_TO_SETTLE * species.lifetime < math.inf and is_affordable(2 * end):
        end *= 2
    return end


def completed(p: Parameters, chosen: Collection[str], at_fixed_point: bool, has_shape: bool = True) -> Parameters:
    """Fill in the values that follow from the others, except those that the user has chosen.

    Until a grid has given the lattice its shape, little can be checked.
    """
    if has_shape:
        check_lattice(p)
    if at_fixed_point:
        refuse(p.disorder == 0, "the fixed-point rate 3 g D is zero without disorder; give a number")
        p = dataclasses.replace(p, rate=float(theory.fixed_point_rate(p.disorder, p.fastest)))
    if "t_end" not in chosen:
        p = dataclasses.replace(p, t_end=_default_end(p))
    if "save_potential" not in chosen and p.blocked and p.snapshots:  # only it tells which sites are blocked
        p = dataclasses.replace(p, save_potential=True)
    if has_shape and all(grid.peak is not None for grid in p.profiles.values()):
        check_scales(p)
    return p


def _by_species(values: Mapping[str, Any], given: Mapping[str, Any]) -> Iterator[tuple[str, BySpecies]]:
    """The options whose one value means something else for each species."""
    names, particles, feels = bare_network(values["reaction"], 0.0).names, values["particles"], values["feels"]
    if isinstance(particles, str) and particles.lower().endswith((".h5", ".hdf5")) and values["method"] == "exact":
        yield "particles", BySpecies(dict.fromkeys(names, particles))  # A result has a snapshot of each.
    if charges := values["charge"]:
        usual = {name: 1.0 if isinstance(charges.get(name), tuple) else float(charges.get(name, 0)) for name in names}
        told = dict(feels) if isinstance(feels, BySpecies) else dict.fromkeys(names, feels) if "feels" in given else {}
        yield "feels", BySpecies(usual | told)


def make_parameters(options: Mapping[str, Any]) -> Parameters:
    """Each option must be within its limits already. What depends on the lattice or the engine is provisional."""
    words = words_of(options)
    values = {name: options.get(name, option.default_for(*words)) for name, option in MODEL_OPTIONS.items()}
    if values["particles"] != 0 and "density" not in options:
        values["density"] = 0.0
    check_pairings(values)
    check_network(values, options)
    values |= dict(_by_species(values, options))
    if set(values["boundary"].split(",")) == {PERIODIC}:
        values["boundary"] = PERIODIC
    values["potential"] = values["potential"] and str(values["potential"])
    for name in (name for name in PROFILES if is_grid(values[name])):
        values |= {name: GivenGrid("").mean, f"{name}_grid": str(values[name])}
    for name, mapping in [
        (name, value) for name, value in values.items() if name in PROFILES and isinstance(value, BySpecies)
    ]:
        values[name] = BySpecies(
            {each: GivenGrid(str(value)) if is_grid(value) else value for each, value in mapping.items()}
        )
    p, shape = Parameters(**values), values["shape"]
    if shape and options.get("size", max(shape)) != max(shape):
        raise Conflict(f"size is {p.size}, but shape is {in_words(shape)}; give one or the other")
    has_shape = bool(shape) or not p.grid_names
    return completed(p.with_shape(shape) if shape else p, options, options.get("rate") == FIXED_POINT, has_shape)
