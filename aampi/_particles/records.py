"""The records that the particle kernels share. Times are in units of h^2 / D."""

import numpy as np

# A particle's whole future follows from these. Stay number `hops` began at time `arrival` on site (x, y),
# whose coordinates are global and unwrapped. Its id is its starting site + sites * (its place on that site).
PARTICLE = np.dtype([("id", "i8"), ("hops", "i8"), ("arrival", "f8"), ("x", "i4"), ("y", "i4")])

# The top of an id is its species. One that is BORN came from a source, and its other bits are laid out in turnover.py.
SPECIES_SHIFT, BORN = 62, 1 << 61

# One site of the hop table. 32 random bits, compared with the cumulative thresholds, send a particle to
# column + 1, column - 1, row + 1 or row - 1.
SITE = np.dtype([("right", "u4"), ("left", "u4"), ("up", "u4"), ("mean_wait", "f4")])


MOST_HOPS_EACH = 1e14  # Past this, a wait is lost in the rounding of the clock.
FOREVER = 1e42  # It is longer than any finite wait.
