"""Reading the cells of a table's columns: the nodes' as numbers, and the others' as labels."""

from collections.abc import Callable, Sequence

import numpy as np

from jhgsr_cli.observations.metadata import Design, Hint
from jhgsr_cli.reading.formats.numbers import (
    NumberFormat,
    is_missing,
    is_number,
    is_quantity,
    number_format,
)
from jhgsr_cli.reading.names import clean_name
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.column_rules import HINTS, why_not_nodes
from jhgsr_cli.reading.screening.columns import roles_of
from jhgsr_cli.reading.table import Block, Table, is_text, texts
from jhgsr_cli.support.arrays import Floats, Texts
from jhgsr_cli.support.errors import InputError

_MOST_SCREENED, _MOST_OTHERS = 200, 10  # columns; the text of the latter is held beside the rows


class Numbers:
    """Reads some columns of a block as numbers, with NaN for a missing cell or a declared code.

    Text is parsed all at once if it can be, and else cell by cell, which names any fault.
    """

    def __init__(self, table: Table, places: Sequence[int], options: ReadOptions) -> None:
        self._table, self._places, self._options = table, np.array(places, dtype=np.intp), options
        head, seen = table.head(), dict[str, tuple[int, int]]()
        self._valueless = set()  # until such a column shows a number, text in it is a rare comment
        for place in (place for place in places if is_text(head.columns[place])):
            cells = zip(head.columns[place], head.numbers, strict=True)
            own = {c.strip(): (n, place) for c, n in cells if not is_missing(c, options.na)}
            self._valueless |= set() if own else {place}
            seen |= own
        try:
            self._format = (
                NumberFormat(options.decimal, True)
                if options.decimal
                else number_format(seen, table.delimiter)
            )
        except ValueError as cell:
            problem = f"{str(cell)!r} can be read in two ways; settle it with --decimal"
            raise self._error(*seen[str(cell)], problem) from None

    def _error(self, number: int, place: int, problem: object) -> InputError:
        return InputError(f"{self._table.place(number, self._table.names[place])}: {problem}")

    def _cell(self, text: str, number: int, place: int) -> float:
        if is_missing(text, self._options.na) or (
            place in self._valueless and not is_quantity(text)
        ):
            return np.nan
        self._valueless.discard(place)
        try:
            return self._format.parse(text)
        except ValueError as error:
            raise self._error(number, place, error) from None

    def _parsed(self, block: Block, places: list[int]) -> Floats:
        rows = np.array([block.columns[place] for place in places]).T
        if (values := self._format.parse_plain(rows.ravel().tolist())) is not None:
            self._valueless -= set(places)
            return values.reshape(rows.shape)
        pairs = zip(rows.tolist(), block.numbers.tolist(), strict=True)
        return np.array([list(map(self._cell, row, [n] * len(row), places)) for row, n in pairs])

    def __call__(self, block: Block) -> Floats:
        self._table.check_widths(block)
        values = np.empty((len(block.numbers), len(self._places)))
        written = np.array([is_text(block.columns[place]) for place in self._places], dtype=bool)
        if written.any():
            values[:, written] = self._parsed(block, self._places[written].tolist())
        if not written.all():
            values[:, ~written] = np.array([block.columns[p] for p in self._places[~written]]).T
        if self._options.na:
            values[self._options.is_declared_missing(values)] = np.nan
        for row, n in np.argwhere(np.isinf(values))[:1]:
            raise self._error(block.numbers[row], self._places[n], f"{values[row, n]} is infinite")
        return values


def tidied(cells: Texts, is_gap: Callable[[str], bool] = lambda cell: False) -> Texts:
    tidy = {cell: "" if is_gap(cell) else clean_name(cell) for cell in set(cells)}
    return np.array([tidy[cell] for cell in cells], dtype=object)


class Labels:
    """Reads the columns of a table's design: its subject, covariates and times, and some others.

    `spare` has the places of the columns that are no nodes. Some of those may later turn out to be
    the subject or the time. `sample` is the one that labels a long table's samples.
    """

    def __init__(
        self, table: Table, spare: Sequence[int], options: ReadOptions, sample: int | None = None
    ) -> None:
        self._table, self._options, self._head = table, options, table.head()
        _, subject, adjust, time = roles_of(table, options)
        spare = [p for p in spare if p not in (subject, *adjust, *time)][:_MOST_SCREENED]
        reasons = why_not_nodes(table, [*spare, *adjust], options)
        hints = {place: HINTS[why] for place, why in reasons.items() if why in HINTS}
        hints |= {} if sample is None else {sample: Hint.TIME}
        others = sorted(
            (p for p in spare if p in hints or reasons[p] or self._is_whole(p)),
            key=lambda p: (p not in hints, not reasons[p]),
        )[:_MOST_OTHERS]
        name = table.column_name
        self.design = Design(
            None if subject is None else name(subject),
            tuple(map(name, adjust)),
            tuple(map(name, time)),
            tuple(map(name, others)),
            {name(place): hint for place, hint in hints.items()},
            categories=frozenset(map(name, table.categories & {*adjust, *others})),
        )
        self._readers = [] if subject is None else [self._texts(subject)]
        self._readers += [*map(self._covariate, adjust), *map(self._texts, (*time, *others))]

    def _first_cells(self, place: int) -> set[str]:
        return set(self._texts(place)(self._head)) - {""}

    def _is_whole(self, place: int) -> bool:
        return all(cell.removesuffix(".0").isdigit() for cell in self._first_cells(place))

    def _texts(self, place: int) -> Callable[[Block], Texts]:
        def is_gap(cell: str) -> bool:
            if place in self._table.categories or self._options.from_python:
                return cell in self._options.na  # there "NA" is a level like any other
            return cell.strip().lower() != "none" and is_missing(cell, self._options.na)

        return lambda block: tidied(texts(block.columns[place]), is_gap)

    def _covariate(self, place: int) -> Callable[[Block], Texts]:
        """Return the reader of a covariate. Its numbers are read like a node's, so that a stray
        word is an error and not a category."""
        first = self._first_cells(place)
        if place in self._table.categories or 2 * sum(map(is_number, first)) <= len(first):
            return self._texts(place)
        numbers = Numbers(self._table, [place], self._options)
        return lambda block: texts(numbers(block)[:, 0])

    def __call__(self, block: Block) -> Texts:
        cells = np.array([read(block) for read in self._readers], dtype=object)
        return cells.reshape(len(self._readers), len(block.numbers)).T
