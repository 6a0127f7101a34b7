"""The last step that all formats share: from blocks of numbers to one graph's moments."""

from collections.abc import Callable, Sequence

import numpy as np

from jhgsr_cli.observations.accumulator import NO_DESIGN, MissingValueError, MomentAccumulator
from jhgsr_cli.observations.metadata import Design, Texts
from jhgsr_cli.reading.graph_input import GraphInput
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening import end_rows
from jhgsr_cli.support.arrays import Floats, Ints
from jhgsr_cli.support.errors import InputError

_ENOUGH_ROWS = 100  # to judge the first ones by
EMPTY_CELL = (
    "an empty cell or NaN; --missing drop drops such rows, and --missing estimate uses all their "
    "other cells"
)


class Signals:
    """`place` names a cell for the user, from its row's number and its node; `row_word` is what
    their file calls a sample."""

    def __init__(
        self,
        source: str,
        nodes: tuple[str, ...],
        options: ReadOptions,
        place: Callable[[int, str], str],
        row_word: str = "row",
        design: Design = NO_DESIGN,
    ) -> None:
        self._accumulator = MomentAccumulator(source, nodes, options.missing, design)
        self._labels = np.empty((0, len(design.names)), dtype=object)
        self._options, self._place, self._row_word = options, place, row_word
        self._held, self._numbers = np.empty((0, len(nodes))), np.empty(0, dtype=np.intp)
        self._first_number = 0
        self._statistics: end_rows.Statistics | None = None
        self._set_aside: dict[str, str] = {}

    @property
    def rows(self) -> int:
        return self._accumulator.added + len(self._held)

    def _collect(self, count: int) -> None:
        """Pass on that many of the held rows."""
        before = self._accumulator.added
        self._first_number = self._first_number if before else int(self._numbers[0])
        try:
            self._accumulator.add(self._held[:count], self._labels[:count])
        except MissingValueError as gap:
            number = self._numbers[gap.row - before] if gap.row >= before else self._first_number
            place = self._place(int(number), gap.column)
            raise InputError(f"{place}: {EMPTY_CELL}") from None
        self._held, self._numbers = self._held[count:], self._numbers[count:]
        self._labels = self._labels[count:]

    def _set_rows_aside(self, places: Ints, reasons: list[str]) -> None:
        for place, why in zip(places, reasons, strict=True):
            self._set_aside[f"{self._row_word} {self._numbers[place]}"] = why
        self._held = np.delete(self._held, places, axis=0)
        self._numbers = np.delete(self._numbers, places)
        self._labels = np.delete(self._labels, places, axis=0)

    def _pass_all_but_the_end(self) -> None:
        if self._statistics is None and not self._options.as_is:
            reasons = end_rows.leading_notes(self._held)
            self._set_rows_aside(np.arange(len(reasons)), reasons)
        if (count := len(self._held) - end_rows.MOST_ROWS) > 0:
            if self._statistics is None:
                self._statistics = end_rows.Statistics(self._held[:count])
            else:
                self._statistics.add(self._held[:count])
            self._collect(count)

    def add(
        self, block: Floats, numbers: Sequence[int] | Ints, labels: Texts | None = None
    ) -> None:
        """`labels` has the cells of the design's columns."""
        if len(self._held) > _ENOUGH_ROWS:
            self._pass_all_but_the_end()
        block = np.where(self._options.is_declared_missing(block), np.nan, block)
        self._held, self._numbers = np.vstack([self._held, block]), np.r_[self._numbers, numbers]
        labels = np.empty((len(block), 0), dtype=object) if labels is None else labels
        self._labels = np.vstack([self._labels, labels])

    def _check_is_no_covariance(self) -> None:
        rows, first = self._held, self._statistics is None
        if first and len(rows) == rows.shape[1] > 2 and np.allclose(rows, rows.T, atol=0):
            raise InputError(
                f"{self._accumulator.source}: a symmetric matrix, not samples; if it is a "
                "covariance, use --covariance"
            )

    def _check_has_no_codes(self) -> None:
        if self._options.as_is or not (codes := self._accumulator.codes()):
            return
        nodes = list(dict.fromkeys(name for names in codes.values() for name in names))
        texts = [f"{code:.17g}" if abs(code) >= 1e15 else f"{code:.15g}" for code in codes]
        raise InputError(
            f"{self._accumulator.source}: {' and '.join(texts)} in {', '.join(map(repr, nodes[:5]))} "
            "looks like a code for a missing value; declare it with "
            f"{' '.join(f'--na {text}' for text in texts)}, or keep it with --as-is"
        )

    def loaded(
        self, name: str, named: bool, set_aside: dict[str, str], notes: Sequence[str]
    ) -> GraphInput:
        self._check_is_no_covariance()
        self._pass_all_but_the_end()
        if self._statistics is not None and not self._options.as_is:
            reasons = end_rows.trailing_notes(self._statistics, self._held)
            self._set_rows_aside(
                np.arange(len(self._held))[len(self._held) - len(reasons) :], reasons
            )
        if len(self._held):
            self._collect(len(self._held))
        accumulator = self._accumulator
        moments, dead = accumulator.moments(self._options.center, named), accumulator.dead()
        self._check_has_no_codes()
        if cells := accumulator.estimated:
            notes = [
                *notes,
                f"worth that many, from {accumulator.count} rows with {cells} cells missing",
            ]
        everything = set_aside | dead | self._set_aside
        return GraphInput(name, moments, everything, accumulator.dropped, tuple(notes), tuple(dead))
