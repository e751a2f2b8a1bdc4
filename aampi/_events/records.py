"""The records of the event loop. Times are in units of h^2 / D, for the largest D."""

import numpy as np

# A particle between windows, and in a checkpoint. Its whole future follows from this record and from its neighbours'.
# `stream` picks the random numbers of its stay. It starts as a hash, and goes up by one at each hop.
# `alarm` is when it will next try to react, and `bound` is the upper half of the bits of the rate of those tries.
# A particle that has not yet drawn its first stay has the departure NaN.
OCCUPANT = np.dtype(
    [
        ("stream", "u8"),
        ("departure", "f8"),
        ("alarm", "f8"),
        ("bound", "u4"),
        ("species", "u4"),
        ("row", "i4"),
        ("column", "i4"),
    ]
)

# The same particle while its tile runs. Partners on a site are linked in order of arrival; node 0 stands for none.
# Most hops set no alarm, so that is kept apart, and a node takes just half a cache line.
NODE = np.dtype(
    [("stream", "u8"), ("departure", "f8"), ("species", "u4"), ("site", "u4"), ("earlier", "u4"), ("later", "u4")]
)
ALARM = np.dtype([("time", "f8"), ("bound", "f8")])
NOWHERE = np.uint32(2**32 - 1)  # This is the site of a node that is not in use, and of a hop off the lattice.

# A particle whose hops are being worked out ahead. `entry` is that of its site in the hop tables.
WALKER = np.dtype(
    [("departure", "f8"), ("entry", "u8"), ("node", "u4"), ("species", "u4"), ("row", "u4"), ("column", "u4")]
)

# A hop that will happen if the low half of the node's stream is still `check`, and the stay that would follow it.
HOP = np.dtype(
    [("time", "f8"), ("departure", "f8"), ("patience", "f4"), ("check", "u4"), ("node", "u4"), ("site", "u4")]
)

# An entry in the agenda. Of alarms, `lag` is a wait that is too short to show in the time. Of hops it is infinite.
EVENT = np.dtype([("time", "f8"), ("lag", "f8"), ("stream", "u8"), ("node", "u4"), ("site", "u4")])

# The numbers that a running tile keeps.
BOOK = np.dtype(
    [
        ("clock", "f8"),
        ("slice", "f8"),  # the length of the next slice of time
        ("nodes", "i8"),  # how many have ever been used
        ("free", "u8"),  # the first of those that can be used again
        ("events", "i8"),  # in the agenda
        ("marks", "i8"),  # the sample times that have been passed
        ("hops", "i8"),
        ("work", "i8"),  # in units of one hop
        ("status", "i8"),
        ("crossings", "u8", 2),  # sums of hashes of the hops across the lower and the upper border
    ]
)
RUNNING, NEEDS_ROOM, TOO_LONG, TOO_CROWDED = range(4)

# A particle of method walkers, with how far it has gone along each axis.
TRAVELLER = np.dtype([("stream", "u8"), ("departure", "f8"), ("row", "i4"), ("column", "i4"), ("moved", "i4", (4,))])
