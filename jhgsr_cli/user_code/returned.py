"""What a user's function returned, and which part of that is its result.

A tuple may be several graphs, or a result followed by further outputs, as in `return S, info`. It
is read in both ways, and taken if exactly one of them is what the caller needs.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.support.labelled import Labelled, labelled

Result = TypeVar("Result")


def readings_of(value: Any) -> list[Labelled]:
    """Return the ways to read a value as numbers."""
    found = []
    if isinstance(value, tuple) and len(value) > 1:
        with suppress(Exception):  # further outputs may be anything
            found.append(labelled(value))
        value = value[0]
    try:
        return [*found, labelled(value)]
    except InputError as error:
        raise FunctionError(f"its result cannot be used: {error}") from None


def result_of(readings: Sequence[Labelled], accept: Callable[[Labelled], Result]) -> Result:
    """Return what `accept` makes of the one reading at which it raises no `InputError`."""
    found, reasons = [], []
    for reading in readings:
        try:
            with np.errstate(invalid="ignore"):  # NaN and infinity are reported below
                found.append((accept(reading), reading.values))
        except InputError as error:
            reasons.append(error)
    if not found:
        raise FunctionError(f"its result cannot be used: {reasons[-1]}")
    if len(found) > 1:
        raise FunctionError(
            "it returned a tuple, which may be one result for each graph, or a result and further "
            "outputs; return a list in the first case, and the result alone in the second"
        )
    ((result, values),) = found
    if not np.isfinite(values).all():
        raise FunctionError(f"it returned {'NaN' if np.isnan(values).any() else 'infinity'}")
    return result
