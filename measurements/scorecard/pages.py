"""The docs' tables, figures and plots, written from a scorecard.

A page asks for one of `doc_tables.TABLES` with `<!-- scorecard NAME -->`, and for one number with
`<!-- scorecard GROUP/CASE/MEASURE -->`, which gives a percentage if MEASURE is followed by ` %`.
What follows, up to `<!-- end -->`, is replaced.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from jhgsr_cli.bench.protocol.experiment import Axes, Curve
from jhgsr_cli.bench.views.curves import Line, Panel
from jhgsr_cli.bench.views.plots import figure_of
from jhgsr_cli.drawing.style import rendered
from measurements.scorecard.doc_tables import TABLES, beside_peers
from measurements.scorecard.measures import BINS
from measurements.scorecard.table import Card, markdown_table, text_of

ROOT = Path(__file__).parents[2]
_PLACE = re.compile(r"(<!-- scorecard (.+?) -->).*?(<!-- end -->)", re.DOTALL)
_LEAST_IN_BIN = 15
_CURVES = {
    "Simulated": {
        "the paper's signals": "paper/all",
        "other filters": "transfer/all",
        "standard signals": "standard/the first six",
        "signals with flaws": "departures/all",
        "time series": "series/all",
    },
    "Measured": {
        "exact or expert graphs": "public/exact truths",
        "proxies": "public/proxies",
    },
}


def _text(card: Card, key: str) -> str:
    if key in TABLES:
        return "\n".join(["", *markdown_table(*TABLES[key](card)), ""])
    group, case, measure = key.removesuffix(" %").split("/")
    cell = card[group][case][measure]
    if key.endswith(" %"):
        return f"{100 * cell.value:.{1 if cell.value < 0.1 else 0}f} %"
    return text_of(measure, cell)


def pages(card: Card) -> dict[Path, bytes]:
    found = {}
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        text, count = _PLACE.subn(
            lambda m: m[1] + _text(card, m[2]) + m[3], path.read_text("utf-8")
        )
        if count:
            found[path] = text.encode()
    return found


def _reliability(card: Card) -> Iterator[Panel]:
    axes = Axes("Confidence", "Share that are true edges", y_range=(0, 1))
    ends = np.linspace(0, 1, 6)
    perfect = Line(Curve("", "perfect", control=True), [f"{x:g}" for x in ends], ends, 0 * ends)
    for title, curves in _CURVES.items():
        lines = [perfect]
        for label, key in curves.items():
            group, case = key.split("/")
            row = card[group][case]
            bins = [f"bin {b}" for b in range(1, len(BINS)) if f"bin {b} true" in row]
            bins = [name for name in bins if row[f"{name} true"].total >= _LEAST_IN_BIN]
            x = [str(row[f"{name} confidence"].value) for name in bins]
            y = np.array([row[f"{name} true"].value for name in bins])
            lines.append(Line(Curve(key, label, label), x, y, 0 * y))
        yield Panel(title, axes, lines)


def _public_sets(card: Card) -> Panel:
    rows = beside_peers(card)
    sets = [name.replace("truths", "or expert graphs") for name in rows]
    means = {name: np.array([row[name].value for row in rows.values()]) for name in rows["all"]}
    lines = [Line(Curve(name, name), sets, own, 0 * own) for name, own in means.items()]
    return Panel("", Axes("", "Average precision of the edges", best=1, named_points=True), lines)


def plots(card: Card) -> dict[Path, bytes]:
    return {
        ROOT / "docs/images/reliability.png": rendered(figure_of(list(_reliability(card)))),
        ROOT / "docs/images/real-data.png": rendered(figure_of([_public_sets(card)])),
    }
