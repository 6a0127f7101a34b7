"""What a user's function returned, and which part of that is its result.

A tuple may be several graphs, or a result followed by further outputs, as in `return S, info`. It
is read in both ways, and taken if exactly one of them is what the caller needs.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import count
from typing import Any

import numpy as np

from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.support.labelled import Labelled, labelled
from jhgsr_cli.support.progress import Step

_THINNING = 10  # of the estimates that a function yields, each that is kept lies a tenth further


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


def steps_of(estimates: Iterator[Any], seconds: float) -> list[Step[list[Labelled]]]:
    """Run a generator to its end, after so many seconds. What it returns counts as a last estimate.

    Each is copied at once, since an iteration may change its array in place, and that is not timed.
    The first few and the last are kept, and between them ever fewer, so any number fits in memory.
    """
    steps: list[Step[list[Labelled]]] = []
    due, is_last_due, has_ended = 1, True, False
    for iteration in count(1):
        start = time.perf_counter()
        try:
            value = next(estimates)
        except StopIteration as end:
            value, has_ended = end.value, True
        seconds += time.perf_counter() - start
        if value is not None or not (has_ended and steps):
            if not is_last_due:
                steps.pop()
            steps.append(Step(iteration, seconds, readings_of(value)))
        if has_ended:
            break
        if is_last_due := iteration == due:
            due += max(1, due // _THINNING)
    return [*steps[:-1], steps[-1]._replace(seconds=seconds)]


def result_of(readings: Sequence[Labelled], accept: Callable[[Labelled], Floats]) -> Floats:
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
    ((result, values),) = found  # of which the values may have NaN for nodes that are not scored
    if not np.isfinite(result).all():
        raise FunctionError(f"it returned {'infinity' if np.isinf(values).any() else 'NaN'}")
    return result
