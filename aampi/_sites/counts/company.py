"""Many realizations of a tiny lattice, as the separate pieces of one tile.

Each site has its own stream, and no hop joins two pieces. So each piece has the very history that it would have alone.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy import uint64

from aampi._engine import Company, Start
from aampi._kernels.philox import Purpose
from aampi._model.solver import Particles, Sample, State
from aampi._particles.placement import Placement
from aampi._sites.counts import agenda
from aampi._sites.counts.firing import wind_all
from aampi._sites.counts.laws import laws_of
from aampi._sites.counts.records import FIRST_COUNT, RATE, TIME, Tile
from aampi._sites.counts.sites import Sites
from aampi._sites.counts.window import Windows
from aampi._sites.records import BEYOND

_MOST_EVENTS_EACH = 2**14  # With more, the cost of running alone is lost among them.


def _side_by_side(tile: Tile, pieces: int, tallies: int) -> Tile:
    """From a tile that has the records of all pieces, but the shape of one. Firings are told apart by their places."""
    sites = len(tile.words) // pieces
    return tile._replace(
        kinds=np.append(np.tile(tile.kinds[:sites], pieces), tile.kinds[sites:]),
        offsets=tile.offsets + (len(tile.words) - sites) * (tile.offsets >= BEYOND),
        all_sites=uint64(len(tile.words)),
        places=np.zeros((tallies, len(tile.words)), np.int64),
    )


class CountCompany(Company):
    def __init__(self, starts: Sequence[Start]) -> None:
        self._model = model = starts[0].model
        strips = starts[0].strips
        laws, rows = laws_of(model), range(strips.length)
        self._piece = piece = Sites(strips, laws.layout, len(model.network.species))
        self._words, self._clock = np.empty((len(starts), *piece.own.shape), uint64), 0.0
        self.final_samples = np.full(len(starts), -1)
        self._finished: dict[int, tuple[float, np.ndarray]] = {}  # the clock and the records of those
        for words, start in zip(self._words, starts, strict=True):
            if model.medium.varies or start is starts[0]:
                placement = Placement(start, piece.set_medium(start))
            else:
                placement.draw_again(start.key)
            piece.place(placement)
            words[:] = piece.own
        tile = Windows(model, strips, laws).tile(rows, rows, self._words, marks=[0.0])
        self._tile = _side_by_side(tile, len(starts), len(model.tally_keys))
        wind_all(self._tile, np.array([start.key(Purpose.HOPS) for start in starts]), uint64(strips.sites))

    def _counts(self) -> np.ndarray:
        counts = self._words.view(np.float32)[..., FIRST_COUNT : FIRST_COUNT + len(self._model.network.species)]
        return np.einsum("prcs->sp", counts.astype(np.int64))

    def _tally(self) -> np.ndarray:
        places = self._tile.places
        return np.einsum("kps->kp", places.reshape(len(places), len(self._words), self._model.geometry.sites))

    def _can_change(self, counts: np.ndarray) -> np.ndarray:
        """Whether each piece still has the reactants of any reaction, or a particle that could leave."""
        can_change = (counts.sum(axis=0) > 0) & self._model.geometry.absorbs
        for reaction in self._model.network.reactions:
            needed = np.bincount(np.array(reaction.reactants, int), minlength=len(counts))
            can_change |= (needed <= counts.T).all(axis=1) & bool(reaction.rate)
        return can_change

    def _finish(self, piece: int, sample: int) -> None:
        """Keep its state, and stop its clocks, so that the last particles do not hop on for nothing."""
        self.final_samples[piece], self._finished[piece] = sample, (self._clock, self._words[piece].copy())
        doubles = self._words[piece].view(float)
        doubles[..., TIME], doubles[..., RATE] = np.inf, 0

    def samples(self, times: Sequence[float]) -> Sample | None:
        tile, schedule, counts, tallies = self._tile, agenda.agenda_for(len(self._tile.words), 0.0), [], []
        for sample, time in enumerate(times):
            if time > self._clock:
                tile.marks[0] = time
                agenda.run(tile, schedule._replace(start=self._clock), _MOST_EVENTS_EACH * len(self._words))
                self._clock = time
            if tile.book["status"][0]:
                return None
            counts.append(self._counts())
            tallies.append(self._tally())
            for piece in np.flatnonzero((self.final_samples < 0) & ~self._can_change(counts[-1])).tolist():
                self._finish(piece, sample)
        count = np.dstack(counts)
        return Sample(concentration=count / self._model.geometry.sites, count=count, tally=np.dstack(tallies))

    def states(self) -> Iterator[tuple[State, Particles]]:
        for piece, tally in enumerate(self._tally().T.tolist()):
            clock, self._piece.own[:] = self._finished.get(piece, (self._clock, self._words[piece]))
            yield State(clock, self._piece.packed(), tally=tuple(tally)), self._piece.particles()
