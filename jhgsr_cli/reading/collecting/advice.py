"""What to do about empty cells. Each piece of advice is first tried on the rows at hand."""

import shlex

import numpy as np

from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.signals import Samples, Signals
from jhgsr_cli.support.arrays import Bools
from jhgsr_cli.support.wording import listed

_LEAST_ROWS, _LEAST_SHARE = 10, 0.25  # dropping must leave this many rows, or this share of them
_DROP = "--missing drop"


def _enough_are_whole(filled: Bools) -> bool:
    return bool(filled.all(axis=1).sum() >= max(2, min(_LEAST_ROWS, _LEAST_SHARE * len(filled))))


def _without_other_columns(signals: Signals, filled: Bools, options: ReadOptions) -> str | None:
    """Advise keeping the columns that the main kind of row fills, such as the visits of a study
    that has other rows for its intake."""
    kinds, counts = np.unique(filled, axis=0, return_counts=True)
    main = kinds[(counts * kinds.sum(axis=1)).argmax()]
    others = np.compress(filled.any(axis=0) & ~main, signals.nodes).tolist()
    if main.sum() < 2 or not others or not _enough_are_whole(filled[:, main]):
        return None
    if options.from_python:
        return f"leave out {listed(others)}, and pass {_DROP}"
    return f"--ignore {shlex.quote(','.join(others))} {_DROP} keeps the rows that fill all others"


def advice_on_gaps(signals: Signals, block: Samples, complete: int, options: ReadOptions) -> str:
    """Name the options under which these rows can be fitted, after this many `complete` ones."""
    required, earlier = signals.design.required, ((min(complete, _LEAST_ROWS), 0), (0, 0))
    labelled, filled = (
        np.pad(cells, earlier, constant_values=True)
        for cells in (block.labels[:, : len(required)] != "", ~np.isnan(block.values))
    )
    if required and not _enough_are_whole(labelled):
        emptiest = required[labelled.sum(axis=0).argmin()]
        return f"too few rows have a value of {emptiest!r} to use it as a subject or covariate"
    filled = filled[labelled.all(axis=1)]
    live = filled[:, filled.any(axis=0)]
    estimate = "--missing estimate uses all their other cells"
    if _enough_are_whole(live):
        return f"{_DROP} drops such rows, and {estimate}"
    ways = [_without_other_columns(signals, filled, options)]
    if (1.0 * live.T @ live).all() or not any(ways):  # each pair of nodes shares a row
        ways.insert(0, estimate)
    return f"nearly all rows have some, so {', and '.join(filter(None, ways))}"
