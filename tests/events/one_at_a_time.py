"""A slow, plain event loop for any network, over the engine's random streams and hop tables."""

import collections
import dataclasses
import heapq
import math
import struct

import numpy as np

from aampi._events.stays import draw_stay
from aampi._kernels.jit import kernel
from aampi._kernels.philox import GOLDEN, philox
from aampi._kernels.simd import element, splat
from aampi._kernels.variates import fine_exponential

WORD = 2**64


@kernel
def _stay(key, stream):
    return draw_stay(key, stream)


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
    is_alive: bool = True


class OneAtATime:
    """`occupants` has the particles that are placed, and the births to come."""

    def __init__(self, p, keys, tables, occupants):
        self.p, self.keys, self.geometry, network = p, keys, p.geometry.as_split, p.network
        self.tables = {feels: table.reshape(self.geometry.shape) for feels, table in tables.items()}
        self.sites, self.queue, self.tally = collections.defaultdict(list), [], collections.Counter()
        self.paired = {species for each in network.of_order(2) for species in each.reactants}
        self.laws = [((p.species + index,), 1.0, each) for index, each in enumerate(network.of_order(0))]
        self.laws += [(each.reactants, each.rate * p.time_unit, each) for each in network.of_order(1)]
        volume = self.geometry.site_volume
        self.laws += [(each.reactants, each.rate * (p.time_unit / volume), each) for each in network.of_order(2)]
        for stream, departure, alarm, _, species, row, column in occupants.tolist():
            site = (
                row,
                *map(int, np.unravel_index(column, self.geometry.shape[1:]) if len(self.geometry.shape) > 1 else ()),
            )
            if math.isnan(departure):
                self.begin_stay(Particle(stream, species, site), 0.0, 0.0)
            else:
                self.sites[site].append(unborn := Particle(stream, species, site))
                self.expect(unborn, alarm, 0.0)

    def rate(self, *species):
        return sum(rate for reactants, rate, _ in self.laws if reactants == tuple(sorted(species)))

    def expect(self, particle, time, lag):
        heapq.heappush(self.queue, (time, lag, particle.stream, particle))

    def entry(self, particle):
        return self.tables[self.p.network.species[particle.species].feels][particle.site]

    def channels(self, particle):
        """Itself, and then each that came before it, from the latest."""
        here = self.sites[particle.site]
        earlier = reversed(here[: here.index(particle)])
        return [(particle, self.rate(particle.species))] + [
            (other, self.rate(particle.species, other.species)) for other in earlier
        ]

    def set_alarm(self, particle, patience, time, lag):
        particle.bound = bound = _rounded_up(sum(rate for _, rate in self.channels(particle)))
        if bound == math.inf or patience < bound * (particle.departure - time):
            lag += patience / bound
            is_seen = lag > time * 2.0**-46
            self.expect(particle, *((min(time + lag, particle.departure), 0.0) if is_seen else (time, lag)))

    def begin_stay(self, particle, time, lag):
        _, wait, patience = _stay(self.keys[0], np.uint64(particle.stream))
        if diffusivity := self.p.network.species[particle.species].diffusivity:
            particle.departure = time + wait * float(self.entry(particle)["mean_wait"]) * (self.p.fastest / diffusivity)
            self.expect(particle, particle.departure, math.inf)
        self.sites[particle.site].append(particle)
        self.set_alarm(particle, patience, time, lag)

    def remove(self, particle):
        self.sites[particle.site].remove(particle)
        particle.is_alive = False

    def hop(self, particle, time):
        self.remove(particle)
        stream = (particle.stream + 1) % WORD
        choice = _stay(self.keys[0], np.uint64(stream))[0]
        axis, is_down = divmod(int((choice >= self.entry(particle)["thresholds"]).sum()), 2)
        site, length = list(particle.site), self.geometry.shape[axis]
        site[axis] += -1 if is_down else 1
        if not 0 <= site[axis] < length and (end := self.geometry.ends[axis][1 - is_down]) != "periodic":
            assert end == "absorbing"
            self.tally[f"{self.p.network.names[particle.species]} -> edge"] += 1
            return
        site[axis] %= length
        self.begin_stay(Particle(stream, particle.species, tuple(site)), time, 0.0)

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
                if reactants == tuple(sorted(each.species for each in pair)) and (mark := mark - rate) < 0:
                    return reaction, pair
        return None, []

    def ring(self, particle, time, lag):
        here = self.sites[particle.site]
        crowd = sum(each.species in self.paired for each in here)
        moment = ((_bits(time) * int(GOLDEN) + _bits(lag)) * int(GOLDEN) + crowd) % WORD
        bits, seed, patience = _alarm(self.keys[1], np.uint64(particle.stream), np.uint64(moment))
        draw = (bits >> 11) * 2.0**-53
        is_instant = particle.bound == math.inf
        reaction, pair = self.choose_instant(here, draw) if is_instant else self.choose(particle, draw * particle.bound)
        for each in pair:
            self.remove(each)
        if reaction:
            self.tally[reaction.key] += 1
            for place, species in enumerate(reaction.products, 1):
                self.begin_stay(Particle((seed + place * int(GOLDEN)) % WORD, species, particle.site), time, lag)
        if particle.is_alive:
            self.set_alarm(particle, patience, time, lag)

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
