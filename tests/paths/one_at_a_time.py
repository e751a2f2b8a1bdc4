"""A slow event loop over the same random streams. It shares no code with the kernels."""

import heapq
import itertools
import math
from collections import defaultdict

import numpy as np

STEPS = (1, 0), (-1, 0), (0, 1), (0, -1)
MASK = 0xFFFFFFFF


def philox(key, first, second):
    c, k = [first & MASK, first >> 32, second & MASK, second >> 32], [key & MASK, key >> 32]
    for _ in range(10):
        p, q = 0xD2511F53 * c[0], 0xCD9E8D57 * c[2]
        c = [q >> 32 ^ c[1] ^ k[0], q & MASK, p >> 32 ^ c[3] ^ k[1], p & MASK]
        k = [(k[0] + 0x9E3779B9) & MASK, (k[1] + 0xBB67AE85) & MASK]
    return c[0] | c[1] << 32, c[2] | c[3] << 32


def exponential(bits):
    return -math.log(((bits >> 1) + 0.5) / 2**31)


def hop_rates(potential, rule):
    """From each site along each of the steps."""
    there = np.stack([np.roll(potential, (-dy, -dx), (0, 1)) for dx, dy in STEPS], -1)
    here = potential[..., None]
    with np.errstate(all="ignore"):
        rates = {"symmetric": np.exp((here - there) / 2), "metropolis": np.minimum(1, np.exp(here - there))}
        return np.where(np.isfinite(here + there), rates.get(rule, np.exp(here)), 0)


def survivors(potential, particles, p, t_end):
    """{id: (x, y, hops)} at t_end, from each particle's (id, x, y, time of birth) and the parameters."""
    size, rates = len(potential), hop_rates(potential, p.hop)
    exit_rates = rates.sum(-1)
    thresholds = rates.cumsum(-1)[..., :3] / np.maximum(exit_rates, 1e-300)[..., None] * MASK
    if p.method == "uniform":
        exit_rates[:] = exit_rates.mean()
    hop_key, reaction_key, life_key = (philox(p.seed, 0, purpose)[0] for purpose in (2, 3, 9))
    alive, on_site, events, order = {}, defaultdict(set), [], itertools.count()

    def schedule(time, rank, action, *arguments):
        heapq.heappush(events, (time, rank, next(order), action, arguments))

    def arrive(now, me, x, y, hops):
        site = y % size, x % size
        word = philox(hop_key, me, hops // 2)[hops % 2]
        alive[me] = x, y, hops
        if exit_rates[site]:
            step = STEPS[int((word & MASK >= thresholds[site]).sum())]
            schedule(now + exponential(word >> 32) / exit_rates[site], (), hop, me, step)
        for other in on_site[site]:
            if p.rate and (me >> 62 != other >> 62 or p.reaction != "two-species"):
                (a, hops_a), (b, hops_b) = stays = sorted([(me, hops), (other, alive[other][2])])
                word = philox(philox(reaction_key, a, hops_a)[0], b, hops_b)[0]
                schedule(now + exponential(word & MASK) / p.rate, (a, b), react, stays)
        on_site[site].add(me)

    def leave(now, me):
        if me in alive:
            x, y, _ = alive.pop(me)
            on_site[y % size, x % size].remove(me)

    def hop(now, me, step):
        if me in alive:
            x, y, hops = alive[me]
            leave(now, me)
            arrive(now, me, x + step[0], y + step[1], hops + 1)

    def react(now, stays):
        if all(me in alive and alive[me][2] == hops for me, hops in stays):
            for me, _ in stays[p.reaction == "coalescence" :]:
                leave(now, me)

    for me, x, y, birth in particles:
        schedule(birth, (), arrive, me, x, y, 0)
        if p.lifetime < math.inf:
            schedule(birth + p.lifetime * exponential(philox(life_key, me, 0)[1] >> 32), (), leave, me)
    while events and events[0][0] <= t_end:
        now, _, _, action, arguments = heapq.heappop(events)
        action(now, *arguments)
    return alive
