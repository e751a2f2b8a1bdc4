"""Free paths on a small lattice, one event at a time. The history is the one that windows give, with none to set up.

The heap's `lag` ranks the events of one time as windows do: first the hops, and then the encounters, each by their ids.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float64, uint64

from aampi._kernels.heap import ALARM, drop_first, room_for
from aampi._kernels.jit import inline, kernel
from aampi._kernels.philox import mixed
from aampi._kernels.simd import element, splat
from aampi._kernels.variates import exponential_of
from aampi._particles.records import SPECIES_SHIFT
from aampi._paths.chemistry import Chemistry, clock_variate, lives_on
from aampi._paths.stay import draw_one, stream_at, wrap

_NOBODY = _NOWHERE = -1
_EVENTS_EACH = 16  # the room in the heap for each particle

# A particle's present stay. `earlier` is the one that came to its site before it.
_STAY = np.dtype([("word", "u8"), ("departure", "f8"), ("site", "i8"), ("earlier", "i8"), ("dx", "i4"), ("dy", "i4")])


class Lattice(NamedTuple):
    table: np.ndarray
    chemistry: Chemistry
    particles: np.ndarray  # in order of id
    dead: np.ndarray
    stays: np.ndarray
    latest: np.ndarray  # the last to come to each site
    heap: np.ndarray


def lattice_of(table: np.ndarray, chemistry: Chemistry, particles: np.ndarray) -> Lattice:
    particles, count = particles.take(particles["id"].argsort()), len(particles)
    work = np.empty(count, _STAY), np.empty(table.size, np.int64), np.empty(_EVENTS_EACH * count + 2, ALARM)
    return Lattice(table, chemistry, particles, np.zeros(count, np.bool_), *work)


@inline
def _plan(heap: np.ndarray, events: uint64, time: float, rank: int) -> uint64:
    event = room_for(heap, events + uint64(1), time, float(rank))
    event.time, event.lag = time, rank
    return events + uint64(1)


@inline
def _leave(lattice: Lattice, index: int) -> None:
    stay = lattice.stays[index]
    later = lattice.latest[stay.site]
    if later == index:
        lattice.latest[stay.site] = stay.earlier
        return
    while lattice.stays[later].earlier != index:
        later = lattice.stays[later].earlier
    lattice.stays[later].earlier = stay.earlier


@inline
def _reaction_time(chemistry: Chemistry, now: float, one: Any, other: Any) -> float:
    """That of two stays which have just come together. It is infinite if they part first."""
    if chemistry.pair_rate == np.inf:
        return now
    wait = element(exponential_of(clock_variate(chemistry, splat(one.word), splat(other.word))), 0)
    time = now + wait / chemistry.pair_rate
    return time if time < min(one.departure, other.departure) else np.inf


@inline
def _hop(lattice: Lattice, index: int, now: float, events: uint64) -> tuple[uint64, int]:
    """Take a particle to its next stay, or to its first. Return the new size of the heap, and the work."""
    particle, stay, (rows, width) = lattice.particles[index], lattice.stays[index], lattice.table.shape
    chemistry, key, count, work = lattice.chemistry, lattice.chemistry.hop_key, len(lattice.particles), 1
    if stay.site != _NOWHERE:
        _leave(lattice, index)
        particle.x, particle.y = particle.x + stay.dx, particle.y + stay.dy
        particle.hops, particle.arrival = particle.hops + 1, now
    row, column = wrap(particle.y, rows), wrap(particle.x, width)
    stay.word, stay.site = mixed(stream_at(key, particle.id, particle.hops)), row * width + column
    length, (stay.dx, stay.dy) = draw_one(lattice.table[row, column].rates, stay.word, key)
    stay.departure, other = now + float64(length), lattice.latest[stay.site]
    stay.earlier, lattice.latest[stay.site] = other, index
    while other != _NOBODY:
        if not chemistry.is_unlike or (particle.id ^ lattice.particles[other].id) >> SPECIES_SHIFT:
            time = _reaction_time(chemistry, now, stay, lattice.stays[other])
            if time < np.inf:
                events = _plan(lattice.heap, events, time, count * (1 + min(index, other)) + max(index, other))
        other, work = lattice.stays[other].earlier, work + 1
    return _plan(lattice.heap, events, stay.departure, index), work


@inline
def _react(lattice: Lattice, one: int, other: int) -> bool:
    chemistry, ids = lattice.chemistry, (lattice.particles[one].id, lattice.particles[other].id)
    if lattice.dead[one] or lattice.dead[other]:
        return False
    survivor = (one if lives_on(chemistry.reaction_key, *ids) else other) if chemistry.merges else _NOBODY
    for index in (one, other):
        if index != survivor:
            lattice.dead[index] = True
            _leave(lattice, index)
    return True


@kernel
def run(lattice: Lattice, times: np.ndarray, most_firings: int, most_work: int, firings: np.ndarray) -> tuple[int, int]:
    """Count the reactions from time zero to each time, and stop at the first by which there have been the most.

    Return its place, or that of the last, and the work. That is over the limit if it or the heap did not suffice.
    """
    heap, count, events, fired, work = lattice.heap, len(lattice.particles), uint64(0), 0, 0
    lattice.latest[:] = _NOBODY
    for index in range(count):
        lattice.stays[index].site, events = _NOWHERE, _plan(heap, events, 0.0, index)
    for sample, until in enumerate(times):
        while events and heap[1].time <= until:
            if work > most_work or events + count >= len(heap):
                return sample, most_work + 1
            now, rank = heap[1].time, int(heap[1].lag)
            drop_first(heap, events)
            events -= uint64(1)
            if rank >= count:
                fired += _react(lattice, rank // count - 1, rank % count)
            elif not lattice.dead[rank]:
                events, more = _hop(lattice, rank, now, events)
                work += more
        firings[sample] = fired
        if fired == most_firings:
            firings[sample:] = fired
            return sample, work
    return len(times) - 1, work
