"""A slow event loop over the same random streams. It shares no code with the kernels."""

import heapq
import itertools
import math
from collections import defaultdict

import numpy as np

STEPS = (0, 1), (0, -1), (1, 0), (-1, 0)
MASK, GOLDEN = 0xFFFFFFFF, 0x9E3779B97F4A7C15
MIXING = (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)


def philox(key, first, second):
    c, k = [first & MASK, first >> 32, second & MASK, second >> 32], [key & MASK, key >> 32]
    for _ in range(10):
        p, q = 0xD2511F53 * c[0], 0xCD9E8D57 * c[2]
        c = [q >> 32 ^ c[1] ^ k[0], q & MASK, p >> 32 ^ c[3] ^ k[1], p & MASK]
        k = [(k[0] + 0x9E3779B9) & MASK, (k[1] + 0xBB67AE85) & MASK]
    return c[0] | c[1] << 32, c[2] | c[3] << 32


def counter_for(key, first, second):
    """The counter for which `philox` gives these words."""
    c = [first & MASK, first >> 32, second & MASK, second >> 32]
    for done in reversed(range(10)):
        k = (key + done * 0x9E3779B9) & MASK, ((key >> 32) + done * 0xBB67AE85) & MASK
        c0, c2 = c[3] * pow(0xD2511F53, -1, 2**32) & MASK, c[1] * pow(0xCD9E8D57, -1, 2**32) & MASK
        c = [c0, c[0] ^ 0xCD9E8D57 * c2 >> 32 ^ k[0], c2, c[2] ^ 0xD2511F53 * c0 >> 32 ^ k[1]]
    return c[0] | c[1] << 32, c[2] | c[3] << 32


def mixed(word):
    word = (word + GOLDEN) % 2**64
    for shift, factor in MIXING:
        word = (word ^ word >> shift) * factor % 2**64
    return word


def unmixed(word):
    for shift, factor in reversed(MIXING):
        word = word * pow(factor, -1, 2**64) % 2**64
        word ^= word >> shift ^ word >> 2 * shift
    return (word - GOLDEN) % 2**64


def word_of(key, me, hops):
    return mixed(mixed(key + me * GOLDEN) + hops * GOLDEN)


def spare_words(key, draw):
    return philox(mixed(key), draw, 0)


def signed(bits):
    return (bits ^ 2**31) - 2**31


def centred(word):
    return (signed(word >> 32) + (signed(word & MASK) + 0.5) / 2**32) / 2**32


def exponential_of(centred):
    return -math.log(centred) if centred > 0 else -math.log1p(centred)


def wait_of(bits, *draw):
    """`draw` is the key and the name of the spare words."""
    if -(2**19) <= signed(bits) < 2**19:
        return exponential_of(centred(spare_words(*draw)[0]) / 2**12)
    return exponential_of((signed(bits) + 0.5) / 2**32)


def way_of(rates, bits, *draw):
    """Each way is dealt whole patterns, and those left over go by what each is still owed."""
    rates = np.asarray(rates, np.float32)
    with np.errstate(over="ignore"):
        dealt = np.floor(rates * min(np.float32(2**31 - 2**11) * (np.float32(1) / sum(rates)), np.float32(1e38)))
    if (way := int((bits >> 1 >= dealt.cumsum(dtype=float)).sum())) < len(rates):
        return way
    owed = (rates.astype(float) / rates.sum(dtype=float) * 2**31 - dealt).cumsum()
    return int(owed.searchsorted((spare_words(*draw)[1] + 1) / 2**64 * owed[-1]))


def hop_rates(potential, rule, force=()):
    """From each site along each of the steps."""
    there = np.stack([np.roll(potential, (-dy, -dx), (0, 1)) for dx, dy in STEPS], -1)
    here, pull = potential[..., None], np.dot(STEPS, force[::-1] or (0, 0))
    with np.errstate(all="ignore"):
        drop = here - there + pull
        rates = {"symmetric": np.exp(drop / 2), "metropolis": np.minimum(1, np.exp(drop))}
        return np.where(np.isfinite(here + there), rates.get(rule, np.exp(here + pull / 2)), 0)


def survivors(potential, particles, p, t_end):
    """{id: (x, y, hops)} at t_end, from each particle's (id, x, y, time of birth) and the parameters."""
    size, rates = len(potential), hop_rates(potential, p.hop, p.force)
    if p.method == "uniform":
        rates *= rates.sum(-1).mean() / rates.sum(-1, keepdims=True)
    exit_rates = rates.sum(-1)
    hop_key, reaction_key, life_key = (philox(p.seed, 0, purpose)[0] for purpose in (2, 3, 9))
    alive, on_site, events, order = {}, defaultdict(set), [], itertools.count()

    def schedule(time, rank, action, *arguments):
        heapq.heappush(events, (time, rank, next(order), action, arguments))

    def arrive(now, me, x, y, hops):
        site = y % size, x % size
        word = word_of(hop_key, me, hops)
        alive[me] = x, y, hops
        if exit_rates[site] > 1e-38:
            step = STEPS[way_of(rates[site], word & MASK, hop_key, word)]
            schedule(now + wait_of(word >> 32, hop_key, word) / exit_rates[site], (), hop, me, step)
        for other in on_site[site]:
            if p.rate and (me >> 62 != other >> 62 or p.reaction != "two-species"):
                (a, _), (b, _) = stays = sorted([(me, hops), (other, alive[other][2])])
                clock = mixed(word + word_of(hop_key, other, alive[other][2]) + reaction_key)
                schedule(now + exponential_of(centred(clock)) / p.rate, (a, b), react, stays)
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
            (a, _), (b, _) = stays
            for me in (a, b) if p.reaction != "coalescence" else [a if mixed(mixed(reaction_key + a) + b) >> 63 else b]:
                leave(now, me)

    for me, x, y, birth in particles:
        schedule(birth, (), arrive, me, x, y, 0)
        if p.lifetime < math.inf:
            schedule(birth + p.lifetime * exponential_of(centred(philox(life_key, me, 0)[1])), (), leave, me)
    while events and events[0][0] <= t_end:
        now, _, _, action, arguments = heapq.heappop(events)
        action(now, *arguments)
    return alive
