"""The parameters of a run."""

import dataclasses
import math

from aampi._model.geometry import Geometry
from aampi._model.network import PAPERS_REACTION, Network, named_network
from aampi._model.spelling import named

FIELD_METHODS = "spde", "mean-field"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Parameters:
    """All that decides a result, with the defaults filled in."""

    method: str
    size: int = 2048
    disorder: float
    rate: float
    density: float = 1.0
    diffusivity: float = 1.0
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
    lifetime: float = math.inf
    generation: float = 0.0
    landscape: str = "log"
    hop: str = "symmetric"
    blocked: float = 0.0
    # The rest are no options, but tell of the user's grids. With one, `density` or `generation` is its mean.
    density_grid: str | None = None
    density_peak: float | None = None
    generation_grid: str | None = None
    generation_peak: float | None = None
    walls: float = 0.0  # the share of sites at which the potential is infinite

    @property
    def network(self) -> Network:
        return named_network(self.reaction, self.rate)

    @property
    def geometry(self) -> Geometry:
        return Geometry((self.size, self.size), self.spacing)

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
        return self.density * self.geometry.site_volume

    @property
    def pair_rate(self) -> float:
        """The reaction rate of a pair on one site, in units of the free hop rate."""
        return self.rate / self.diffusivity

    @property
    def grid_names(self) -> dict[str, str]:
        """The name of each grid that the user gave, by its option."""
        names = {"potential": self.potential, "density": self.density_grid, "generation": self.generation_grid}
        return {option: name for option, name in names.items() if name}

    def variations(self) -> list[str]:
        """In words, each way in which the model is not the paper's."""
        words = {
            self.reaction: self.reaction != PAPERS_REACTION,
            f"coupling {self.coupling:g}": self.network.is_charged,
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
            f"{', '.join([self.method, *self.variations()])}, {self.geometry}{disorder}, "
            f"rate {self.rate:g}{step}, {named('t_end')} {self.t_end:g}, realizations {self.realizations}"
        )
