"""The reproduction's figures, table and self-contained HTML report."""

import base64
import html
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from aampi._analysis.comparison import AGREEMENT, comparison_row, fit_points
from aampi._analysis.paper_figures import Plate, plates
from aampi._analysis.style import save
from aampi._analysis.tables import to_csv, write_text
from aampi._result import Result
from aampi._version import VERSION

_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>A + A → 0 in a random potential</title><style>
body {{ font: 16px/1.45 Georgia, serif; max-width: 84em; margin: 2em auto; padding: 0 1em; color: #222 }}
img {{ width: 32em; max-width: 100% }}
table {{ border-collapse: collapse; font: 13px sans-serif }}
th, td {{ padding: .25em .6em; border-bottom: 1px solid #ccc; text-align: left; white-space: nowrap }}
td:last-child {{ white-space: normal; min-width: 24em; color: #555 }}
.agrees {{ color: #00694d }} .differs {{ color: #a84300; font-weight: bold }}
</style></head><body>
<h1>A + A → 0 in a random potential</h1>
<p>Figures 1 to 5 redo those of Chung and Deem, with the exact process beside each of their two methods. The rest go
past the paper. Made by aampi {version} with <code>{command}</code>.</p>
<p>Each fit uses the default window, which does not look at the theory; at a finite rate it fits 1/c − 1/n₀. Errors
cover the spread over realizations and the choice of first time. A point <span class="agrees">agrees</span> if the
prediction is within {agreement:g} errors of it, so a point with a wide error agrees cheaply.</p>
{sections}
</body></html>
"""
_HEADINGS = "method", "N", "β²γ", "k", "runs", "window", "δ", "predicted", "", "k*", "predicted", "", "notes"


def _cell(text: str, tag: str = "td") -> str:
    kind = "agrees" if text.startswith("agrees") else "differs" if " errors " in text else None
    return f"<{tag}{f' class={kind}' if kind else ''}>{html.escape(text)}</{tag}>"


def _compared(row: Mapping[str, Any], value: str, predicted: str, verdict: str) -> list[str]:
    if row[value] is None:
        return ["", "", ""]
    error = row[f"{value}_error"]
    digits = f".{max(0, 1 - math.floor(math.log10(error or 1e-3)))}f"  # two figures of the error
    return [f"{row[value]:{digits}} ± {error:{digits}}", f"{row[predicted]:{digits}}", row[verdict]]


def _cells(row: Mapping[str, Any]) -> list[str]:
    notes = [f"freezing predicts {row['frozen_delta']:.3f}: {row['frozen_verdict']}"] if row["frozen_verdict"] else []
    return [
        row["method"],
        *(f"{row[name]:g}" for name in ("size", "disorder", "rate", "realizations")),
        f"{row['t_from']:g} to {row['t_to']:g}" if row["t_to"] else "",
        *_compared(row, "delta", "theory_delta", "delta_verdict"),
        *_compared(row, "fitted_rate", "theory_rate", "rate_verdict"),
        "; ".join(filter(None, [*notes, row["notes"]])),
    ]


def _tally(rows: Sequence[Mapping[str, Any]]) -> Iterable[str]:
    for method in dict.fromkeys(row["method"] for row in rows):
        counts = []
        for name, column in (("δ", "delta_verdict"), ("k*", "rate_verdict"), ("the freezing δ", "frozen_verdict")):
            if verdicts := [row[column] for row in rows if row["method"] == method and row[column]]:
                counts.append(f"{name} agrees at {verdicts.count('agrees')} of {len(verdicts)} points")
        yield f"{method}: {', '.join(counts) or 'no fit'}."


def _section(number: int, plate: Plate, picture: bytes) -> str:
    rows, caption = [comparison_row("", point) for point in plate.points], html.escape(plate.caption)
    lines = ["".join(_cell(name, "th") for name in _HEADINGS), *("".join(map(_cell, _cells(row))) for row in rows)]
    return (
        f"<h2>Figure {number}</h2><p>{caption}</p>\n"
        f'<img alt="{caption}" src="data:image/png;base64,{base64.b64encode(picture).decode()}">\n'
        f"<p>{html.escape(' '.join(_tally(rows)))}</p>\n<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"
    )


def write_report(results: Mapping[str, Sequence[Result]], folder: Path, command: str) -> None:
    points, sections = fit_points(results), []
    rows = [comparison_row(part, point) for part, members in points.items() for point in members]
    write_text(folder / "table.csv", to_csv(rows))
    for number, plate in enumerate(plates(points), 1):
        for suffix in ("png", "pdf"):
            save(plate.figure, folder / f"{plate.name}.{suffix}")
        sections.append(_section(number, plate, (folder / f"{plate.name}.png").read_bytes()))
    page = _PAGE.format(
        version=VERSION, command=html.escape(command), agreement=AGREEMENT, sections="\n".join(sections)
    )
    write_text(folder / "report.html", page)
