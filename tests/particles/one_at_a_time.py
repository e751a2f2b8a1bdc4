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


def survivors(potential, particles, rate, t_end, seed, uniform=False):
    """{id: (x, y, hops)} at t_end, from (id, x, y) at time zero."""
    size = len(potential)
    rates = np.stack([np.exp((potential - np.roll(potential, (-dy, -dx), (0, 1))) / 2) for dx, dy in STEPS], -1)
    exit_rates = rates.sum(-1)
    thresholds = rates.cumsum(-1)[..., :3] / exit_rates[..., None] * MASK
    if uniform:
        exit_rates[:] = exit_rates.mean()
    hop_key, reaction_key = philox(seed, 0, 2)[0], philox(seed, 0, 3)[0]
    alive, on_site, events, order = {}, defaultdict(set), [], itertools.count()

    def arrive(me, x, y, hops, now):
        site = y % size, x % size
        word = philox(hop_key, me, hops // 2)[hops % 2]
        step = STEPS[int((word & MASK >= thresholds[site]).sum())]
        alive[me] = x, y, hops
        heapq.heappush(events, (now + exponential(word >> 32) / exit_rates[site], next(order), [(me, hops)], step))
        for other in on_site[site]:
            (a, hops_a), (b, hops_b) = stays = sorted([(me, hops), (other, alive[other][2])])
            word = philox(philox(reaction_key, a, hops_a)[0], b, hops_b)[0]
            heapq.heappush(events, (now + exponential(word & MASK) / rate, next(order), stays, None))
        on_site[site].add(me)

    for me, x, y in particles:
        arrive(me, x, y, 0, 0.0)
    while events and events[0][0] <= t_end:
        now, _, stays, step = heapq.heappop(events)
        if all(me in alive and alive[me][2] == hops for me, hops in stays):
            for me, _ in stays:
                x, y, hops = alive.pop(me)
                on_site[y % size, x % size].remove(me)
                if step:
                    arrive(me, x + step[0], y + step[1], hops + 1, now)
    return alive
