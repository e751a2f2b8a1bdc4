"""The rules that tie the parameters together."""

import math
from collections.abc import Mapping
from typing import Any

from aampi._errors import InputError
from aampi._model import crowding
from aampi._model.parameters import Parameters
from aampi._model.schedule import is_above
from aampi._model.spelling import named
from aampi._options.kinds import FIXED_POINT, is_grid
from aampi._options.table import MODEL_OPTIONS, words_of

_DEEPEST_TRAPS = 20
_OWN_RATE = {
    "uniform": "method uniform needs rate inf; for others use method exact",
    "walkers": "walkers do not react: leave out the rate",
}


class Conflict(InputError):
    """The options do not go together, so a sweep leaves this combination out."""


def refuse(condition: object, message: str, error: type[InputError] = InputError) -> None:
    if condition:
        raise error(message)


def _check_applies(what: str, part: str, word: str, takers: tuple[str, ...]) -> None:
    refuse(word not in takers, f"{what} does not apply to {part} {word}; it needs {' or '.join(takers)}", Conflict)


def check_pairings(values: Mapping[str, Any]) -> None:
    """Refuse options that do not go together. `values` has one for every option."""
    method, reaction, landscape = words = words_of(values)
    for name, option in MODEL_OPTIONS.items():
        value = values[name]
        if value == option.default_for(*words):
            continue
        if name == "rate" and method not in option.methods:
            raise Conflict(_OWN_RATE[method])
        if option.grid_methods and is_grid(value):
            _check_applies(f"a grid for {name}", "method", method, option.grid_methods)
        what = f"{name} {value}" if isinstance(value, str) and not option.grid_methods else named(name)
        _check_applies(what, "method", method, option.methods)
        _check_applies(what, "reaction", reaction, option.reactions)
    for condition, message in (
        (
            values["scheme"] and values["rate"] == math.inf,
            f"method {method} needs a finite rate; for an infinite one use method exact",
        ),
        (
            landscape != "log" and values["potential"],
            f"landscape {landscape} would be drawn in place of your potential; give one or the other",
        ),
        (
            landscape != "log" and values["rate"] == FIXED_POINT,
            f"the fixed-point rate belongs to landscape log; for {landscape}, give a number",
        ),
        (
            landscape == "traps" and values["disorder"] > _DEEPEST_TRAPS,
            f"disorder must be at most {_DEEPEST_TRAPS} for landscape traps, since deeper ones overflow",
        ),
    ):
        refuse(condition, message, Conflict)


def _check_sites(p: Parameters) -> None:
    refuse(1 in (p.blocked, p.walls), "every site is blocked, so there is nothing to simulate")
    if p.walls:
        _check_applies("inf in a potential, which blocks a site,", "method", p.method, MODEL_OPTIONS["blocked"].methods)
    refuse(not (p.density or p.generation), "density 0 needs a source: give a generation", Conflict)
    most = 1e6 if p.is_field or (p.rate == math.inf and not p.network.pair.is_unlike) else 1e4
    refuse(
        p.density and (is_above(1e-12, p.per_site) or is_above(p.per_site, most)),
        f"density * spacing^2 is {p.per_site:g} particles a site; it must be from 1e-12 to {most:g} here",
    )
    peak = (p.density_peak or 0) * p.geometry.site_volume
    refuse(
        is_above(peak, most), f"the density grid puts {peak:g} particles on a site; at most {most:g} are allowed here"
    )
    refuse(
        is_above(births := (p.generation_peak or p.generation) * p.geometry.site_volume * p.time_unit, 1e6),
        f"generation * spacing^4 / diffusivity is {births:g} births a site in one hop time; at most 1e6 are allowed",
    )
    crowd = crowding.from_source(p, p.generation_peak or p.generation, p.t_end)
    refuse(
        p.rate and is_above(crowd, most),
        f"the source could put {crowd:.3g} particles on a site; at most {most:g} are allowed here",
    )


def _check_times(p: Parameters) -> None:
    t_end = named("t_end")
    if p.t_end == math.inf:
        refuse(p.generation, f"a run with a source never runs out of particles, so it needs a finite {t_end}")
        refuse(
            p.is_field or (p.rate == 0 and p.lifetime == math.inf),
            f"{t_end} must be finite, since only particles that react or have a lifetime run out",
        )
    for name, time in ((t_end, p.t_end), ("lifetime", p.lifetime)):
        refuse(
            time < math.inf and (is_above(1e-9, time / p.time_unit) or is_above(time / p.time_unit, 1e12)),
            f"{name} must be from 1e-9 to 1e12 times spacing^2 / diffusivity ({p.time_unit:g}), not {time:g}",
        )
    refuse(
        is_above(last := max(p.snapshots, default=0), p.t_end),
        f"the snapshot at {last:.12g} comes after {t_end} ({p.t_end:.12g})",
    )
    if p.dt is not None:
        refuse(p.t_end / p.dt > 1e10, f"{t_end} / dt is {p.t_end / p.dt:.3g} steps; at most 1e10 are allowed")


def check_scales(p: Parameters) -> None:
    _check_times(p)
    _check_sites(p)
