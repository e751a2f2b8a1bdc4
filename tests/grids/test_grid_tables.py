"""Grids in text: labels, axes and triples."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from aampi import InputError
from tests.grids.grids import AXIS, GRID, assert_reads, read_with_origin

FRAME = pd.DataFrame(GRID)
PLACED = pd.DataFrame(GRID, pd.Index(AXIS, name="y"), pd.Index(AXIS - 12, name="x"))
NAMED = pd.DataFrame(GRID, [f"r{n}" for n in range(8)], list("abcdefgh"))
SITES = PLACED.stack().rename("v").reset_index().sample(frac=1, random_state=0)
COLUMN, ROW = np.meshgrid(np.arange(9.0), np.arange(9.0))
NOISE = np.random.default_rng(0).normal(size=(9, 9))


def saved(text):
    Path("u.csv").write_text(text)
    return "u.csv"


@pytest.mark.parametrize(
    "style", [{}, {"sep": "\t"}, {"sep": " "}, {"sep": ";", "decimal": ","}, {"quoting": 1}], ids=str
)
@pytest.mark.parametrize(
    ("frame", "labels"),
    [
        *((frame, {}) for frame in (FRAME, PLACED, NAMED, PLACED.T, PLACED[::-1], PLACED.iloc[:, ::-1])),
        *((frame, {side: False}) for frame in (FRAME, PLACED, NAMED) for side in ("index", "header")),
        (FRAME.sample(frac=1, random_state=0), {}),
        (FRAME.add_prefix("V"), {"index_label": False}),
        (FRAME.add_prefix("V"), {"index_label": "y"}),
        (FRAME.set_axis(NAMED.index), {}),
        (PLACED, {"index_label": "y\\x"}),
    ],
    ids=range(17),
)
def test_labels_are_dropped(here, frame, labels, style):
    assert_reads(saved(frame.to_csv(**labels, **style)), note="dropped the")


def test_a_printed_frame(here):
    assert_reads(saved(FRAME.to_string()), note="dropped the row and column labels")


@pytest.mark.parametrize("frame", [FRAME.iloc[:7], FRAME.iloc[:, :7], FRAME.iloc[:, :7].add_prefix("V")], ids=range(3))
def test_labels_never_make_a_grid_square(here, frame):
    assert_reads(saved(frame.to_csv()), frame.to_numpy(), "dropped the row and column labels")


@pytest.mark.parametrize("corner", [0, np.nan, 8])
@pytest.mark.parametrize("axis", [AXIS, np.linspace(0, 1, 8).round(3), np.arange(8) * 1e-9], ids=range(3))
def test_axes_around_the_grid_are_dropped(here, corner, axis):
    np.savetxt("u.txt", np.block([[corner, axis], [axis[::-1, None], GRID[::-1]]]))
    assert_reads("u.txt", note="dropped the row and column labels; reversed")


@pytest.mark.parametrize(
    "grid",
    [
        np.zeros((9, 9)),
        NOISE * (ROW > 0) * (COLUMN > 0),
        NOISE * (ROW > 0) + 0.1 * COLUMN,
        COLUMN,
        COLUMN + ROW,
        0.3 * COLUMN - 0.1 * ROW + 2,
        (COLUMN + 1) * (ROW + 1),
        np.hypot(COLUMN, ROW),
        np.maximum(COLUMN, ROW),
        COLUMN + ROW + 0.3 * NOISE,
        0.01 * (COLUMN + ROW) + np.sin(COLUMN * np.pi / 4) * np.sin(ROW * np.pi / 4),
        (COLUMN - 9) ** 2 + (ROW - 9) ** 2,
        COLUMN**2 + ROW**2,
        (COLUMN + ROW)[:5, :5],
        (COLUMN + ROW)[:4, :4],
        np.ones((4, 4)),
        (COLUMN + ROW) % 9,
        COLUMN + ROW - 20 * (ROW == 1) * (COLUMN == 1),
    ],
    ids=range(18),
)
def test_a_plain_grid_with_ramps_or_zeros_at_its_edges_is_read_whole(here, grid):
    np.savetxt("u.csv", grid, "%.6g", ",")
    assert_reads("u.csv", grid, within=1e-4)


@pytest.mark.parametrize("inside", [GRID, 0.9 * (COLUMN + ROW)[1:, 1:], np.zeros((8, 8))], ids=range(3))
def test_edges_that_could_be_either_are_refused(here, inside):
    np.savetxt("u.txt", np.block([[COLUMN[:1]], [ROW[1:, :1], inside]]))
    with pytest.raises(InputError, match="may be axes"):
        read_with_origin("u.txt")


def test_edges_that_may_be_labels_are_doubted(here):
    assert "first row counts up" in read_with_origin(saved(FRAME.iloc[:7].to_csv(index=False)))[1].doubts[0]
    uneven = 2.0 ** np.arange(8)
    np.savetxt("u.txt", np.block([[0, uneven], [uneven[:, None], GRID]]))
    assert "uneven axes" in read_with_origin("u.txt")[1].doubts[0]


@pytest.mark.parametrize(
    "text",
    [
        SITES.to_csv(index=False),
        SITES.to_csv(),
        SITES.to_csv(index=False, sep=";", decimal=","),
        SITES[["v", "x", "y"]].to_csv(index=False, quoting=1),
        SITES[["x", "y", "v"]].to_csv(index=False, header=False, sep="\t").replace("\n", "\n\n"),
        SITES.to_csv(index=False, header=["Lat", "Lon", "u"]),
        SITES.to_csv(index=False, header=["row", "col", "value"]),
        SITES.assign(time=0.0).to_csv(index=False),
        SITES.assign(error=SITES.x).rename(columns={"v": "potential"}).to_csv(index=False),
        SITES.assign(x=SITES.x + 1e-12 * SITES.v).to_csv(index=False),
        "# y [um] x [um] u [kT]\n" + SITES.to_csv(index=False, header=False, sep=" "),
        "% Nodes: 64\n% y  x  V (V)\n" + SITES.to_csv(index=False, header=False, sep=" "),
        "# 8 x 8\n8 8\n" + SITES[["x", "y", "v"]].to_csv(index=False, header=False, sep=" "),
        FRAME.stack().to_csv(),
        SITES.assign(time="2020-01-01")[["time", "y", "x", "v"]].to_csv(index=False),
    ],
    ids=range(15),
)
def test_triples_in_any_order(here, text):
    assert_reads(saved(text), note="taken as x, y, value")


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        (SITES.drop(10), "x = -1, y = 10.5 is missing"),
        (SITES.loc[[*range(64), 10]], "x = -1, y = 10.5 is given 2 times"),
        (SITES[(SITES.x != -1) & (SITES.y != 11)], "not on an even lattice: x .* from -1.5 to -0.5"),
        (SITES.assign(w=SITES.x), r"several columns of values \(v, w\)"),
        (SITES.assign(x=SITES.v), "not on an even lattice"),
    ],
    ids=range(5),
)
def test_triples_that_are_no_lattice(here, sites, message):
    with pytest.raises(InputError, match=message):
        read_with_origin(saved(sites.to_csv(index=False)))


def test_a_title_does_not_make_labels_of_a_ramp(here):
    assert_reads(saved("a tilted plane\n" + "".join(f"{y} {y} {y} {y}\n" for y in range(4))), ROW[:4, :4])


def test_labels_of_an_uneven_lattice(here):
    with pytest.raises(InputError, match=r"corner cell is empty.*first column is not evenly spaced"):
        read_with_origin(saved(FRAME.set_axis(2 ** np.arange(8)).to_csv()))


def test_an_empty_column_does_not_make_values_of_the_labels(here):
    with pytest.raises(InputError, match="shape 8 x 7"):
        read_with_origin(saved(FRAME.add_prefix("V").assign(V7=np.nan).to_csv()))


def test_fortran_exponents(here):
    assert_reads(saved("1.5d0 -.25D+01 1D0 0.1000-100\n" * 4), np.tile([1.5, -2.5, 1, 0], (4, 1)))


def test_a_hole_is_named(here):
    holed = FRAME.copy()
    holed.iloc[3, 2] = np.nan
    with pytest.raises(InputError, match="line 5, value 4: the cell is empty"):
        read_with_origin(saved(holed.to_csv()))
    with pytest.raises(InputError, match="line 1, value 1: the cell is empty"):
        read_with_origin(saved(FRAME.to_csv(header=False, index=False).removeprefix("0.346")))
    esri = "ncols 8\nnrows 8\nNODATA_value -9\n" + holed.to_csv(sep=" ", na_rep="-9", header=False, index=False)
    with pytest.raises(InputError, match=r"row 3, column 2 .* is missing"):
        read_with_origin(saved(esri))
