"""Why a column is no signal: one small rule for each reason in docs/reference/inputs.md."""

import re
from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from jhgsr_cli.observations.dates import are_dates
from jhgsr_cli.observations.metadata import Hint
from jhgsr_cli.reading.formats.numbers import is_missing, is_number, is_quantity
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.table import Table, is_text, texts
from jhgsr_cli.support.arrays import Floats, Texts

IDENTIFIERS, TEXT, INDEX = "identifiers", "text or dates", "an index"
CATEGORIES = "categories"
TIMES, PACKED_DATES, COUNTER = "times", "dates written as numbers", "a counter"
HINTS = {
    IDENTIFIERS: Hint.IDENTIFIER,
    TIMES: Hint.TIME,
    PACKED_DATES: Hint.TIME,
    COUNTER: Hint.COUNTER,
}
_OF_WHAT = "subject|subj|participant|patient|person|respondent|user|sample|case|record|station|site"
_IDENTIFIER = re.compile(
    rf"(.* )?id|id [a-z]+|idx|index|({_OF_WHAT}) ?(id|no|nr|num|number|code)"
    r"|subject|subj|participant|patient|respondent"
)
_CALENDAR = re.compile(
    r"year|yr|yyyy|month|day|date|hour|minute|week|weekday|quarter|doy|day of (year|week|month)"
    r"|jahr|monat|stunde|(study ?)?(day|beep|prompt) ?(no|nr|num|number)?"
)
_CLOCK = r"date|datum|time|timestamp|datetime|epoch|elapsed|zeit"
_ORDINAL = re.compile(
    rf"(.* )?({_CLOCK}|sample|row|obs|no|nr|frame|step|trial|scan)|({_CLOCK}) .*"
    r"|t|#|s|ms|secs?|seconds|minutes|hours|days"
)
_RUN = re.compile(r"(run|session|block) ?(no|nr|num|number)?")
_LEAST_STEPS, _LEAST_BY_VALUES = 4, 20  # that show an order: with a telling name, and without
_MOSTLY = 0.9  # of the steps; a clock may start again, with a new day or subject
_REGULAR = 0.7  # of the steps of a counter that wraps round, as quarters do
_JITTER = 0.1  # of a clock's step


class Column(NamedTuple):
    name: str | None  # None in a table without a header
    words: str  # the name in lower case, split into words, and without a unit in brackets
    cells: Texts | Floats  # those of the first rows that are not missing
    values: Floats  # empty unless all cells are plain numbers
    first: bool

    @property
    def whole(self) -> bool:
        return len(self.values) > 0 and bool((self.values % 1 == 0).all())

    @property
    def steps(self) -> Floats:
        return np.diff(self.values)

    @property
    def rises(self) -> bool:
        return len(self.values) > _LEAST_BY_VALUES and bool(self.steps.min() > 0)


def _column(name: str | None, cells: Texts | Floats, first: bool, na: Sequence[str]) -> Column:
    bare = re.sub(r"\s*[(\[].*", "", name or "")
    words = " ".join(re.sub(r"(?<=[a-z])(?=[A-Z])|[_./-]", " ", bare).lower().split())
    if not is_text(cells):
        return Column(name, words, known := cells[np.isfinite(cells)], known.astype(float), first)
    cells = np.array([cell.strip() for cell in cells if not is_missing(cell, na)], dtype=object)
    try:
        values = np.array([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        values = np.empty(0)
    return Column(name, words, cells, values if np.isfinite(values).all() else values[:0], first)


def _is_text(c: Column) -> bool:
    return len(c.cells) > len(c.values) and not any(map(is_quantity, c.cells))


def _is_index(c: Column) -> bool:
    return c.first and c.name is not None and bool(re.fullmatch(r"|Unnamed: \d+|\.\.\.1", c.name))


def _is_named_identifier(c: Column) -> bool:
    if not _IDENTIFIER.fullmatch(c.words):
        stays = (c.steps == 0).sum() >= _REGULAR * len(c.steps)
        return bool(_RUN.fullmatch(c.words) and c.whole and stays)
    return c.whole or 2 * sum(map(is_number, texts(c.cells))) < len(c.cells)


def _is_named_time(c: Column) -> bool:
    if _CALENDAR.fullmatch(c.words) and c.whole:
        return True
    named = any(names.fullmatch(c.words) for names in (_ORDINAL, _CALENDAR, _IDENTIFIER))
    if not named or len(c.steps) < _LEAST_STEPS:
        return False
    up, down = (c.steps > 0).sum(), (c.steps < 0).sum()
    return bool(max(up, down) >= _MOSTLY * (up + down))


def _is_packed_date(c: Column) -> bool:
    may_be = len(c.steps) >= _LEAST_STEPS and c.values.min() >= 1  # which spares most the test
    return may_be and are_dates(list(texts(c.cells)))


def _is_counter(c: Column) -> bool:
    if len(c.steps) < _LEAST_STEPS or not (step := np.median(c.steps)):
        return False
    errors = np.abs(c.steps / step - 1)
    if len(c.values) <= _LEAST_BY_VALUES:
        return bool(errors.max() <= 1e-6)
    return bool((errors <= 1e-6).mean() >= _REGULAR or (c.first and errors.max() <= _JITTER))


def _is_serial_number(c: Column) -> bool:
    """Tell whether the first column has whole numbers that only rise, or that are all different and
    equally long."""
    if not (c.first and c.whole and len(c.values) > _LEAST_BY_VALUES):
        return False
    lengths = set(map(len, texts(c.cells)))
    return c.rises or (len(set(c.cells)) == len(c.cells) and len(lengths) == 1 and max(lengths) > 4)


def _nested_counters(columns: Sequence[Column]) -> set[int]:
    """Find the columns that count up within each stretch of another and then start again, as the
    prompts of a day do. That other column is among them too, if it holds whole numbers."""
    length = max((len(c.cells) for c in columns), default=0)
    full = [n for n, c in enumerate(columns) if len(c.cells) == length > _LEAST_BY_VALUES]
    inner = [n for n in full if columns[n].whole and (abs(columns[n].steps) == 1).mean() > 1 / 3]
    stays = np.array([columns[n].cells[1:] == columns[n].cells[:-1] for n in full if inner])
    found = set[int]()
    for n, way in product(inner, (1, -1)):
        steps = way * columns[n].steps
        counted = (stays & (steps == 1)).sum(axis=1) >= _LEAST_BY_VALUES
        restarts = (~stays & (steps <= 0)).sum(axis=1) > (~stays).sum(axis=1) / 2
        for outer in np.compress(counted & restarts & ~(stays & (steps <= 0)).any(axis=1), full):
            found |= {n, outer} if columns[outer].whole else {n}
    return found


_Rules = dict[str, Callable[[Column], bool]]
_CERTAIN: _Rules = {TEXT: _is_text, INDEX: _is_index}
_LIKELY: _Rules = {
    IDENTIFIERS: _is_named_identifier,
    TIMES: _is_named_time,
    PACKED_DATES: _is_packed_date,
    COUNTER: _is_counter,
}


def why_not_nodes(
    table: Table, places: Sequence[int], options: ReadOptions
) -> dict[int, str | None]:
    """Return, for each of these columns, the first reason why it is no node, or None if it could be
    one."""
    head, as_is = table.head(), options.as_is
    columns = [
        _column(table.names[p] if table.named else None, head.columns[p], n == 0, options.na)
        for n, p in enumerate(places)
    ]
    rules = _CERTAIN if as_is else _CERTAIN | _LIKELY
    # Among other columns of large or rising counts, one more is a signal too.
    if not as_is and not any(c.rises or (c.whole and c.values.max() > 999) for c in columns[1:]):
        rules = rules | {"serial numbers": _is_serial_number}
    nested = dict.fromkeys(() if as_is else _nested_counters(columns), COUNTER)
    declared = dict.fromkeys(table.categories, CATEGORIES)
    declared |= dict.fromkeys(range(table.index_columns), INDEX)
    times = {place for place, one in (table.declared or {}).items() if one.is_time}
    return {
        place: TIMES
        if place in times
        else next(
            (why for why, rule in rules.items() if rule(c)), nested.get(n, declared.get(place))
        )
        for n, (place, c) in enumerate(zip(places, columns, strict=True))
    }
