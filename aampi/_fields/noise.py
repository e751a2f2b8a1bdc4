"""Three-point noise: z is -A, 0 or A with chances 1/6, 2/3 and 1/6, chosen by 16 random bits.

It has the first five moments of a Gaussian, which is all that weak order 2 asks for.
"""

import math

DRAW_BITS = 16
TAIL = round(2**DRAW_BITS / 6)  # draws below this give +A, and the next as many give -A
_CHANCE = TAIL / 2**DRAW_BITS
AMPLITUDE = math.sqrt(0.5 / _CHANCE)  # the variance is exactly one

# A step along the history, and the two parts of a side step to a sample time, each draw their own noise.
HISTORY, SIDE, SIDE_END = range(3)


def stage(step: int, kind: int) -> int:
    return 4 * step + kind


def phase_factors(variance: float) -> tuple[float, complex]:
    """exp(i sqrt(variance) z) for z = 0 and z = A, scaled to a mean of one as Ito's rule demands."""
    angle = math.sqrt(variance) * AMPLITUDE
    mean = 1 - 2 * _CHANCE * (1 - math.cos(angle))
    return 1 / mean, complex(math.cos(angle), math.sin(angle)) / mean
