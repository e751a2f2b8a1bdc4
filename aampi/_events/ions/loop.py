"""The event loop. Each ion proposes the hops of a free particle, from the same streams, and the force vetoes some.

A vetoed hop ends a stay and begins another on the same site. Its pairs draw new reaction clocks, which changes no
statistics, since the clocks have no memory. So every event to come follows from the particles' records alone.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, float64, uint32, uint64

from aampi._events.force.cells import Cells, X, Y, cell_of, move, run_of
from aampi._events.force.coulomb import Coulomb, allows, carry
from aampi._events.ions.queue import FINAL, Queue, reschedule
from aampi._kernels.access import prefetch
from aampi._kernels.jit import inline, kernel
from aampi._kernels.philox import philox
from aampi._kernels.simd import element, splat
from aampi._kernels.variates import exponential
from aampi._particles.chemistry import Chemistry, clock_bits, clock_key
from aampi._particles.lanes import wrap

# What an ion does when it is due: a hop in the order of the table, or a fresh look at its site.
RIGHT, LEFT, UP, DOWN, LOOK = range(5)
_NOBODY = -1
_EVENT_WORK, _CLOCK_WORK, _WAVES_IN_UNIT_WORK = 100, 50, 8  # summing one ion is the unit


class Laws(NamedTuple):
    tables: tuple[np.ndarray, np.ndarray]  # of the hops of A and of B
    chemistry: Chemistry
    veto_key: uint64


class Gas(NamedTuple):
    particles: np.ndarray  # in order of id
    plans: np.ndarray
    queue: Queue
    cells: Cells
    coulomb: Coulomb


@inline
def _exponential(bits: int) -> float32:
    return element(exponential(splat(uint32(bits))), 0)


@inline
def _next_hop(laws: Laws, particle: Any, entry: Any) -> tuple[float, int]:
    """The time and the direction, bit for bit as `look_up` gives them for many particles at once."""
    site = laws.tables[int(entry.charge[0] < 0)][entry.place[Y], entry.place[X]]
    even, odd = philox(laws.chemistry.hop_key, uint64(particle.id), uint64(particle.hops >> 1))
    word = odd if particle.hops & 1 else even
    choice, stay = min(uint32(word), uint32(2**32 - 2)), _exponential(word >> uint64(32)) * site.mean_wait
    direction = int(choice >= site.right) + int(choice >= site.left) + int(choice >= site.up)
    return particle.arrival + float64(stay) if stay < np.inf else np.inf, direction


@inline
def _reaction_wait(chemistry: Chemistry, first: Any, second: Any) -> float:
    if chemistry.pair_rate == np.inf:
        return 0.0
    key = clock_key(chemistry, uint64(first.id), uint64(first.hops))
    bits = clock_bits(splat(key), splat(uint64(second.id)), splat(uint64(second.hops)))
    return float64(element(exponential(bits), 0)) / chemistry.pair_rate


@inline
def _next_reaction(chemistry: Chemistry, gas: Gas, ion: int, entry: Any) -> tuple[float, int, int]:
    """The time, the partner and the work spent. A pair is left to the one who came last."""
    soonest, partner, arrival = np.inf, _NOBODY, gas.particles[ion].arrival
    cell = cell_of(gas.cells, entry.place[X], entry.place[Y])
    start, stop = run_of(gas.cells, cell, cell)
    work = stop - start
    for index in range(uint64(start), uint64(stop)):
        other = gas.cells.entries[index]
        meets = (other.place[X] == entry.place[X]) & (other.place[Y] == entry.place[Y])
        if meets & (other.charge[0] == -entry.charge[0]) and gas.particles[other.number].arrival <= arrival:
            first, second = gas.particles[min(ion, other.number)], gas.particles[max(ion, other.number)]
            time = arrival + _reaction_wait(chemistry, first, second)
            if time < soonest or (time == soonest and other.number < partner):
                soonest, partner = time, other.number
            work += _CLOCK_WORK
    return soonest, partner, work


@inline
def _try_hop(laws: Laws, gas: Gas, ion: int, now: float) -> int:
    """Return the work spent."""
    cells, particle, plan, work = gas.cells, gas.particles[ion], np.int64(gas.plans[ion]), 0
    entry, axis, step = cells.entries[cells.entry_of[ion]], plan >> 1, 1 - 2 * (plan & 1)
    dx, dy, allowed = step * (1 - axis), step * axis, True
    x, y = wrap(entry.place[X] + dx, cells.sides[X]), wrap(entry.place[Y] + dy, cells.sides[Y])
    prefetch(laws.tables[int(entry.charge[0] < 0)], (y, x))
    if gas.coulomb.quantum_energy:
        foot_x, foot_y = (np.int64(entry.place[X]), np.int64(entry.place[Y])) if step > 0 else (x, y)
        energy = _exponential(philox(laws.veto_key, uint64(particle.id), uint64(particle.hops))[0])
        allowed, work = allows(
            gas.coulomb, cells, (foot_x, foot_y, axis), step, entry.charge, float64(energy), len(cells.entries)
        )
        if allowed and gas.coulomb.split.reach:
            carry(gas.coulomb, foot_x, foot_y, axis, step, entry.charge)
    if allowed:
        charge = entry.charge[0]
        move(cells, ion, x, y).charge[0] = charge
        particle.x, particle.y = particle.x + dx, particle.y + dy
    particle.hops, particle.arrival = particle.hops + 1, now
    return work + gas.coulomb.amplitudes.size // _WAVES_IN_UNIT_WORK


@inline
def _remove(gas: Gas, ion: int) -> None:
    """The two charges of a pair cancel, so their going leaves the waves as they are."""
    gas.cells.entries[gas.cells.entry_of[ion]].charge[0] = 0
    reschedule(gas.queue, ion, np.inf)


@kernel
def run_events(
    laws: Laws, gas: Gas, until: float, most_work: int, most_hops: int, most_reactions: int
) -> tuple[float, int, int]:
    """Go on to `until`, or to one of the limits. Return the last event's time, and the proposals and reactions."""
    now, work, hops, reactions = 0.0, 0, 0, 0
    while gas.queue.times[FINAL] <= until and work < most_work and hops < most_hops and reactions < most_reactions:
        now, ion = gas.queue.times[FINAL], np.int64(gas.queue.ions[FINAL])
        if gas.plans[ion] != LOOK:
            work += _try_hop(laws, gas, ion, now)
            hops += 1
        entry = gas.cells.entries[gas.cells.entry_of[ion]]
        time, plan = _next_hop(laws, gas.particles[ion], entry)
        if laws.chemistry.pair_rate:
            reaction_time, partner, spent = _next_reaction(laws.chemistry, gas, ion, entry)
            work += spent
            if reaction_time <= now:
                _remove(gas, ion)
                _remove(gas, partner)
                reactions += 1
                continue
            if reaction_time <= time:  # by then the partner may have gone
                time, plan = reaction_time, LOOK
        gas.plans[ion] = plan
        reschedule(gas.queue, ion, time)
        work += _EVENT_WORK
    return now, hops, reactions
