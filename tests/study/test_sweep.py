import csv
import shlex
from pathlib import Path

import numpy as np
import pytest

import aampi
from tests.commands import cli

SWEEP = """
methods = ["exact", "uniform", "mean-field"]
size = 96
disorders = [1, 5]
rates = [1, inf]
t-end = 8
realizations = 2
"""


def summary(folder="sweep"):
    with open(Path(folder, "summary.csv")) as file:
        return list(csv.DictReader(file))


def written():
    return {path.name: path.stat().st_mtime_ns for path in Path("sweep").glob("*.h5")}


@pytest.mark.install
def test_runs_are_shared_out_summed_up_and_skipped_on_a_rerun(here):
    Path("s.toml").write_text(SWEEP)
    assert "left out 4 combinations" in cli("sweep s.toml --groups 2", ranks=3).stdout
    rows = summary()
    assert [row["status"] for row in rows] == ["finished"] * 8
    for row in rows:
        options = {name: row[name] for name in ("method", "size", "disorder", "rate", "t_end", "realizations")}
        alone = aampi.run(quiet=True, **options)
        np.testing.assert_allclose(aampi.load(Path("sweep", row["file"])).concentration, alone.concentration, 1e-12)
        assert float(row["delta"]) == pytest.approx(aampi.fit(alone).delta)

    before = written()
    Path("s.toml").write_text(SWEEP.replace("[1, 5]", "[1, 2, 5]"))
    assert "12 runs, 8 already finished" in cli("sweep s.toml").stderr
    assert before.items() < written().items()


def test_array_tasks_cover_the_sweep_between_them(here):
    Path("s.toml").write_text("size = 16\nseeds = [1, 2, 3]\nt_end = 4")
    cli("sweep s.toml --task 1 --tasks 2")
    assert [row["status"] for row in summary()] == ["not started", "finished", "not started"]
    cli("sweep s.toml --task 0 --tasks 2")
    assert [row["status"] for row in summary()] == ["finished"] * 3


def test_a_stopped_sweep_goes_on_where_it_was(here):
    Path("s.toml").write_text("size = 200\nseeds = [1, 2]\nt_end = 512")
    assert "run the same command again" in cli("sweep s.toml --max-wall 0.01", status=75).stderr
    assert [row["status"] for row in summary()] == ["unfinished", "not started"]
    cli("sweep s.toml", ranks=2)
    stored = aampi.load(Path("sweep", summary()[0]["file"]))
    np.testing.assert_array_equal(stored.count, aampi.run(size=200, seed=1, t_end=512, quiet=True).count)


def test_a_bad_entry_is_refused_before_any_run(here):
    Path("s.toml").write_text("sizes = [16, 2]")
    assert "size must be" in cli("sweep s.toml", status=2).stderr
    assert not Path("sweep").exists()


def test_users_names_stay_text(here):
    name, folder = "=cmd|<b> $(x).npy", "it's $HOME"
    np.save(name, np.zeros((8, 8)))
    Path("s.toml").write_text(f"potential = '{name}'\nt_end = 2")
    cli(f"sweep s.toml --output {shlex.quote(folder)}")
    assert [row["potential"] for row in summary(folder)] == [f"'{name}"]


def test_the_table_has_a_column_for_each_option_that_varies(here):
    for name in "ab":
        np.save(name, np.eye(8))
    Path("s.toml").write_text("potential = ['a.npy', 'b.npy']\nseed = [0, 1]\nspacing = [1, 2]\nt_end = 8")
    heading, *lines = cli("sweep s.toml").stdout.splitlines()[:-1]
    shown = [dict(zip(heading.split(), line.split(), strict=True)) for line in lines]
    settings = [[tuple(row[name][:5] for name in ("potential", "seed")) for row in rows] for rows in (shown, summary())]
    assert settings[0] == settings[1]
    assert [float(row["spacing"]) for row in (*shown, *summary())] == [1, 2] * 8
