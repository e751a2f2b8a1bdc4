"""A site's propensity, and what happens when its clock runs out."""

from typing import Any

from numpy import float32, float64, uint32, uint64

from aampi._kernels.jit import inline, kernel
from aampi._kernels.philox import GOLDEN, mixed, philox
from aampi._kernels.simd import Vector, convert, element, rarely, splat
from aampi._kernels.variates import fine_exponential
from aampi._sites.counts.records import ABSORBED, HOP_CHANNELS, MOST_ON_A_SITE, RATE, STREAM, TIME, TOO_CROWDED
from aampi._sites.lattice import in_lattice, neighbour
from aampi._sites.records import NEAR_HIGH_BORDER, NEAR_LOW_BORDER, OWN
from aampi._sites.streams import each_uniform

ONE = uint64(1)
_FOR_AN_EVENT = uint64(3 * int(GOLDEN) % 2**64)  # It takes three words.


@inline
def draws_of(streams: Vector) -> tuple[Vector, Vector, Vector]:
    """For each event, the shares that pick its choice and its way, and the hazard after it.

    Each site steps through SplitMix64 from a start of its own.
    """
    second = streams + GOLDEN
    hazards = convert(fine_exponential(mixed(second + GOLDEN)), float64)
    return each_uniform(mixed(streams)), each_uniform(mixed(second)), hazards


@inline
def _new_hazard(tile: Any, site: uint64) -> float:
    word = mixed(tile.words[site, STREAM])
    tile.words[site, STREAM] += GOLDEN
    return float64(element(fine_exponential(splat(word)), 0))


@inline
def _reacting(tile: Any, site: uint64, reaction: Any) -> float:
    propensity = reaction.rate * tile.doubles[site, reaction.map] if reaction.map else reaction.rate
    for place in range(3):
        if place < reaction.order:
            propensity *= tile.floats[site, reaction.counts[place]] - reaction.alike[place]
    return propensity


@inline
def _hopping(tile: Any, site: uint64, mover: Any) -> float:
    return mover.mobility * tile.floats[site, mover.count] * tile.floats[site, mover.exit]


@inline
def add_up(tile: Any, site: uint64, mark: float) -> tuple[float, uint64]:
    """A site's total propensity, and how many of its reactions and movers end before a mark along that."""
    total, passed = 0.0, uint64(0)
    for index in range(uint64(len(tile.reactions))):
        total += _reacting(tile, site, tile.reactions[index])
        passed += uint64(total < mark)
    for index in range(uint64(len(tile.movers))):
        total += _hopping(tile, site, tile.movers[index])
        passed += uint64(total < mark)
    return total, passed


@inline
def wind(tile: Any, site: uint64, hazard: float, now: float) -> float:
    """Set a site's clock to run out once its propensity has added up to the hazard, and always after now."""
    rate, next_moment = add_up(tile, site, 0.0)[0], uint64(float64(now).view(uint64) + ONE).view(float64)
    time = max(now + hazard / rate, next_moment)
    tile.doubles[site, TIME], tile.doubles[site, RATE] = time, rate
    return time


@kernel
def wind_all(tile: Any, keys: Any, sites: uint64) -> None:
    """Give each site its stream and its first time. There is a key for each lattice of so many sites."""
    for site in range(uint64(len(tile.words))):
        number = in_lattice(tile, site)
        tile.words[site, STREAM] = philox(keys[number // sites], number % sites, uint64(0))[0]
        wind(tile, site, _new_hazard(tile, site), 0.0)


@kernel
def can_react(tile: Any) -> bool:
    for site in range(uint64(len(tile.words))):
        for reaction in tile.reactions:
            if _reacting(tile, site, reaction):
                return True
    return False


@inline
def hazard_left(tile: Any, site: uint64, now: float) -> float:
    """A clock keeps what is left of its hazard when its rate changes (Gibson and Bruck, 2000)."""
    rate = tile.doubles[site, RATE]
    return (tile.doubles[site, TIME] - now) * rate if rate else _new_hazard(tile, site)


@inline
def _change(tile: Any, site: uint64, count: uint32, by: float32) -> None:
    tile.floats[site, count] += by
    if rarely(tile.floats[site, count] > float32(MOST_ON_A_SITE)) and tile.kinds[site] >= OWN:
        tile.book[0].status = TOO_CROWDED


@inline
def _tally(tile: Any, site: uint64, channel: uint64, key: uint32, mark: uint64) -> None:
    tile.fired[mark, channel] += tile.kinds[site] >= OWN
    if len(tile.places):
        tile.places[key, site] += 1


@inline
def _pick_way(tile: Any, site: uint64, mover: Any, share: float) -> uint64:
    first, total, passed, way = uint64(mover.exit) - uint64(len(tile.ways)), 0.0, 0.0, uint64(0)
    for each in tile.ways:
        total += tile.floats[site, first + uint64(each)]
    for each in tile.ways[:-1]:
        passed += tile.floats[site, first + uint64(each)]
        way += uint64(passed < share * total)
    return way


@inline
def foresee(tile: Any, site: uint64, for_choice: float, for_way: float, hazard: float, event: Any) -> None:
    """Work out a site's next event. It changes nothing, so the processor can do many at once."""
    choice = add_up(tile, site, for_choice * tile.doubles[site, RATE])[1]
    way, target = uint64(0), site
    if choice >= len(tile.reactions):
        way = _pick_way(tile, site, tile.movers[choice - uint64(len(tile.reactions))], for_way)
        target = neighbour(tile, site, way)
    event.time, event.site, event.hazard = tile.doubles[site, TIME], site, hazard
    event.choice, event.way, event.target = choice, way, target


@inline
def _hop(tile: Any, event: Any, mark: uint64) -> uint64:
    site, target, number = uint64(event.site), uint64(event.target), event.choice - uint64(len(tile.reactions))
    mover, channels = tile.movers[number], uint64(len(tile.reactions)) + number * uint64(HOP_CHANNELS)
    tile.floats[site, mover.count] -= float32(1)
    tile.fired[mark, channels + event.way] += tile.kinds[site] >= OWN
    if rarely(target >= len(tile.floats)):
        if target > len(tile.floats):  # Otherwise it is lost where a halo is cut off.
            _tally(tile, site, channels + uint64(ABSORBED), mover.edge_key, mark)
        return site
    _change(tile, target, mover.count, float32(1))
    return target


@inline
def fire(tile: Any, event: Any, mark: uint64) -> uint64:
    """Give the site to which a particle has come, or else the event's own. An event near a border leaves a trace."""
    site = uint64(event.site)
    tile.words[site, STREAM] += _FOR_AN_EVENT
    if rarely(tile.kinds[site] & (NEAR_LOW_BORDER | NEAR_HIGH_BORDER) != 0):
        trace = mixed(mixed(mixed(tile.words[site, STREAM]) ^ tile.words[site, TIME]) + event.choice)
        tile.book[0].crossings[0] += trace * uint64(tile.kinds[site] & NEAR_LOW_BORDER != 0)
        tile.book[0].crossings[1] += trace * uint64(tile.kinds[site] & NEAR_HIGH_BORDER != 0)
    if event.choice >= len(tile.reactions):
        return _hop(tile, event, mark)
    reaction = tile.reactions[event.choice]
    for index in range(reaction.start, reaction.stop):
        _change(tile, site, tile.changes[index].count, tile.changes[index].by)
    _tally(tile, site, uint64(event.choice), reaction.key, mark)
    return site
