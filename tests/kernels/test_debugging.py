"""A kernel can be debugged as any numba function can."""

import numpy as np
import pytest

from aampi._kernels.jit import kernel
from tests.commands import cli

MOVES = """
import numba, numpy as np
from aampi._kernels.access import gather_quads, gather_words, load, store, transpose_square

def is_refused(move, index):
    try:
        move(np.zeros((8, 8), np.uint64), np.full(8, index), index)
    except IndexError as error:
        return "reaches outside" in str(error)
    return False

for last, move in (
    (0, lambda grid, offsets, index: store(grid, (0, 0), load(grid[7], index))),
    (0, lambda grid, offsets, index: store(grid[0], index, load(grid, (0, 0)))),
    (0, lambda grid, offsets, index: transpose_square(grid, (0, 0), grid.copy(), (0, index), 8)),
    (63, lambda grid, offsets, index: store(grid, (0, 0), gather_words(grid, offsets, 0))),
    (62, lambda grid, offsets, index: len(gather_quads(grid, offsets, 0))),
):
    compiled = numba.njit(move)
    print([is_refused(compiled, index) for index in (-1, 0, last, last + 1)])
"""


@kernel
def halve(number):
    print("halving", number)
    if number % 2:
        raise ValueError("the number is odd")
    return number // 2


def test_a_kernel_can_print_and_its_error_has_a_message(capsys):
    assert halve(np.int64(4)) == 2
    assert capsys.readouterr().out == "halving 4\n"
    with pytest.raises(ValueError, match="the number is odd"):
        halve(3)


def test_a_vector_outside_its_array_is_caught_when_bounds_are_checked():
    assert cli("", script=MOVES, NUMBA_BOUNDSCHECK="1").stdout.splitlines() == ["[True, False, False, True]"] * 5
