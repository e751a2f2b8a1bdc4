"""The records that the searches for encounters share."""

import numpy as np

# The table rows and columns that a path covers, ends included. Across the periodic seam, `right` or `top`
# lies past the end of the table.
BOX = np.dtype([("left", "i4"), ("right", "i4"), ("bottom", "i4"), ("top", "i4")])

# One particle's time on one site, which is numbered along the rows of the table.
STAY = np.dtype(
    [("id", "i8"), ("hops", "i8"), ("arrival", "f8"), ("departure", "f8"), ("site", "i8"), ("particle", "i8")]
)

# A reaction that happens if both particles live until `time`. `first` and `second` index the rank's particles.
ENCOUNTER = np.dtype([("time", "f8"), ("first", "i8"), ("second", "i8")])
