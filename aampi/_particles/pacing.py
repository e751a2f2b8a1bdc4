"""How long the next window should be. The history does not depend on it; only the speed does."""

import math

import numpy as np

# Costs in replayed hops. The best leg spends about as much on replays as on its fixed cost for each particle.
_PAIR_COST = 2.0
_PARTICLE_COST = 9.0
_FEWEST_HOPS, _MOST_HOPS = 1.0, 1024.0  # of one particle in one leg
_WINDOW_HOPS = 2**21  # on one rank: enough to hide the interpreter and the messages
_MOST_LEGS = 256


class Pacing:
    """A window is the time between two exchanges. It has one or more legs, each with a box for every particle.

    Every input is a total over the ranks, so they all decide alike.
    """

    def __init__(self, hop_rate: float, pair_rate: float, count: int, sites: int, ranks: int) -> None:
        self._pair_rate, self._sites, self._ranks = pair_rate, sites, ranks
        self._hop_rate = hop_rate
        self._leg = min(max(0.05 * sites / max(count, 1), _FEWEST_HOPS), _MOST_HOPS) / hop_rate
        self._longest = math.inf

    def stops(self, clock: float, target: float, count: int) -> np.ndarray:
        """The end of each leg of the next window."""
        leg = self._leg
        if self._pair_rate < math.inf:  # on crowded sites, keep to a few encounters a particle
            leg = min(leg, self._sites / (count * self._pair_rate)) if count > self._sites else leg
        for_latency = _WINDOW_HOPS * self._ranks / (count * self._hop_rate)
        # The dead walk on to the end of the window, so it stays a small part of the time so far.
        window = min(max(leg, min(for_latency, clock / 8, _MOST_LEGS * leg)), self._longest)
        window = (target - clock) / max(1, round((target - clock) / window))
        end = target if clock + 1.5 * window > target else clock + window
        legs = max(1, min(round(window / leg), _MOST_LEGS))
        return np.linspace(clock, end, legs + 1)[1:]

    def shorten(self, window: float) -> None:
        """A path outgrew the deepest halo."""
        self._longest = window / 2

    def learn(self, window: float, legs: int, count: int, hops: int, pairs: int, replayed_hops: int) -> None:
        self._hop_rate = (hops + 1) / (count * window + 1 / self._hop_rate)
        replay_cost = (replayed_hops + _PAIR_COST * pairs + 1) / (count * legs)
        best = window / legs * math.sqrt(_PARTICLE_COST / replay_cost)
        self._leg = min(max(best, self._leg / 2), self._leg * 2)
        self._leg = min(max(self._leg, _FEWEST_HOPS / self._hop_rate), _MOST_HOPS / self._hop_rate)
        self._longest *= 1.05
