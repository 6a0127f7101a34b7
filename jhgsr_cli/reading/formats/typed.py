"""Tables whose columns have types, as rows of text, so that they are judged like any other."""

from collections.abc import Iterable, Iterator, Sequence
from numbers import Number
from typing import Any

import numpy as np

from jhgsr_cli.reading.formats.sheets import Row
from jhgsr_cli.reading.names import found_places
from jhgsr_cli.reading.options import ReadOptions

Batch = Sequence[Sequence[Any]]  # columns, with None or NaN where a value is missing


def is_label(name: str, options: ReadOptions) -> bool:
    """Tell whether the user takes that column for the groups, the subjects or a covariate."""
    given = (options.group_by or "", options.subject or "", *options.adjust)
    return bool(found_places(given, [name], patterns=True)[0])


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


def typed_rows(names: Sequence[str], batches: Iterable[Batch]) -> Iterator[Row]:
    """Yield the names as row 1, and then the batches' rows as text."""
    yield Row(1, list(names))
    number, truths = 1, False
    for batch in batches:
        truths = truths if number > 1 else _truths_are_signals(batch)
        for values in zip(*batch, strict=True):
            number += 1
            yield Row(number, [_text(value, truths) for value in values])
