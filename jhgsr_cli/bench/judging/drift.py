"""Which points of two runs differ by more than their Monte-Carlo error allows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jhgsr_cli.bench.protocol.trial import CONTROL
from jhgsr_cli.bench.runs.table import Mean, Table, difference_of, mean_of
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import InputError

FALSE_ALARMS = 0.01  # the chance that two honest runs are said to drift anywhere
SOLVER_NOISE = 1e-3  # smaller moves are within the solvers' tolerance, however systematic
_COMPARED = ("seed", "trials", "solver", "settings", "data", "code", "versions", "commit", "cpu")


@dataclass(frozen=True)
class Point:
    table: str
    series: str
    x: str
    old: float
    new: float
    allowed: float
    paired: bool


@dataclass(frozen=True)
class Difference:
    table: str
    what: str
    old: Any
    new: Any


@dataclass(frozen=True)
class Comparison:
    points: int
    moved: list[Point]
    differences: list[Difference]
    skipped: list[str]
    protocols: list[Difference]  # the settings of the tables that ran different protocols


def _differences(
    table: str, old: Mapping[str, Any], new: Mapping[str, Any], prefix: str = ""
) -> Iterator[Difference]:
    for key in sorted({*old, *new}) if prefix else _COMPARED:
        before, after = old.get(key), new.get(key)
        if isinstance(before, dict) and isinstance(after, dict):
            yield from _differences(table, before, after, f"{prefix}{key}.")
        elif before != after:
            yield Difference(table, prefix + key, before, after)


def _shared_values(
    old: Table, new: Table, paired: bool
) -> Iterator[tuple[str, str, Floats, Floats]]:
    trials = min(old.trials, new.trials) if paired else None
    for series in (one for one in old.methods() if one in new.methods() and one != CONTROL):
        for x in (x for x in old.points if x in new.points):
            before, after = (
                run.values(series)[:trials, [run.points.index(x)]] for run in (old, new)
            )
            yield series, x, before, after


def compare(old: Mapping[str, Table], new: Mapping[str, Table]) -> Comparison:
    """Test each point for a move, with a Bonferroni correction over all points. The test is paired
    where the seeds match, and else it is Welch's.

    Where a release changed an experiment's protocol, the tables are expected to move. They are not
    compared, unless the two runs were given the same settings all the same.
    """
    protocols: list[Difference] = []
    tests: list[tuple[tuple[str, str, str, float, float], Mean, bool]] = []
    differences: list[Difference] = []
    skipped = [
        f"{name} is only in {'OLD' if name in old else 'NEW'}" for name in sorted({*old} ^ {*new})
    ]
    for name in (name for name in old if name in new):
        a, b = old[name], new[name]
        was, now = a.record, b.record
        differences += (own := list(_differences(name, was, now)))
        shared = {f"settings.{key}" for key in was["settings"] if key in now["settings"]}
        changed = [d for d in own if d.what in shared]
        if changed and was["former_defaults"] != now["former_defaults"]:
            protocols += changed
            continue
        paired = a.record["seed"] == b.record["seed"]
        if lone := sorted({*a.points} ^ {*b.points}) + sorted({*a.methods()} ^ {*b.methods()}):
            skipped.append(f"{name}: {', '.join(lone)} in one run only")
        for series, x, before, after in _shared_values(a, b, paired):
            if np.isnan(before).any() or np.isnan(after).any():
                skipped.append(f"{name}: {series} failed in some trial at {x}")
                continue
            move = (
                mean_of(after - before)
                if paired
                else difference_of(mean_of(after), mean_of(before))
            )
            if np.isnan(move.error[0]) and not (paired and abs(move.value[0]) <= SOLVER_NOISE):
                raise InputError(
                    f"{name} has one trial, which gives no Monte-Carlo error; run at least 2"
                )
            tests.append(
                ((name, series, x, float(before.mean()), float(after.mean())), move, paired)
            )
    if not tests and not protocols:
        raise InputError("the two runs have no point in common")
    moved = []
    for place, move, paired in tests:
        allowed = float(np.fmax(move.margin(FALSE_ALARMS / len(tests))[0], SOLVER_NOISE))
        if abs(move.value[0]) > allowed:
            moved.append(Point(*place, allowed, paired))
    return Comparison(len(tests), moved, differences, skipped, protocols)
