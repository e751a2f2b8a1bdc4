"""The records that the searches for encounters share."""

import numpy as np

# The table rows and columns that a path covers, ends included. Across the periodic seam, `right` or `top`
# lies past the end of the table.
BOX = np.dtype([("left", "i4"), ("right", "i4"), ("bottom", "i4"), ("top", "i4")])

# One particle's time on one site. Its `label` is the low bits of twice the site, as numbered along the rows of the
# table, plus the species. Its `tag` decides a meeting: at a finite rate it is the stay's random word, from which the
# pair's clock comes, and at an infinite rate it is the particle's id, which breaks ties.
STAY = np.dtype([("tag", "u8"), ("arrival", "f8"), ("departure", "f8"), ("label", "u4"), ("particle", "u4")])

# A reaction that happens if both particles live until `time`. `first` and `second` index the rank's particles.
ENCOUNTER = np.dtype([("time", "f8"), ("first", "i8"), ("second", "i8")])
