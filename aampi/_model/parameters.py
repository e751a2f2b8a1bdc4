"""The parameters of a run."""

import dataclasses
import functools
import math
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from aampi._model.assembly import BY_SPECIES, LEFT_OUT, assemble
from aampi._model.by_species import BySpecies, GivenGrid, grid_key, option_of
from aampi._model.geometry import PERIODIC, SHORTEST_PLANE, Geometry
from aampi._model.network import NAMED_NETWORKS, PAPERS_REACTION, Network, Reaction, Species
from aampi._model.notation import edge_key, parse_reactions
from aampi._model.spelling import named

T = TypeVar("T")

FIELD_METHODS = "spde", "mean-field"
PROFILES = "density", "generation", "particles"  # Each of these options can be a grid.


class _Remembering:
    """It keeps what has been worked out in a slot, so that `vars` shows only the fields."""

    __slots__ = ("_known",)
    _known: dict[str, Any]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)


def remembered(derive: Callable[["Parameters"], T]) -> Callable[["Parameters"], T]:
    @functools.wraps(derive)
    def recall(p: "Parameters") -> T:
        try:
            return p._known[derive.__name__]
        except (AttributeError, KeyError):
            value = derive(p)
        object.__setattr__(p, "_known", getattr(p, "_known", {}) | {derive.__name__: value})
        return value

    return recall


@dataclasses.dataclass(frozen=True, kw_only=True)
class Parameters(_Remembering):
    """All that decides a result, with the defaults filled in."""

    method: str
    size: int = 2048
    disorder: float
    rate: float
    density: float | BySpecies = 1.0
    diffusivity: float | BySpecies = 1.0
    spacing: float = 1.0
    t_end: float
    min_particles: int = 0
    samples_per_doubling: int = 1
    dt: float | None = None
    scheme: str | None = None
    seed: int = 0
    realizations: int = 1
    potential: str | None = None
    save_potential: bool = False
    snapshots: tuple[float, ...] = ()
    reaction: str = PAPERS_REACTION
    coupling: float = 0.0
    lifetime: float | BySpecies = math.inf
    generation: float | BySpecies = 0.0
    landscape: str = "log"
    hop: str = "symmetric"
    blocked: float = 0.0
    particles: int | BySpecies = 0
    feels: float | BySpecies = 1.0
    shape: tuple[int, ...] | None = None  # It is None for a square. For any other, `size` is the longest side.
    boundary: str = PERIODIC
    potential_unit: str | None = None
    temperature: float | None = None
    times: tuple[float, ...] = ()
    sample_every: float | None = None
    charge: BySpecies | None = None
    climb: float = 1.0
    # The rest are no options. With one grid for all, `density` or `generation` is its mean, and `particles` its sum.
    density_grid: str | None = None
    density_peak: float | None = None
    generation_grid: str | None = None
    generation_peak: float | None = None
    walls: float = 0.0  # the share of sites at which the potential is infinite
    particles_grid: str | None = None
    particles_peak: float | None = None
    subject: str | None = None  # A result that has been cut down to one species names it here.

    @property
    @remembered
    def network(self) -> Network:
        return assemble(self.reaction, self.rate, {option: self.setting(option) for option in BY_SPECIES})

    @property
    @remembered
    def is_network(self) -> bool:
        """Whether it is more than a named reaction of one or two species that all take the same options."""
        by_species = any(isinstance(getattr(self, option), BySpecies) for option in BY_SPECIES)
        is_unusual = self.particles or self.particles_grid or self.feels != 1 or not self.diffusivity
        return bool(by_species or is_unusual) or self.reaction not in NAMED_NETWORKS or self.species > 2

    @property
    def is_ionic(self) -> bool:
        """Whether it is the named reaction of ions, and no more."""
        return self.network.is_charged and not self.is_network

    @property
    def has_tally(self) -> bool:
        return not self.is_field and (self.method != "walkers" or self.geometry.absorbs)

    @property
    def has_own_times(self) -> bool:
        return bool(self.times or self.sample_every)

    @property
    @remembered
    def has_free_paths(self) -> bool:
        """Whether it is like a named model, on a lattice like the paper's."""
        return self.network.is_simple and self.geometry.is_periodic_plane

    @property
    @remembered
    def tally_keys(self) -> tuple[str, ...]:
        edges = map(edge_key, self.network.names) if self.geometry.absorbs else ()
        return tuple(dict.fromkeys([*(reaction.key for reaction in self.network.reactions), *edges]))

    @property
    def shown(self) -> Sequence[int]:
        """The places in the network of the species that a result holds."""
        return range(self.species) if self.subject is None else [self.network.names.index(self.subject)]

    def about(self, species: str) -> "Parameters":
        return dataclasses.replace(self, subject=species)

    @property
    def first(self) -> Species:
        """The species that a result is of, unless another is asked for."""
        return self.network.species[self.shown[0]]

    @property
    @remembered
    def pair(self) -> Reaction:
        """The fastest reaction in which a pair uses up that species."""
        return self.network.pair_for(self.shown[0])

    @property
    @remembered
    def fastest(self) -> float:
        """The largest diffusivity, which sets the unit of time. It is 1 if nothing moves."""
        return max(species.diffusivity for species in self.network.species) or 1.0

    @property
    @remembered
    def geometry(self) -> Geometry:
        geometry = Geometry.of(self.shape or (self.size, self.size), self.spacing, self.boundary)
        return geometry._replace(split_axis=0) if self.network.is_charged else geometry  # A force tells x from y.

    def with_shape(self, shape: tuple[int, ...]) -> "Parameters":
        is_square = len(shape) == 2 and shape[0] == shape[1] >= SHORTEST_PLANE
        return dataclasses.replace(self, size=max(shape), shape=None if is_square else shape)

    @property
    def species(self) -> int:
        """How many there are."""
        return len(self.network.species)

    @property
    def has_two_species(self) -> bool:
        return self.species == 2

    @property
    def open_share(self) -> float:
        """The mean share of the sites that are not blocked."""
        return (1 - self.blocked) * (1 - self.walls)

    @property
    def has_walls(self) -> bool:
        return bool(self.blocked or self.walls)

    @property
    def draws_potential(self) -> bool:
        return not self.potential and self.disorder > 0

    @property
    def has_papers_potential(self) -> bool:
        return self.landscape == "log" and not self.potential

    @property
    def is_papers_model(self) -> bool:
        """Plain A + A, in the paper's landscape or in a finite potential of the user's."""
        return not self.variations() and self.geometry.is_periodic_plane

    @property
    def is_field(self) -> bool:
        return self.method in FIELD_METHODS

    @property
    @remembered
    def time_unit(self) -> float:
        return self.spacing**2 / self.fastest

    @property
    def t0(self) -> float:
        return self.time_unit / 2

    @property
    def per_site(self) -> float:
        """The mean initial number of the first species on a site."""
        return self.first.density.mean * self.geometry.site_volume + self.first.particles.mean / self.geometry.sites

    @property
    def pair_rate(self) -> float:
        """The reaction rate of a pair on one site, in units of the free hop rate."""
        return self.pair.rate / self.fastest * self.spacing ** (2 - len(self.geometry.shape))

    def setting(self, option: str) -> Any:
        """The value of an option, with a `GivenGrid` where one grid serves all species."""
        if option in PROFILES and (name := getattr(self, f"{option}_grid")):
            return GivenGrid(name, getattr(self, option), getattr(self, f"{option}_peak"))
        return getattr(self, option)

    @property
    def profiles(self) -> dict[str, GivenGrid]:
        """The user's grids other than the potential, by their keys."""
        values = {option: self.setting(option) for option in PROFILES}
        for option, value in list(values.items()):
            values |= (
                {grid_key(option, name): each for name, each in value.items()} if isinstance(value, BySpecies) else {}
            )
        return {key: value for key, value in values.items() if isinstance(value, GivenGrid)}

    def with_profile(self, key: str, grid: GivenGrid) -> "Parameters":
        option = option_of(key)
        if key == option:
            changes: dict[str, Any] = {option: grid.mean, f"{option}_grid": grid.name, f"{option}_peak": grid.peak}
        else:
            old = getattr(self, option)
            changes = {option: BySpecies({name: grid if grid_key(option, name) == key else old[name] for name in old})}
        return dataclasses.replace(self, **changes)

    @property
    def grid_names(self) -> dict[str, str]:
        """The name of each grid that the user gave, by its key."""
        return ({"potential": self.potential} if self.potential else {}) | {
            key: grid.name for key, grid in self.profiles.items()
        }

    def _in_words(self, option: str) -> str:
        value = self.setting(option)
        if isinstance(value, GivenGrid):
            return f"{'mean ' * (option != 'particles')}{option} {value.mean:g}"
        if isinstance(value, BySpecies):
            values = (
                f"{name}=" + ("grid" if isinstance(each, GivenGrid) else f"{each:g}") for name, each in value.items()
            )
            return f"{option} {' '.join(values)}"
        return f"{option} {value:g}"

    def variations(self) -> list[str]:
        """In words, each way in which the model is not the paper's."""
        words = {
            textwrap.shorten(self.reaction, 100, placeholder=" ..."): self.reaction != PAPERS_REACTION,
            f"coupling {self.coupling:g}": self.network.is_charged,
            f"charge {self.charge}".replace(",", " "): self.charge,
            f"climb {self.climb:g}": self.climb != 1,
            f"landscape {self.landscape}": self.landscape != "log",
            f"hop {self.hop}": self.hop != "symmetric",
            f"blocked {self.blocked:g}": self.blocked,
            f"walls {self.walls:.3g}": self.walls,
        }
        for option, usual in LEFT_OUT.items():
            value = usual if self.charge and option == "feels" else self.setting(option)
            is_plain = isinstance(value, int | float) and (
                option == "density" or (option == "diffusivity" and value > 0)
            )
            words[self._in_words(option)] = not is_plain and value != usual
        return [word for word, applies in words.items() if applies]

    @property
    def uses_rate(self) -> bool:
        return self.reaction in NAMED_NETWORKS or any(step.rate is None for step in parse_reactions(self.reaction))

    def summary(self) -> str:
        disorder = "" if math.isnan(self.disorder) else f", disorder {self.disorder:g}"
        rate = f", rate {self.rate:g}" if self.uses_rate else ""
        step = f", {self.scheme} with dt {self.dt:g}" if self.dt else ""
        return (
            f"{', '.join([self.method, *self.variations()])}, {self.geometry}{disorder}{rate}{step}, "
            f"{named('t_end')} {self.t_end:g}, realizations {self.realizations}"
        )
