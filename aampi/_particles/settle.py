"""Which encounters fire: taken in order of time, each one whose particles are both still alive.

No sorting is needed. An encounter that is the earliest left for both of its particles must fire, and one with a
dead particle cannot, so a few rounds of those two rules settle them all.
"""

import numpy as np

from aampi._jit import inline, kernel

# What a rank can say about an encounter that it shares with another.
WAITING, READY, VOID = range(3)


@inline
def _order(encounter: np.void, particles: np.ndarray, partner_ids: np.ndarray) -> tuple[int, int]:
    """Breaks ties in time in the same way on every rank."""
    first, second = particles[encounter["first"]].id, encounter["second"]
    second = particles[second].id if second >= 0 else partner_ids[~second]
    return min(first, second), max(first, second)


@inline
def _drop_void(
    encounters: np.ndarray, dead: np.ndarray, earliest: np.ndarray, mine: np.ndarray, theirs: np.ndarray
) -> int:
    kept = 0
    for index in range(len(encounters)):
        first, second = encounters[index].first, encounters[index].second
        if second >= 0:
            void = dead[first] | dead[second]
            earliest[second] = -1
        else:
            void = dead[first] or theirs[~second] == VOID
            if void and mine[~second] == WAITING:
                mine[~second] = VOID
        earliest[first] = -1
        encounters[kept] = encounters[index]
        kept += not void
    return kept


@inline
def _find_earliest(
    encounters: np.ndarray, particles: np.ndarray, partner_ids: np.ndarray, earliest: np.ndarray
) -> None:
    for index in range(len(encounters)):
        encounter = encounters[index]
        for particle in (encounter.first, encounter.second):
            if particle < 0:
                continue
            rival = encounters[max(earliest[particle], 0)]
            if (
                earliest[particle] < 0
                or encounter.time < rival.time
                or (
                    encounter.time == rival.time
                    and _order(encounter, particles, partner_ids) < _order(rival, particles, partner_ids)
                )
            ):
                earliest[particle] = index


@inline
def _fire(encounters: np.ndarray, dead: np.ndarray, earliest: np.ndarray, mine: np.ndarray, theirs: np.ndarray) -> int:
    fired = 0
    for index in range(len(encounters)):
        first, second = encounters[index].first, encounters[index].second
        if earliest[first] != index:
            continue
        if second < 0:
            mine[~second] = READY
            if theirs[~second] == READY:
                dead[first] = True
                fired += 1
        elif earliest[second] == index:
            dead[first] = dead[second] = True
            fired += 2
    return fired


@kernel
def settle(
    encounters: np.ndarray,
    particles: np.ndarray,
    partner_ids: np.ndarray,
    mine: np.ndarray,
    theirs: np.ndarray,
    dead: np.ndarray,
    earliest: np.ndarray,
) -> tuple[int, int]:
    """Settle all that this rank can. Return the number of deaths, and of encounters left at the front of the array.

    A negative `second` is ~j for shared encounter j: the other particle has id partner_ids[j] and lives on another
    rank, whose last word on it is theirs[j]. This rank's word goes to mine[j]. `earliest` is work space.
    """
    left, deaths = len(encounters), 0
    while True:
        left = _drop_void(encounters[:left], dead, earliest, mine, theirs)
        _find_earliest(encounters[:left], particles, partner_ids, earliest)
        fired = _fire(encounters[:left], dead, earliest, mine, theirs)
        if not fired:
            return deaths, left
        deaths += fired
