"""From options to parameters, with the defaults that depend on other options."""

import dataclasses
import math
from collections.abc import Collection, Mapping
from typing import Any

from aampi import theory
from aampi._model import crowding
from aampi._model.parameters import Parameters
from aampi._options.kinds import FIXED_POINT, is_grid
from aampi._options.rules import check_pairings, check_scales, refuse
from aampi._options.table import MODEL_OPTIONS, PROFILES, words_of

_LIFETIMES_TO_SETTLE, _AFFORDABLE_HOPS = 8, 2e10  # for the default end with a source
GRID_FIELDS = tuple(field.name for field in dataclasses.fields(Parameters) if field.name not in MODEL_OPTIONS)


def as_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Turn the fields of a result's parameters back into options, so that they can be passed as keywords."""
    grids = {name: given[f"{name}_grid"] for name in PROFILES if given.get(f"{name}_grid") is not None}
    return {name: value for name, value in given.items() if name not in GRID_FIELDS} | grids


def _default_end(p: Parameters) -> float:
    if p.min_particles and (p.rate or p.lifetime < math.inf) and not p.generation:
        return math.inf
    if not p.generation:
        return p.t0 * 2.0 ** (8 if p.is_field or p.rate == 0 else 20)

    def is_affordable(time: float) -> bool:
        hops = (
            4 * time / p.time_unit * crowding.from_source(p, p.generation, time)
            + p.generation * p.geometry.site_volume * time
        )
        return p.species * p.geometry.sites * hops <= _AFFORDABLE_HOPS and time <= p.t0 * 2.0**40

    end = p.t0 * 2.0**8
    while end < _LIFETIMES_TO_SETTLE * p.lifetime < math.inf and is_affordable(2 * end):
        end *= 2
    return end


def completed(p: Parameters, chosen: Collection[str], at_fixed_point: bool) -> Parameters:
    """Fill in the values that follow from the others, except those that the user has chosen."""
    if at_fixed_point:
        refuse(p.disorder == 0, "the fixed-point rate 3 g D is zero without disorder; give a number")
        p = dataclasses.replace(p, rate=float(theory.fixed_point_rate(p.disorder, p.diffusivity)))
    if "t_end" not in chosen:
        p = dataclasses.replace(p, t_end=_default_end(p))
    if "save_potential" not in chosen and p.blocked and p.snapshots:  # only it tells which sites are blocked
        p = dataclasses.replace(p, save_potential=True)
    if all(getattr(p, f"{name}_peak") is not None for name in PROFILES if name in p.grid_names):
        check_scales(p)
    return p


def make_parameters(options: Mapping[str, Any]) -> Parameters:
    """Each option must be within its limits already. What depends on the lattice or the engine is provisional."""
    words = words_of(options)
    values = {name: options.get(name, option.default_for(*words)) for name, option in MODEL_OPTIONS.items()}
    check_pairings(values)
    values["potential"] = values["potential"] and str(values["potential"])
    for name in (name for name in PROFILES if is_grid(values[name])):
        values |= {name: MODEL_OPTIONS[name].default, f"{name}_grid": str(values[name])}
    return completed(Parameters(**values), options, options.get("rate") == FIXED_POINT)
