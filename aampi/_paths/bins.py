"""Stays, filed by site. A bin is for a run of 2^shift sites, and holds a chain of pages from one pool.

The pages of an emptied bin are the next to be used, so the pool takes only the memory of the bins in use at once.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from aampi._kernels.access import prefetch
from aampi._kernels.jit import inline, kernel
from aampi._paths.records import STAY
from aampi._paths.workspace import Workspace

PAGE = 128  # stays


class Bins(NamedTuple):
    pool: np.ndarray
    shift: int
    ends: np.ndarray  # for each bin, the place in the pool after its last stay, or 0 if it is empty
    earlier_ends: np.ndarray  # for each page, where its bin ended before it was added
    free_pages: np.ndarray  # a stack
    free: np.ndarray  # its height


def empty_bins(sites: int, shift: int, pages: int, workspace: Workspace) -> Bins:
    ends, no_pages = np.zeros((sites >> shift) + 1, np.int64), np.empty(0, np.int64)
    bins = Bins(np.empty(0, STAY), shift, ends, no_pages, no_pages, np.zeros(1, np.int64))
    return with_more_pages(bins, pages, workspace)


def with_more_pages(bins: Bins, more: int, workspace: Workspace) -> Bins:
    before = len(bins.earlier_ends)
    new_pages = np.arange(before + more - 1, before - 1, -1)
    return bins._replace(
        pool=workspace.take("stays", STAY, (before + more) * PAGE, keep=before * PAGE),
        earlier_ends=np.concatenate([bins.earlier_ends, new_pages]),
        free_pages=np.concatenate([new_pages, bins.free_pages]),
        free=bins.free + more,
    )


@inline
def reserve(bins: Bins, site: uint64) -> uint64:
    """The place in the pool for one more stay. There must be a free page."""
    number = site >> uint64(bins.shift)
    place = bins.ends[number]
    if place & (PAGE - 1) == 0:
        bins.free[0] -= 1
        page = bins.free_pages[bins.free[0]]
        bins.earlier_ends[page], place = place, page * PAGE
    bins.ends[number] = place + 1
    prefetch(bins.pool, place)
    return uint64(place)


@inline
def page_before(bins: Bins, end: int) -> tuple[int, int]:
    """Where the page that ends here starts, and where the one before it ends."""
    page = (end - 1) // PAGE
    return page * PAGE, bins.earlier_ends[uint64(page)]


@inline
def stays_in(bins: Bins, number: int) -> int:
    end, count = bins.ends[number], 0
    while end:
        start, earlier = page_before(bins, end)
        end, count = earlier, count + end - start
    return count


@inline
def clear(bins: Bins, number: int) -> None:
    while bins.ends[number]:
        start, bins.ends[number] = page_before(bins, bins.ends[number])
        bins.free_pages[bins.free[0]] = start // PAGE
        bins.free[0] += 1


@kernel
def file_stays(bins: Bins, stays: np.ndarray, sites: np.ndarray) -> int:
    """Return how many there was room for."""
    for index, stay in enumerate(stays):
        if not bins.free[0]:
            return index
        stay.label = 2 * sites[index] | stay.label & 1
        bins.pool[reserve(bins, uint64(sites[index]))] = stay
    return len(stays)


@kernel
def take_out(bins: Bins, first: int, stop: int, stays: np.ndarray, sites: np.ndarray) -> int:
    """Move the stays of a range of bins to an array, and give their sites. Return their number."""
    count = 0
    for number in range(first, stop):
        end = bins.ends[number]
        while end:
            start, earlier = page_before(bins, end)
            for stay in bins.pool[start:end]:
                stays[count], sites[count] = stay, number << bins.shift | stay.label >> 1 & (1 << bins.shift) - 1
                count += 1
            end = earlier
        clear(bins, number)
    return count
