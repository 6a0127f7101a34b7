"""From the rows of one graph to its moments."""

import shlex
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from jhgsr_cli.observations.accumulator import MissingValueError, MomentAccumulator
from jhgsr_cli.reading.collecting import end_rows
from jhgsr_cli.reading.graph_input import GivenRows, GraphInput
from jhgsr_cli.reading.layout.triangles import is_triangle
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.signals import Samples, Signals
from jhgsr_cli.support.arrays import Bools, Floats, Ints
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import listed

_ROWS_LEFT, _SHARE_LEFT = 10, 0.25  # the rows, or their share, that dropping must leave
_DROP = "--missing drop"
_ENOUGH_ROWS = 100  # that are held back, so that the first rows can be compared with them
_MOST_LISTED = 1_000_000  # rows whose numbers are kept, so that memory does not grow without end


def _enough_are_whole(filled: Bools) -> bool:
    return bool(filled.all(axis=1).sum() >= max(2, min(_ROWS_LEFT, _SHARE_LEFT * len(filled))))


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


def _advice_on_gaps(signals: Signals, block: Samples, complete: int, options: ReadOptions) -> str:
    """Say what to do about empty cells in these rows, which follow so many `complete` ones. Each
    piece of advice is first tried on them."""
    required, earlier = signals.design.required, ((min(complete, _ROWS_LEFT), 0), (0, 0))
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


def _is_symmetric(matrix: Floats) -> bool:
    """Tell whether a square matrix is symmetric, or holds one triangle alone."""
    return is_triangle(matrix) or np.allclose(matrix, matrix.T, rtol=1e-4, atol=0)


class GraphRows:
    """Takes one graph's rows, a block at a time.

    The latest rows are held back, since a file's last rows may turn out to be summaries of the
    others. So nothing is checked of a tiny group that is never finished.
    """

    def __init__(
        self, signals: Signals, name: str, source: str, first: Samples, options: ReadOptions
    ) -> None:
        self.name, self._source, self._signals, self._options = name, source, signals, options
        self._held, self.count = first, len(first.values)
        self._first_number = 0  # of the first row that was passed on
        self._statistics: end_rows.Statistics | None = None  # of the rows that were passed on
        self._set_aside: dict[str, str] = {}
        self._numbers: list[Ints] = []  # of the rows that were passed on
        self._advice = ""  # for the case that all rows are dropped
        self._is_screened = not (options.as_is or options.from_python)

    @cached_property
    def _accumulator(self) -> MomentAccumulator:
        nodes, design = self._signals.nodes, self._signals.design
        return MomentAccumulator(self._source, nodes, self._options.missing, design)

    def add(self, block: Samples) -> None:
        if len(self._held.values) > max(_ENOUGH_ROWS, len(self._signals.nodes)):
            self._pass_on_all_but_the_end()
        self._held = self._held.followed_by(block)
        self.count += len(block.values)

    def _pass_on(self, count: int) -> None:
        """Add the first `count` of the held rows to the moments."""
        block, before = self._held.rows(np.s_[:count]), self._accumulator.added
        self._first_number = self._first_number if before else int(block.numbers[0])
        self._numbers = [*self._numbers, block.numbers] if before + count <= _MOST_LISTED else []
        try:
            self._accumulator.add(block.values, block.labels, block.numbers)
        except MissingValueError as gap:
            number = block.numbers[gap.row - before] if gap.row >= before else self._first_number
            place = self._signals.place(int(number), gap.column)
            advice = _advice_on_gaps(self._signals, block, self._accumulator.count, self._options)
            raise InputError(f"{place}: an empty cell or NaN; {advice}") from None
        if self._accumulator.count < 2 and not self._advice:
            self._advice = _advice_on_gaps(self._signals, block, 0, self._options)
        self._held = self._held.rows(np.s_[count:])

    def _set_rows_aside(self, start: int, reasons: Sequence[str]) -> None:
        """Take one of the held rows out for each reason, from `start` on."""
        stop = start + len(reasons)
        for number, why in zip(self._held.numbers[start:stop], reasons, strict=True):
            word = "the sample from row" if self._options.long else self._signals.table.row_word
            self._set_aside[f"{word} {number}"] = why
        self._held = self._held.rows(np.s_[:start]).followed_by(self._held.rows(np.s_[stop:]))

    def _pass_on_all_but_the_end(self) -> None:
        if self._statistics is None and self._is_screened:
            self._set_rows_aside(0, end_rows.leading_notes(self._held.values))
        if (count := len(self._held.values) - end_rows.MOST_ROWS) > 0:
            if self._statistics is None:
                self._statistics = end_rows.Statistics(self._held.values[:count])
            else:
                self._statistics.add(self._held.values[:count])
            self._pass_on(count)

    def _screen_the_ends(self) -> None:
        """Set aside the rows at either end that are no samples, and refuse a covariance matrix."""
        rows, all_held = self._held.values, self._statistics is None
        if all_held and len(rows) == rows.shape[1] > 2 and _is_symmetric(rows):
            raise InputError(
                f"{self._source}: a symmetric matrix, not samples; if it is a covariance, use "
                "--covariance"
            )
        if not self._is_screened:
            return
        self._pass_on_all_but_the_end()
        if self._statistics is not None:
            reasons = end_rows.trailing_notes(self._statistics, self._held.values)
            self._set_rows_aside(len(self._held.values) - len(reasons), reasons)

    def _code_warnings(self) -> list[str]:
        """Warn a caller of `fit` of numbers such as −9999. In a file they are an error."""
        if self._options.as_is or not (codes := self._accumulator.codes()):
            return []
        if self._options.from_python:
            return [
                f"{self._source}: {code:g} in {', '.join(map(repr, names))} looks like a code for "
                "a missing value; replace it with NaN, and pass --missing estimate"
                for code, names in codes.items()
            ]
        nodes = list(dict.fromkeys(name for names in codes.values() for name in names))
        texts = [f"{code:.17g}" if abs(code) >= 1e15 else f"{code:.15g}" for code in codes]
        raise InputError(
            f"{self._source}: {' and '.join(texts)} in {', '.join(map(repr, nodes[:5]))} "
            "looks like a code for a missing value; declare it with "
            f"{' '.join(f'--na {text}' for text in texts)}, or keep it with --as-is"
        )

    def finish(self, further_notes: Sequence[str]) -> GraphInput:
        """Return the graph's data, once all of its rows have been added."""
        table, accumulator = self._signals.table, self._accumulator
        self._screen_the_ends()
        if count := len(self._held.values):
            self._pass_on(count)
        if accumulator.count < 2 <= accumulator.added:
            raise InputError(
                f"{self._source}: fewer than 2 samples are left after dropping "
                f"{accumulator.dropped:,} rows with empty cells; {self._advice}"
            )
        moments = accumulator.moments(self._options.center, table.named)
        constant, notes = accumulator.constant(), [*table.notes, *further_notes]
        if cells := accumulator.estimated:
            notes.append(
                f"that is the effective number, from {accumulator.count} rows with {cells} cells "
                "missing"
            )
        return GraphInput(
            self.name,
            moments.warned(self._code_warnings()),
            {**self._signals.set_aside, **constant, **self._set_aside, **table.rows_set_aside},
            accumulator.dropped,
            tuple(notes),
            tuple(constant),
            GivenRows(np.concatenate(self._numbers) if self._numbers else None, table.index),
        )
