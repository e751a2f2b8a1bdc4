import csv
import re
from pathlib import Path

import pytest

from aampi._analysis.comparison import verdict
from aampi._analysis.report import _cell
from tests.commands import cli, main_after

TINY = "from aampi._study import presets; presets.PRESETS['quick'] = presets.Preset(96, 64, 4.0, 32.0, 200, 2)"


def test_reproduce_writes_figures_a_table_and_a_self_contained_report(here):
    cli("reproduce --preset quick --output out", ranks=2, script=main_after(TINY))
    for suffix, signature in (("png", b"\x89PNG"), ("pdf", b"%PDF")):
        assert [path.read_bytes()[:4] for path in Path("out").glob(f"figure-*.{suffix}")] == [signature] * 8
    page = Path("out/report.html").read_text()
    assert [source[:10] for source in re.findall(r'(?:src|href)="([^"]*)', page)] == ["data:image"] * 8
    with open("out/table.csv") as file:
        rows = list(csv.DictReader(file))
    assert {row["method"] for row in rows} == {"exact", "uniform", "spde", "mean-field", "walkers"}
    for row in rows:
        if row["part"] == "strong" and row["delta"]:
            assert f" ± {float(row['delta_error']):#.2g}" in page
            assert row["delta_verdict"] in page
            assert bool(row["frozen_verdict"]) == (float(row["disorder"]) > 25.2)


@pytest.mark.parametrize(("value", "words"), [(1.19, "agrees"), (1.3, "3.0 errors above"), (0.5, "5.0 errors below")])
def test_verdicts(value, words):
    assert verdict(value, 0.1, 1.0) == words


def test_text_stays_text_in_the_report():
    assert _cell("<script>&") == "<td>&lt;script&gt;&amp;</td>"
