"""Which encounters fire: taken in order of time, each one whose particles are both still alive.

An encounter waits if one of its particles may yet turn out to have died earlier, on another rank or in a part of the
strip that is still to be searched. The fate of the other particle is then in doubt too.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from aampi._kernels.jit import inline, kernel
from aampi._kernels.sorting import counts_to_starts
from aampi._parallel.messages import exchange, totals
from aampi._parallel.mpi import Comm
from aampi._paths.border import NOTHING_SHARED, Shared
from aampi._paths.chemistry import lives_on
from aampi._paths.turnover import Turnover

_ALIVE, _DEAD, _IN_DOUBT = range(3)
_WAITING, _READY, _VOID = range(3)  # what a rank can say about an encounter that it shares with another
_MINE, _THEIRS = range(2)


@inline
def _time_bits(encounter: Any, start: float) -> uint64:
    """They rise as the times do, and spread them out at any scale."""
    return np.float64(encounter.time - start).view(uint64)


@inline
def _sort_by_digit(
    source: np.ndarray, start: float, lowest: uint64, shift: int, places: np.ndarray, target: np.ndarray
) -> None:
    places[:], mask = 0, uint64(len(places) - 1)
    for encounter in source:
        places[(_time_bits(encounter, start) - lowest) >> uint64(shift) & mask] += 1
    counts_to_starts(places)
    for encounter in source:
        digit = (_time_bits(encounter, start) - lowest) >> uint64(shift) & mask
        target[uint64(places[digit])] = encounter
        places[digit] += 1


@kernel
def _sort_roughly(encounters: np.ndarray, start: float, digit_bits: int, places: np.ndarray, spare: np.ndarray) -> None:
    """A radix sort by the first two digits of the times, within their range. It is far faster than numpy's sort."""
    lowest = highest = _time_bits(encounters[0], start)
    for encounter in encounters:
        lowest, highest = min(lowest, _time_bits(encounter, start)), max(highest, _time_bits(encounter, start))
    shift = 0
    while (highest - lowest) >> uint64(shift) >> uint64(2 * digit_bits):
        shift += 1
    _sort_by_digit(encounters, start, lowest, shift, places, spare)
    _sort_by_digit(spare, start, lowest, shift + digit_bits, places, encounters)


@inline
def _swap(encounters: np.ndarray, here: int, there: int) -> None:
    one, other = encounters[here], encounters[there]
    one.time, other.time = other.time, one.time
    one.first, other.first = other.first, one.first
    one.second, other.second = other.second, one.second


@kernel
def _sort_by_insertion(ordered: np.ndarray) -> None:
    for index in range(1, len(ordered)):
        place = index
        while place and ordered[uint64(place)].time < ordered[uint64(place - 1)].time:
            _swap(ordered, place, place - 1)
            place -= 1


def _sort(encounters: np.ndarray, start: float) -> None:
    if len(encounters):
        digit_bits = len(encounters).bit_length() // 2 + 3  # so that few share both digits
        _sort_roughly(encounters, start, digit_bits, np.empty(2**digit_bits, np.int64), np.empty_like(encounters))
    _sort_by_insertion(encounters)


@inline
def _is_void(encounter: Any, fates: np.ndarray) -> bool:
    """Whether both particles are on this rank, and one is dead."""
    both = fates[uint64(encounter.first)] | fates[uint64(max(encounter.second, 0))]
    return (encounter.second >= 0) & (both & _DEAD != 0)


@inline
def _ids(encounter: Any, particles: np.ndarray, partners: np.ndarray) -> tuple[int, int, int]:
    first, second = particles[encounter.first].id, encounter.second
    second = particles[second].id if second >= 0 else partners[~second]
    return min(first, second), max(first, second), min(encounter.second, 0)  # a shared one may be listed twice


@inline
def _break_tie(ordered: np.ndarray, index: int, fates: np.ndarray, particles: np.ndarray, partners: np.ndarray) -> None:
    """Of the encounters at this one's time, bring forward that with the lowest ids, as every rank does."""
    for rival in range(index + 1, len(ordered)):
        if ordered[rival].time != ordered[index].time:
            return
        if not _is_void(ordered[rival], fates) and (
            _ids(ordered[rival], particles, partners) < _ids(ordered[index], particles, partners)
        ):
            _swap(ordered, index, rival)


@inline
def _settle_shared(particle: int, fate: int, shared: int, fates: np.ndarray, words: np.ndarray) -> bool:
    """`fate` is the particle's if the encounter fires. Return whether it has to wait."""
    if fates[particle] == _DEAD or words[_THEIRS, shared] == _VOID:
        words[_MINE, shared] = _VOID
        return False
    if fates[particle] == _ALIVE:
        words[_MINE, shared] = _READY
        fates[particle] = fate if words[_THEIRS, shared] == _READY else _IN_DOUBT
    return fates[particle] == _IN_DOUBT


@inline
def _note_moment(encounter: Any, fates: np.ndarray, moments: np.ndarray) -> None:
    for particle in (encounter.first, encounter.second):
        if particle >= 0 and fates[particle] != _DEAD:
            moments[particle] = encounter.time


@kernel
def _fire(
    ordered: np.ndarray,
    known: tuple[int, int],
    fates: np.ndarray,
    particles: np.ndarray,
    partners: np.ndarray,
    words: np.ndarray,
    merges: bool,
    key: uint64,
    moments: np.ndarray,
) -> int:
    """Return the number of encounters that have to wait, which move to the front.

    A negative `second` is ~j for shared encounter j, whose other particle has the id partners[j] and lives on another
    rank. words[:, j] is the last that each of the two ranks has said of it. Unless `moments` is empty, it gets the time
    of each particle's last encounter while it lived.
    """
    waiting = 0
    for index, encounter in enumerate(ordered):
        is_tied = encounter.time == ordered[uint64(min(index + 1, len(ordered) - 1))].time
        if is_tied & (not _is_void(encounter, fates)):
            _break_tie(ordered, index, fates, particles, partners)
        first, second = encounter.first, encounter.second
        first_lives = second_lives = False
        if len(moments):
            _note_moment(encounter, fates, moments)
        if merges:
            first_lives = lives_on(key, particles[first].id, particles[second].id if second >= 0 else partners[~second])
            second_lives = not first_lives
        if second < 0:
            waits = _settle_shared(first, _ALIVE if first_lives else _DEAD, ~second, fates, words)
        else:  # by arithmetic, since branches would be mispredicted
            one, other = fates[uint64(first)], fates[uint64(second)]
            is_live = ((one | other) & _DEAD) == 0
            in_doubt = ((one | other) != _ALIVE) | (min(first, second) < known[0]) | (max(first, second) >= known[1])
            fires, waits = is_live & (not in_doubt), is_live & in_doubt
            fates[uint64(first)] = one | waits * _IN_DOUBT | (fires & (not first_lives)) * _DEAD
            fates[uint64(second)] = other | waits * _IN_DOUBT | (fires & (not second_lives)) * _DEAD
        ordered[uint64(waiting)] = encounter
        waiting += waits
    for encounter in ordered[:waiting]:
        for particle in (encounter.first, encounter.second):
            if particle >= 0:
                fates[particle] = _ALIVE
    return waiting


class Rules(NamedTuple):
    """What settles a window, beside its encounters."""

    start: float
    end: float
    merges: bool
    key: uint64  # of the choice between two that merge
    turnover: Turnover
    marks: np.ndarray  # the sample times within it


class Fates:
    """Which of a rank's particles die in a window."""

    def __init__(self, particles: np.ndarray, rules: Rules) -> None:
        self.particles, self._rules = particles, rules
        self._fates, self._deaths = np.zeros(len(particles), np.uint8), rules.turnover.deaths(particles["id"])
        self.dead, self._moments = self._fates.view(np.bool_), np.empty(len(particles) if len(rules.marks) else 0)

    def _in_order(self, encounters: np.ndarray, partners: np.ndarray) -> np.ndarray:
        """Sort the encounters by time, in place, and drop those that come after the death of one of their particles."""
        if not len(encounters):
            return encounters
        if (deaths := self._deaths) is not None:
            if len(partners):  # so that ~j finds partner j
                deaths = np.concatenate([deaths, self._rules.turnover.deaths(partners[::-1])])
            in_time = encounters["time"] < np.minimum(deaths[encounters["first"]], deaths[encounters["second"]])
            encounters = encounters.take(np.flatnonzero(in_time))
        _sort(encounters, self._rules.start)
        return encounters

    def _fire(self, ordered: np.ndarray, known: tuple[int, int], partners: np.ndarray, words: np.ndarray) -> np.ndarray:
        if not len(ordered):
            return ordered
        merging = self._rules.merges, self._rules.key
        return ordered[: _fire(ordered, known, self._fates, self.particles, partners, words, *merging, self._moments)]

    def settle_early(self, encounters: np.ndarray, known: tuple[int, int]) -> int:
        """Settle what can be while the search goes on. It has found every encounter of the `known` range of particles.

        Return the number of encounters that have to wait, which move to the front.
        """
        nobody = NOTHING_SHARED.partner_ids
        waiting = self._fire(self._in_order(encounters, nobody), known, nobody, np.empty((2, 0), np.uint8))
        encounters.view(np.uint8)[: waiting.nbytes] = waiting.view(np.uint8)
        return len(waiting)

    def _losses(self) -> np.ndarray:
        """How many particles the reactions have taken up to each mark, and after the last."""
        if not len(marks := self._rules.marks):
            return np.array([np.count_nonzero(self.dead)])
        return np.bincount(marks.searchsorted(self._moments[self.dead]), minlength=len(marks) + 1)

    def settle(self, comm: Comm, encounters: np.ndarray, shared: Shared, *work: int) -> list[int]:
        """Collective. Return the totals of the work, which rides on the same reduction, and then of the losses."""
        ordered, count = self._in_order(encounters, shared.partner_ids), len(self.particles)
        words = np.full((2, len(shared.partner_ids)), _WAITING, np.uint8)
        while True:
            ordered = self._fire(ordered, (0, count), shared.partner_ids, words)
            waiting, *sums = totals(comm, len(ordered), *work, *self._losses())
            if not waiting:
                return sums
            outgoing = {rank: words[_MINE, part] for rank, part in shared.by_rank.items()}
            for rank, word in exchange(comm, outgoing).items():
                words[_THEIRS, shared.by_rank[rank]] = word

    def expire(self) -> tuple[np.ndarray, np.ndarray]:
        """Once all is settled, add to the dead those whose life ends in the window. Give their ids and those times."""
        if self._deaths is None:
            return np.empty(0, np.int64), np.empty(0)
        expired = np.flatnonzero((self._deaths <= self._rules.end) & ~self.dead)
        self.dead[expired] = True
        return self.particles["id"][expired], self._deaths[expired]
