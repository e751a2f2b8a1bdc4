import numpy as np
import pytest
from matplotlib.animation import FFMpegWriter
from PIL import Image

import aampi
from aampi._storage.lattices import StoredLattices
from tests.commands import cli

RUNS = {
    "a plane": {"size": 24, "blocked": 0.1},
    "a line": {"reaction": "A + B -> C @ 1", "shape": 700},
    "a box": {"shape": (4, 9, 12), "save_potential": True},
    "a field": {"method": "spde", "shape": (12, 20)},
    "dislocations": {"reaction": "dislocations", "size": 16},
}


@pytest.mark.parametrize("kind", RUNS)
def test_every_snapshot_is_a_frame_that_is_read_alone(here, kind, monkeypatch):
    result, asked = aampi.run(**RUNS[kind], t_end=2, snapshots=[0, 1, 2], output="a.h5", quiet=True), []
    read = StoredLattices.read
    monkeypatch.setattr(
        StoredLattices, "read", lambda self, *arguments: asked.append(arguments) or read(self, *arguments)
    )
    movie = aampi.animate(result, "a.gif", fps=5)
    with Image.open("a.gif") as image:
        assert (image.n_frames, image.info["duration"]) == (3, 200)
    assert {len(index) for name, index, _ in asked if "potential" not in name} == {2}
    assert movie._repr_html_().startswith('<img src="data:image/gif;base64,R0lGOD')
    assert aampi.plot_snapshots(result).axes[0].get_xlabel() == "$x$"


def test_a_figure_of_snapshots_says_what_it_leaves_out_and_a_gif_leaves_out_none(here):
    result = aampi.run(size=8, t_end=1, snapshots=np.linspace(0, 1, 13), output="a.h5", quiet=True)
    assert aampi.plot_snapshots(result, "x.gif").get_supxlabel().startswith("12 of 13 snapshots")
    assert cli("plot a.h5 --movie").stdout == "plot: a.gif\n"
    for name in "x.gif", "a.gif":
        with Image.open(name) as image:
            assert image.n_frames == 13


def test_an_mp4_needs_ffmpeg_and_a_failure_leaves_nothing(here, monkeypatch):
    result = aampi.run(shape=(4, 9, 12), t_end=1, snapshots=[0, 1], quiet=True)
    if FFMpegWriter.isAvailable():
        assert b"ftyp" in aampi.animate(result, "a.mp4", plane=2).path.read_bytes()[:16]
    monkeypatch.setattr(FFMpegWriter, "isAvailable", lambda: False)
    for name, options, message in (
        ("b.mp4", {}, "needs the program ffmpeg"),
        ("b.avi", {}, "end it in .gif or .mp4"),
        ("no/b.gif", {}, "cannot write no/b.gif"),
        ("b.gif", {"plane": 4}, "plane must be a whole number from 0 to 3"),
    ):
        with pytest.raises(aampi.InputError, match=message):
            aampi.animate(result, name, **options)
    assert {path.name for path in here.iterdir()} <= {"a.mp4"}
