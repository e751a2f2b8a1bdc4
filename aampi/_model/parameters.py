"""The parameters of a run, and the defaults that depend on other parameters."""

import dataclasses
import math
from collections.abc import Collection, Mapping
from typing import Any

from aampi import theory
from aampi._model import crowding
from aampi._model.kinds import FIXED_POINT, is_grid
from aampi._model.options import FIELD_METHODS, MODEL_OPTIONS, PROFILES, words_of
from aampi._model.rules import check_pairings, check_scales, refuse
from aampi._model.spelling import named
from aampi._model.timestep import default_step

_DEFAULT = {name: option.default for name, option in MODEL_OPTIONS.items()}
_LIFETIMES_TO_SETTLE, _AFFORDABLE_HOPS = 8, 2e10  # for the default end with a source


@dataclasses.dataclass(frozen=True, kw_only=True)
class Parameters:
    """All that decides a result, with the defaults filled in."""

    method: str
    size: int = _DEFAULT["size"]
    disorder: float
    rate: float
    density: float = _DEFAULT["density"]
    diffusivity: float = _DEFAULT["diffusivity"]
    spacing: float = _DEFAULT["spacing"]
    t_end: float
    min_particles: int = _DEFAULT["min_particles"]
    samples_per_doubling: int = _DEFAULT["samples_per_doubling"]
    dt: float | None = _DEFAULT["dt"]
    scheme: str | None = _DEFAULT["scheme"]
    seed: int = _DEFAULT["seed"]
    realizations: int = _DEFAULT["realizations"]
    potential: str | None = _DEFAULT["potential"]
    save_potential: bool = _DEFAULT["save_potential"]
    snapshots: tuple[float, ...] = _DEFAULT["snapshots"]
    reaction: str = _DEFAULT["reaction"]
    coupling: float = _DEFAULT["coupling"]
    lifetime: float = _DEFAULT["lifetime"]
    generation: float = _DEFAULT["generation"]
    landscape: str = _DEFAULT["landscape"]
    hop: str = _DEFAULT["hop"]
    blocked: float = _DEFAULT["blocked"]
    # The rest are no options, but tell of the user's grids. With one, `density` or `generation` is its mean.
    density_grid: str | None = None
    density_peak: float | None = None
    generation_grid: str | None = None
    generation_peak: float | None = None
    walls: float = 0.0  # the share of sites at which the potential is infinite

    @property
    def has_two_species(self) -> bool:
        return self.reaction in ("two-species", "ionic")

    @property
    def species(self) -> int:
        return 1 + self.has_two_species

    @property
    def has_walls(self) -> bool:
        return bool(self.blocked or self.walls)

    @property
    def has_papers_potential(self) -> bool:
        return self.landscape == "log" and not self.potential

    @property
    def is_papers_model(self) -> bool:
        """Plain A + A, in the paper's landscape or in a finite potential of the user's."""
        return not self.variations()

    @property
    def is_field(self) -> bool:
        return self.method in FIELD_METHODS

    @property
    def time_unit(self) -> float:
        return self.spacing**2 / self.diffusivity

    @property
    def t0(self) -> float:
        return self.time_unit / 2

    @property
    def per_site(self) -> float:
        """The mean initial number of particles on a site."""
        return self.density * self.spacing**2

    @property
    def pair_rate(self) -> float:
        """The reaction rate of a pair on one site, in units of the free hop rate."""
        return self.rate / self.diffusivity

    @property
    def grid_names(self) -> dict[str, str]:
        """Of the options that the user gave a grid for."""
        names = {"potential": self.potential, "density": self.density_grid, "generation": self.generation_grid}
        return {option: name for option, name in names.items() if name}

    def variations(self) -> list[str]:
        """In words, each way in which the model is not the paper's."""
        words = {
            self.reaction: self.reaction != "annihilation",
            f"coupling {self.coupling:g}": self.reaction == "ionic",
            f"landscape {self.landscape}": self.landscape != "log",
            f"hop {self.hop}": self.hop != "symmetric",
            f"blocked {self.blocked:g}": self.blocked,
            f"walls {self.walls:.3g}": self.walls,
            f"mean density {self.density:g}": self.density_grid,
            f"{'mean ' * bool(self.generation_grid)}generation {self.generation:g}": self.generation
            or self.generation_grid,
            f"lifetime {self.lifetime:g}": self.lifetime < math.inf,
        }
        return [word for word, applies in words.items() if applies]

    def summary(self) -> str:
        disorder = "" if math.isnan(self.disorder) else f", disorder {self.disorder:g}"
        step = f", {self.scheme} with dt {self.dt:g}" if self.dt else ""
        return (
            f"{', '.join([self.method, *self.variations()])}, {self.size} x {self.size}{disorder}, "
            f"rate {self.rate:g}{step}, {named('t_end')} {self.t_end:g}, realizations {self.realizations}"
        )


GRID_FIELDS = tuple(field.name for field in dataclasses.fields(Parameters) if field.name not in MODEL_OPTIONS)


def as_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """So that the fields of a result's parameters can be passed back as keywords."""
    grids = {name: given[f"{name}_grid"] for name in PROFILES if given.get(f"{name}_grid") is not None}
    return {name: value for name, value in given.items() if name not in GRID_FIELDS} | grids


def _default_end(p: Parameters) -> float:
    if p.min_particles and (p.rate or p.lifetime < math.inf) and not p.generation:
        return math.inf
    if not p.generation:
        return p.t0 * 2.0 ** (8 if p.is_field or p.rate == 0 else 20)

    def is_affordable(time: float) -> bool:
        hops = 4 * time / p.time_unit * crowding.from_source(p, p.generation, time) + p.generation * p.spacing**2 * time
        return p.species * p.size**2 * hops <= _AFFORDABLE_HOPS and time <= p.t0 * 2.0**40

    end = p.t0 * 2.0**8
    while end < _LIFETIMES_TO_SETTLE * p.lifetime < math.inf and is_affordable(2 * end):
        end *= 2
    return end


def completed(p: Parameters, chosen: Collection[str], at_fixed_point: bool) -> Parameters:
    """With the values that follow from the others, unless they are among those that the user has chosen."""
    if at_fixed_point:
        refuse(p.disorder == 0, "the fixed-point rate 3 g D is zero without disorder; give a number")
        p = dataclasses.replace(p, rate=float(theory.fixed_point_rate(p.disorder, p.diffusivity)))
    if "t_end" not in chosen:
        p = dataclasses.replace(p, t_end=_default_end(p))
    if "save_potential" not in chosen and p.blocked and p.snapshots:  # only it tells which sites are blocked
        p = dataclasses.replace(p, save_potential=True)
    if p.is_field and p.dt is None:
        p = dataclasses.replace(p, dt=default_step(p, p.disorder * (p.landscape == "log")) * p.time_unit)
    if all(getattr(p, f"{name}_peak") is not None for name in PROFILES if name in p.grid_names):
        check_scales(p)
    return p


def make_parameters(options: Mapping[str, Any]) -> Parameters:
    """From options that are each within their limits. What depends on the lattice is provisional."""
    words = words_of(options)
    values = {name: options.get(name, option.default_for(*words)) for name, option in MODEL_OPTIONS.items()}
    check_pairings(values)
    values["potential"] = values["potential"] and str(values["potential"])
    for name in (name for name in PROFILES if is_grid(values[name])):
        values |= {name: _DEFAULT[name], f"{name}_grid": str(values[name])}
    return completed(Parameters(**values), options, options.get("rate") == FIXED_POINT)
