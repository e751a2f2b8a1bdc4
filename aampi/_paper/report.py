"""The reproduction's figures, table and self-contained HTML report."""

import base64
import html
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from aampi._analysis.outcome import Fit
from aampi._analysis.prediction import predict
from aampi._analysis.tables import to_csv, write_text
from aampi._model.result import Result
from aampi._paper.claims import Claim, further_claims, papers_claims
from aampi._paper.comparison import Point, Points, comparison_row, fit_points, verdict
from aampi._paper.evidence import NOT_SHOWN, ROUGHLY
from aampi._paper.figures import plates
from aampi._paper.plates import Plate
from aampi._plots.labels import with_error
from aampi._plots.style import save
from aampi._version import VERSION

_PAPERS_SIZE = 2048
_TABLES = {
    "weak": "Weak disorder, from k = k*",
    "strong": "Strong disorder, at k = ∞",
    "walkers": "Walkers",
    "two species": "A + B, at k = ∞",
}

_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>A + A → 0 in a random potential</title><style>
body {{ font: 16px/1.45 Georgia, serif; max-width: 64em; margin: 2em auto; padding: 0 1em; color: #222 }}
img {{ max-height: 24em; max-width: 100% }}
.table {{ overflow-x: auto }}
table {{ border-collapse: collapse; font: 14px/1.35 sans-serif; width: 100% }}
th, td {{ padding: .35em .5em; border-bottom: 1px solid #ccc; text-align: left; vertical-align: top }}
.claims td {{ white-space: pre-line }} .fits td {{ white-space: nowrap }}
.fits table {{ font-size: 12px }}
.agrees, .holds {{ color: #00694d }} .fails {{ color: #a84300 }} .not {{ color: #666 }}
.claims td:nth-child(1) {{ width: 32% }} .claims td:nth-child(2) {{ width: 15%; font-weight: bold }}
</style></head><body>
<h1>A + A → 0 in a random potential</h1>
<p>Chung and Deem predict that at disorder g the concentration decays as c = (t/t₀)<sup>δ</sup> / (k* t), with
δ = g / (g + 8π) and k* = 3 g D. This report tests their claims with their two methods, <i>spde</i> and <i>uniform</i>,
and with the master equation itself, <i>exact</i>. It was made by aampi {version} with <code>{command}</code>.</p>
<h2>The paper's claims</h2>
<div class=claims>{claims}
<h3>Past the paper</h3>
{further}</div>
<p>A point matches a claim if it is within three errors. The claim <b class=holds>holds</b> if all match, or
<b class=holds>holds to</b> the largest gap of those that do not. If some gaps pass {roughly:.0%} it
<b class=holds>holds in part</b>, and if half of all points are that far off it <b class=fails>fails</b>.
It is <b class=not>not shown</b> if the runs are too short or too noisy to tell. Only fits that have
settled count for or against a long-time law.</p>
<p>The <i>crossover curve</i> is the paper's equation 20, in which the rate flows slowly from its bare value k to k*.
That equation lacks a <i>lattice constant</i>: on the square lattice, 1/k must be replaced by 1/k + 0.0614/D. The curves
here include it. It is calculated, not fitted.</p>
<h2>What these runs cannot show</h2>
<ul>{limits}</ul>
{figures}
<h2>The fits</h2>
<p>Each uses the default window, which does not look at the theory; at a finite rate it fits 1/c − 1/n₀. Each point has
its own seed. Errors cover the spread over realizations and the choice of first time. <i>Expected</i> is the value of
the curve that applies, and a point <span class=agrees>agrees</span> if that is within two errors, so one in twenty
misses by chance. A star marks a fit that has not settled, whose values are effective ones over its window.
The error of k* at theory's slope is statistical only. <code>table.csv</code> has more.</p>
<div class=fits>{tables}</div>
</body></html>
"""


def _cell(text: str, tag: str = "td") -> str:
    """A verdict takes its colour from its first word."""
    word = re.split(r"\s", text)[0]
    kind = f" class={word}" if word in ("agrees", "holds", "fails", "not") else ""
    return f"<{tag}{kind}>{html.escape(text)}</{tag}>"


def _table(rows: Sequence[Mapping[str, str]]) -> str:
    """Columns that are empty are left out."""
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    lines = ["".join(_cell(name, "th") for name in names), *("".join(_cell(r[name]) for name in names) for r in rows)]
    return f"<div class=table><table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table></div>"


def _claims(claims: Iterable[Claim]) -> str:
    return _table(
        [
            {
                "claim": claim.statement,
                "verdict": claim.verdict,
                "evidence": "\n".join(f"{what}: {how}" for what, how in claim.findings.items()),
                "figure": str(claim.figure or ""),
            }
            for claim in claims
        ]
    )


def _limits(points: Points, claims: Sequence[Claim]) -> Iterator[str]:
    size = points["strong"][0].result.parameters.size
    listed = [point for part in _TABLES for point in points[part]]
    last = max((point.fit.t_to for point in points["strong"] if isinstance(point.fit, Fit)), default=0)
    if size < _PAPERS_SIZE:
        yield (
            f"This is a quick look, on lattices of at most {size} × {size} where the paper has {_PAPERS_SIZE}. Its "
            "errors are wide, so a point agrees cheaply: it cannot resolve the small exponents below disorder 1, nor "
            "tell freezing from the paper's δ. Its fits end early, so they lean towards the crossover. "
            "For figures to quote, use --preset paper."
        )
    if unsettled := sum(not point.is_settled for point in listed):
        yield f"{unsettled} of the {len(listed)} runs in the tables give no settled fit."
    if undecided := sum(claim.verdict == NOT_SHOWN for claim in claims):
        yield f"{undecided} of the {len(claims)} claims are left open."
    yield f"The decay is fitted up to t = {last:g}. A drift too slow to see by then is in no error bar."
    yield "The paper's source has no figures, so the comparison is with its theory, not with its data."


def _figure(number: int, plate: Plate, picture: bytes, claims: Iterable[Claim]) -> str:
    title, encoded = html.escape(plate.title), base64.b64encode(picture).decode()
    verdicts = "".join(
        f"<li>{html.escape(claim.statement)} {_cell(claim.verdict, 'b')}</li>"
        for claim in claims
        if claim.figure == number
    )
    return (
        f'<h2>Figure {number}. {title}</h2>\n<img alt="{title}" src="data:image/png;base64,{encoded}">\n'
        f"<p>{html.escape(plate.caption)}</p><ul>{verdicts}</ul>"
    )


def _fit_cells(point: Point) -> dict[str, str]:
    row: dict[str, Any] = comparison_row("", point)

    def measured(name: str) -> str:
        return "" if row[name] is None else with_error(row[name], row[f"{name}_error"] or 0)

    def gap(name: str, predicted: str) -> str:
        return f" ({row[name] / row[predicted] - 1:+.0%})".replace("-", "−") if row[name] and row[predicted] else ""

    def compared(name: str, predicted: str, judged: str) -> str:
        return row[judged] + (gap(name, predicted) if "errors" in row[judged] else "")

    def number(name: str) -> str:
        return "" if row[name] is None else f"{row[name]:#.3g}".rstrip(".")

    held = "rate_at_theory_slope"
    run = {
        "g": f"{point.disorder:g}",
        "method": point.method,
        "runs": str(row["realizations"]),
        "window": f"{row['t_from']:g} to {row['t_to']:g}{'' if point.is_settled else ' *'}"
        if row["t_to"]
        else "no fit",
    }
    if point.result.parameters.has_two_species:
        agreement = verdict(row["exponent"], row["exponent_error"], row["theory_exponent"])
        return run | {
            "exponent": measured("exponent"),
            "(1 − δ)/2": number("theory_exponent"),
            "verdict": agreement if point.is_settled else agreement and "not settled",
        }
    return run | {
        "δ": measured("delta"),
        "expected δ": number("expected_delta"),
        "verdict on δ": compared("delta", "expected_delta", "delta_verdict"),
        "frozen δ": number("frozen_delta"),
        "k*": measured("fitted_rate"),
        "expected k*": number("expected_rate") or ("none" if row["fitted_rate"] else ""),
        "verdict on k*": compared("fitted_rate", "expected_rate", "rate_verdict"),
        "k* at theory's slope": "" if predict(point.result).crossover else measured(held) + gap(held, "expected_rate"),
    }


def _fits(title: str, points: Sequence[Point]) -> str:
    size = points[0].result.parameters.size
    return f"<h3>{title}, on {size} × {size}</h3>\n{_table([_fit_cells(point) for point in points])}"


def write_report(results: Mapping[str, Sequence[Result]], folder: Path, command: str) -> None:
    points, figures = fit_points(results), []
    rows = [comparison_row(part, point) for part, members in points.items() for point in members]
    write_text(folder / "table.csv", to_csv(rows))
    claims, further = papers_claims(points), further_claims(points)
    for number, plate in enumerate(plates(points), 1):
        for suffix in ("png", "pdf"):
            save(plate.figure, folder / f"{plate.name}.{suffix}")
        figures.append(_figure(number, plate, (folder / f"{plate.name}.png").read_bytes(), claims + further))
    page = _PAGE.format(
        version=VERSION,
        command=html.escape(command),
        roughly=ROUGHLY,
        claims=_claims(claims),
        further=_claims(further),
        limits="".join(_cell(limit, "li") for limit in _limits(points, claims + further)),
        figures="\n".join(figures),
        tables="\n".join(_fits(title, points[part]) for part, title in _TABLES.items()),
    )
    write_text(folder / "report.html", page)
