from pathlib import Path

import h5py
import numpy as np
import pytest

import aampi
from aampi._parallel.strips import Strips
from aampi._run.grids import grid_shape, read_strip
from benchmarks.solving import ALONE, parameters_for
from tests.grids.grids import SAMPLES

GRID = np.random.default_rng(0).integers(-16, 16, (6, 6)) / 8  # every float type holds these exactly


def read(name):
    return read_strip(name, "potential", Strips(ALONE, grid_shape(name, "potential")), parameters_for())


def text(separator=",", end="\n", cell="{}", decimal="."):
    return "".join(separator.join(cell.format(v).replace(".", decimal) for v in row) + end for row in GRID)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<f8", ">f8", ">f4", "<f2", np.longdouble])
def test_npy(here, dtype, order):
    np.save("u.npy", np.asarray(GRID, dtype, order))
    np.testing.assert_array_equal(read("u.npy"), GRID)


def test_hdf5(here):
    with h5py.File("u.h5", "w") as file:
        file.create_dataset("run/beta_v", data=GRID.astype(">f4"), compression="gzip")
        file["x"] = np.arange(6)
    np.testing.assert_array_equal(read("u.h5"), GRID)


@pytest.mark.parametrize(
    "contents",
    [
        text().encode(),
        text(" ", cell="{:.18e}").encode(),
        text(end="\r\n").encode("utf-8-sig"),
        text("\t", "\r\n").encode("utf-16"),
        text(";", decimal=",").encode(),
        text(cell='"{}"', decimal=",").encode(),
        text(end=",,\r").encode() + b",,,,,,,\r",
        ("# β v\n\na,b,c,d,e,f\n" + text(", ")).rstrip().encode(),
        ("sep=;\n" + text(";").replace("-", "\N{MINUS SIGN}")).encode(),
    ],
    ids=range(9),
)
def test_text_as_spreadsheets_save_it(here, contents):
    Path("u.csv").write_bytes(contents)
    np.testing.assert_array_equal(read("u.csv"), GRID)


def changed(value):
    grid = GRID.copy()
    grid[4, 2] = value
    return grid


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        (GRID.reshape(2, 2, 3, 3), {}, "2 x 2 x 3 x 3"),
        (GRID, {"size": 8}, "size is 8, but u.npy is 6 x 6"),
        (GRID + 0j, {}, "real numbers"),
        (changed(np.nan), {}, "row 4, column 2 .* is nan"),
        (changed(2000), {}, "row 4, column 1 .* hop rates would overflow"),
    ],
    ids=["four axes", "size", "complex", "nan", "steep"],
)
def test_a_bad_grid_names_the_place_and_leaves_no_file(here, grid, options, message):
    np.save("u.npy", grid)
    with pytest.raises(aampi.InputError, match=message):
        aampi.run(potential="u.npy", output="a.h5", **options)
    assert [path.name for path in here.iterdir()] == ["u.npy"]


@pytest.mark.parametrize(
    ("third_line", "message"),
    [
        ("1,2,3,4,5", "line 3 has 5 values"),
        ("1,2,,4,5,6", "line 3, value 3: the cell is empty"),
        ("1,#N/A,3,4,5,6", "line 3, value 2: '#N/A' is not a number"),
        ("#DIV/0!,2,3,4,5,6", "line 3, value 1: '#DIV/0!' is not a number"),
    ],
)
def test_a_bad_line_is_named(here, third_line, message):
    lines = text().splitlines()
    Path("u.csv").write_text("\n".join([*lines[:2], third_line, *lines[3:]]))
    with pytest.raises(aampi.InputError, match=message):
        aampi.run(potential="u.csv")


def test_a_saved_potential_gives_the_same_history_whatever_its_offset(here):
    first = aampi.run(size=40, t_end=64, save_potential=True, output="a.h5", quiet=True)
    with h5py.File("a.h5") as file:
        np.save("u.npy", file["potential"][0] + 4096)
    for potential in ("a.h5", "u.npy"):
        again = aampi.run(potential=potential, t_end=64, quiet=True)
        np.testing.assert_array_equal(again.count, first.count)
        assert again.parameters.disorder == pytest.approx(10, rel=0.15)


def test_one_line_says_what_was_read_unless_quiet(capfd):
    path = SAMPLES / "xr_dims_x_y.nc"
    aampi.run(potential=path, t_end=1)
    assert f"potential {path}: 8 x 8, from -2.711 to 2.118; turned, since it stores x first\n" in capfd.readouterr().err
    aampi.run(potential=path, t_end=1, quiet=True)
    assert not capfd.readouterr().err


def test_values_in_another_unit_run_with_a_warning(here):
    with pytest.warns(aampi.AampiWarning, match=r"span only 4\.83e-09.*units of kT"):
        assert aampi.run(potential=SAMPLES / "gwyddion_metres.txt", t_end=1, quiet=True).complete
    with h5py.File("u.h5", "w") as file:
        file.create_dataset("u", data=GRID).attrs["units"] = "nm"
    with pytest.warns(aampi.AampiWarning, match="'nm', which is not converted"):
        aampi.run(potential="u.h5", t_end=1, quiet=True)


def test_a_result_without_its_potential(here):
    aampi.run(size=8, t_end=1, output="a.h5", quiet=True)
    with pytest.raises(aampi.InputError, match="result without its potential; run with `save_potential`"):
        aampi.run(potential="a.h5")


def test_a_damaged_potential_in_a_result_is_refused(here):
    aampi.run(size=8, t_end=1, save_potential=True, output="a.h5", quiet=True)
    with h5py.File("a.h5", "r+") as file:
        file["potential"][0, 3, 4] += 0.5
    with pytest.raises(aampi.InputError, match=r"row 3 .* fails its checksum"):
        aampi.run(potential="a.h5")
