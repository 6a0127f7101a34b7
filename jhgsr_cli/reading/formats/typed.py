"""Tables whose columns have types, as rows of text, so that they are judged like any other."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from numbers import Number
from typing import Any

import numpy as np

from jhgsr_cli.observations.dates import is_date
from jhgsr_cli.reading.formats.factors import Factor, are_codes, scales
from jhgsr_cli.reading.formats.sheets import Row, Sheet
from jhgsr_cli.reading.names import found_places
from jhgsr_cli.reading.options import ReadOptions

Batch = Sequence[Sequence[Any]]  # columns, with None or NaN where a value is missing


def is_label(name: str, options: ReadOptions) -> bool:
    """Tell whether the user takes that column for the groups, the subjects or a covariate."""
    given = (options.group_by or "", options.subject or "", *options.adjust)
    return bool(found_places(given, [name], patterns=True)[0])


def answer_places(
    names: Sequence[str], factors: Mapping[int, Factor], options: ReadOptions
) -> list[int]:
    """Return the places of the factors that are nodes: the scales that no option names."""
    return [place for place in sorted(scales(factors)) if not is_label(names[place], options)]


def value_labels(
    name: str, values: Iterable[Any], labels: Mapping[Any, str], options: ReadOptions
) -> Mapping[Any, str]:
    """Return the labels that are to replace a column's values. Answers keep their numbers, and so
    does a column in which some value has no label of its own."""
    if not (labels and is_label(name, options)) or len(set(labels.values())) < len(labels):
        return {}
    return labels if all(v in labels for v in values if v is not None and v == v) else {}


def plain(value: Any) -> Any:
    """Turn a whole float into an int. Some formats keep all numbers as floats, and a group should
    be named 1 and not 1.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _truths_are_signals(batch: Batch) -> bool:
    """Tell whether the Boolean columns are nodes. Among more columns of numbers they are flags."""
    firsts = [next((value for value in column if value is not None), None) for column in batch]
    truths = sum(isinstance(value, bool | np.bool_) for value in firsts)
    return truths > sum(isinstance(v, Number) and not isinstance(v, bool) for v in firsts)


def _text(value: Any, truths: bool) -> str:
    if value is None or value != value:
        return ""
    return str(int(value) if truths and isinstance(value, bool | np.bool_) else value)


def _rows(names: Sequence[str], batches: Iterable[Batch]) -> Iterator[Row]:
    """Yield the names as row 0, and then the batches' rows as text."""
    yield Row(0, list(names))
    number, truths = 0, False
    for batch in batches:
        truths = truths if number else _truths_are_signals(batch)
        for values in zip(*batch, strict=True):
            number += 1
            yield Row(number, [_text(value, truths) for value in values])


def typed_sheet(
    source: str,
    title: str,
    names: Sequence[str],
    batches: Iterator[Batch],
    factors: Collection[int],
    options: ReadOptions,
) -> Sheet:
    """Make a sheet of typed columns, of which those at the places `factors` are categories. Dates
    stay dates even so, and a covariate's codes in text are categories too."""
    first = list(islice(batches, 1))
    categories = frozenset(
        place
        for batch in first
        for place, (name, cells) in enumerate(zip(names, batch, strict=True))
        if (place in factors and not is_date(str(next(filter(None, cells), ""))))
        or (are_codes(cells) and is_label(name, options))
    )
    rows = _rows(names, chain(first, batches))
    return Sheet(source, title, rows, has_header=True, categories=categories)
