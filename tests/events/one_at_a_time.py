"""A slow, plain event loop for any network, over the engine's random streams and hop tables."""

import collections
import dataclasses
import heapq
import math
import struct
from fractions import Fraction

import numpy as np

from aampi._events.stays import draw_stay
from aampi._kernels.jit import kernel
from aampi._kernels.philox import GOLDEN, philox
from aampi._kernels.simd import element, splat
from aampi._kernels.variates import fine_exponential
from aampi._particles.ways import mean_wait, pick_way

WORD = 2**64


@kernel
def _stay(key, stream):
    return draw_stay(key, stream)


@kernel
def _way(rates, key, stream):
    return pick_way(rates, draw_stay(key, stream)[0], key, stream)


@kernel
def _mean_wait(rates):
    return mean_wait(rates)


@kernel
def _alarm(key, stream, moment):
    bits, seed = philox(key, stream, moment)
    return bits, seed, element(fine_exponential(splat(seed)), 0)


def _bits(number):
    return struct.unpack("Q", struct.pack("d", number))[0]


def _rounded_up(rate):
    return struct.unpack("d", struct.pack("Q", (_bits(rate) + 2**32 - 1) >> 32 << 32))[0]


@dataclasses.dataclass(eq=False)
class Particle:
    stream: int
    species: int
    site: tuple
    departure: float = math.inf
    bound: float = 1.0
    rings: int = 0
    is_alive: bool = True


class OneAtATime:
    """`occupants` has the particles that are placed, and the births to come."""

    def __init__(self, model, keys, tables, occupants):
        self.keys, self.geometry, self.network = keys, model.geometry.as_split, model.network
        self.tables = {feels: table.reshape(self.geometry.shape) for feels, table in tables.items()}
        self.sites, self.queue, self.tally = collections.defaultdict(list), [], collections.Counter()
        sources, singles, pairs = map(self.network.of_order, range(3))
        laws = [((index,), 1.0, each) for index, each in enumerate(sources, len(self.network.species))]
        laws += [(each.reactants, each.rate * model.time_unit, each) for each in singles]
        laws += [(each.reactants, each.rate * (model.time_unit / self.geometry.site_volume), each) for each in pairs]
        self.laws = sorted(laws, key=lambda law: law[1])
        for stream, departure, alarm, _, species, _, row, column in occupants.tolist():
            site = (
                row,
                *map(int, np.unravel_index(column, self.geometry.shape[1:]) if len(self.geometry.shape) > 1 else ()),
            )
            if math.isnan(departure):
                self.begin_stay(Particle(stream, species, site), 0.0)
            else:
                self.sites[site].append(unborn := Particle(stream, species, site))
                self.expect(unborn, alarm, 0.0)

    def rate(self, *species):
        return sum(rate for reactants, rate, _ in self.laws if reactants == tuple(sorted(species)))

    def expect(self, particle, time, lag):
        heapq.heappush(self.queue, (time, lag, particle.stream, particle))

    def rates(self, particle):
        return self.tables[self.network.species[particle.species].feels][particle.site]["rates"]

    def channels(self, particle):
        """Itself, and then each that came before it, from the latest."""
        here = self.sites[particle.site]
        earlier = reversed(here[: here.index(particle)])
        return [(particle, self.rate(particle.species))] + [
            (other, self.rate(particle.species, other.species)) for other in earlier
        ]

    def set_alarm(self, particle, hazard, time):
        particle.bound = bound = _rounded_up(sum(rate for _, rate in self.channels(particle)))
        if bound == math.inf or hazard < bound * (particle.departure - time):
            lag = hazard / bound
            when = (min(time + lag, particle.departure), 0.0) if lag > time * 2.0**-46 else (time, lag)
            particle.rings *= when[0] == time
            self.expect(particle, *when)

    def begin_stay(self, particle, time):
        _, wait, hazard = _stay(self.keys[0], np.uint64(particle.stream))
        if diffusivity := self.network.species[particle.species].diffusivity:
            particle.departure = time + wait * _mean_wait(self.rates(particle)) * (self.network.fastest / diffusivity)
            self.expect(particle, particle.departure, math.inf)
        self.sites[particle.site].append(particle)
        self.set_alarm(particle, hazard, time)

    def remove(self, particle):
        self.sites[particle.site].remove(particle)
        particle.is_alive = False

    def hop(self, particle, time):
        self.remove(particle)
        stream = (particle.stream + 1) % WORD
        axis, is_down = divmod(_way(self.rates(particle), self.keys[0], np.uint64(stream)), 2)
        site, length = list(particle.site), self.geometry.shape[axis]
        site[axis] += -1 if is_down else 1
        if not 0 <= site[axis] < length and (end := self.geometry.ends[axis][1 - is_down]) != "periodic":
            assert end == "absorbing"
            self.tally[f"{self.network.names[particle.species]} -> edge"] += 1
            return
        site[axis] %= length
        self.begin_stay(Particle(stream, particle.species, tuple(site)), time)

    def choose_instant(self, here, draw):
        pairs = []
        for reactants, _, reaction in (law for law in self.laws if law[1] == math.inf):
            firsts, seconds = ([each for each in here if each.species == species] for species in reactants)
            if reactants[0] == reactants[1]:
                pairs += [(reaction, firsts[-2:])] * math.comb(len(firsts), 2)
            else:
                pairs += [(reaction, firsts[-1:] + seconds[-1:])] * (len(firsts) * len(seconds))
        return pairs[int(draw * len(pairs))] if pairs else (None, [])

    def choose(self, particle, mark):
        for other, _ in self.channels(particle):
            pair = [particle] if other is particle else [particle, other]
            for reactants, rate, reaction in self.laws:
                if reactants == tuple(sorted(each.species for each in pair)) and (mark := mark - Fraction(rate)) < 0:
                    return reaction, pair
        return None, []

    def ring(self, particle, time, lag):
        if lag:
            self.queue = sorted((when, its - lag * (when == time), *rest) for when, its, *rest in self.queue)
        moment, particle.rings = (_bits(time) * int(GOLDEN) + particle.rings) % WORD, particle.rings + 1
        bits, seed, hazard = _alarm(self.keys[1], np.uint64(particle.stream), np.uint64(moment))
        if particle.bound == math.inf:
            reaction, pair = self.choose_instant(self.sites[particle.site], (bits >> 11) * 2.0**-53)
        else:
            reaction, pair = self.choose(particle, Fraction(particle.bound) * bits / WORD)
        for each in pair:
            self.remove(each)
        if reaction:
            self.tally[reaction.key] += 1
            for place, species in enumerate(reaction.products, 1):
                self.begin_stay(Particle((seed + place * int(GOLDEN)) % WORD, species, particle.site), time)
        if particle.is_alive:
            self.set_alarm(particle, hazard, time)

    def run(self, until):
        """Give each particle's stream, species, site and departure."""
        while self.queue and self.queue[0][0] <= until:
            time, lag, _, particle = heapq.heappop(self.queue)
            if particle.is_alive:
                self.ring(particle, time, lag) if lag < math.inf else self.hop(particle, time)
        return sorted(
            (each.stream, each.species, int(np.ravel_multi_index(site, self.geometry.shape)), each.departure)
            for site, here in self.sites.items()
            for each in here
        )
