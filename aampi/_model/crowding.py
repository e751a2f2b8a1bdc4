"""How many particles a site can be expected to hold, at most. The bounds are concave, so they serve for means too.

They know what is placed and what sources give. A network can make more, and is then watched as it runs.
"""

import math

from aampi._model.parameters import Parameters


def placed(p: Parameters, species: int, at_peak: bool = False) -> float:
    """The number of a species that is put on the mean site, or on the fullest."""
    density, particles = p.network.species[species].density, p.network.species[species].particles
    exact = particles.peak if at_peak and particles.grid else particles.mean / p.geometry.sites
    return (density.peak if at_peak else density.mean) * p.geometry.site_volume + exact


def at_start(p: Parameters, species: int, at_peak: bool = False) -> float:
    """The same after whatever reacts at once."""
    network, before = p.network, placed(p, species, at_peak)
    pair = network.pair_for(species)
    if pair.rate < math.inf or (pair.is_unlike and not network.has_equal_totals):
        return before
    return min(before, 1) if network.species[species].particles else float(pair.left_over(before))


def from_source(p: Parameters, species: int, time: float, at_peak: bool = False) -> float:
    """The number of a species that deaths and reactions leave of a site's births by this time."""
    network = p.network
    source, pair = network.species[species].generation, network.pair_for(species)
    if not source:
        return 0.0
    births = (source.peak if at_peak else source.mean) * p.geometry.site_volume
    steady = 3 * math.sqrt(births * p.time_unit / min(pair.rate / p.fastest, 1)) if pair.rate else math.inf
    if pair.is_unlike:
        steady += math.sqrt(births * time) if p.has_walls else 0  # Each pocket keeps its excess of one species.
    elif pair.rate == math.inf:
        steady = min(steady, 1)
    return min(births * time, births * network.species[species].lifetime, steady)


def in_all(p: Parameters, at_peak: bool = False) -> float:
    """The most particles of all species that the mean site, or the fullest, holds at any time of the run."""
    return sum(at_start(p, each, at_peak) + from_source(p, each, p.t_end, at_peak) for each in range(p.species))
