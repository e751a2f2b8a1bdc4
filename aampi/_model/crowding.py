"""How many particles a site can be expected to hold, at most. The bounds are concave, so they serve for means too."""

import math

from aampi._model.parameters import Parameters


def at_start(p: Parameters, density: float) -> float:
    """The number of each species on a site, after whatever reacts at once."""
    placed = density * p.geometry.site_volume
    return placed if p.rate < math.inf else float(p.network.pair.left_over(placed))


def from_source(p: Parameters, generation: float, time: float) -> float:
    """The number of each species that deaths and reactions leave of a site's births by this time."""
    if not generation:
        return 0.0
    births = generation * p.geometry.site_volume
    steady = 3 * math.sqrt(births * p.time_unit / min(p.pair_rate, 1)) if p.rate else math.inf
    if p.network.pair.is_unlike:
        steady += math.sqrt(births * time) if p.has_walls else 0  # Each pocket keeps its excess of one species.
    elif p.rate == math.inf:
        steady = min(steady, 1)
    return min(births * time, births * p.lifetime, steady)


def on_average(p: Parameters) -> float:
    """The most particles of all species that the mean site holds at any time of the run."""
    return p.species * (at_start(p, p.density) + from_source(p, p.generation, p.t_end))


def at_peak(p: Parameters) -> float:
    """The same as `on_average`, for the site at which the user's grids are highest."""
    density, generation = p.density_peak or p.density, p.generation_peak or p.generation
    return p.species * (at_start(p, density) + from_source(p, generation, p.t_end))
