"""What is known of each row besides its signals: its subject, its covariates, its time, and the
row before it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jhgsr_cli.observations.adjustment import Adjustment
from jhgsr_cli.observations.covariates import regressors
from jhgsr_cli.support.arrays import Bools, Floats, Ints, Texts

_AS_GIVEN = "in the order given"
REPEATING = 0.75  # the most different values for each row that a column has if it repeats


class Hint(Enum):
    """What a column's name and first cells suggest that it is."""

    IDENTIFIER = auto()
    TIME = auto()
    COUNTER = auto()  # of time, or of subjects


class Design(NamedTuple):
    """The names of a table's columns that describe its rows, and are no nodes."""

    subject: str | None = None
    adjust: tuple[str, ...] = ()
    time: tuple[str, ...] = ()  # as the user named them, from coarse to fine
    others: tuple[str, ...] = ()  # which may prove to be a subject or a time, or a hidden node
    hints: Mapping[str, Hint] = {}
    run: str | None = None  # cuts a subject's rows into series that each have their own mean
    categories: frozenset[str] = frozenset()  # declared to be such, whatever their cells look like

    @property
    def required(self) -> tuple[str, ...]:
        """The columns in which every row must have a value."""
        return self.adjust if self.subject is None else (self.subject, *self.adjust)

    @property
    def names(self) -> tuple[str, ...]:
        """All of the columns, in the order in which their cells are handed on."""
        return (*self.required, *self.time, *self.others)


NO_DESIGN = Design()


def codes_of(*columns: Floats | Ints | Texts) -> Ints:
    """Number the different rows of these columns from 0, in their sorted order."""
    codes = np.unique(columns[0], return_inverse=True)[1]
    for column in columns[1:]:
        codes = codes_of(codes * len(codes) + codes_of(column))
    return codes


@dataclass(frozen=True)
class RowMetadata:
    """The design's columns, for rows that are sorted by subject, then by run, and then by time."""

    design: Design
    subjects: Ints  # each row's subject, numbered from 0; all are 0 if the design has none
    follows: Bools  # whether a row came directly after the one before it
    labels: Mapping[str, Texts]  # the cells of each of the design's columns
    numbers: Ints  # by which the user can find each row in the input
    order: str = _AS_GIVEN  # of the rows, in words
    dates: Mapping[str, Floats] = field(default_factory=dict)  # the days of such columns, or NaN

    def of_rows(self, chosen: Ints, follows: Bools) -> "RowMetadata":
        labels = {name: cells[chosen] for name, cells in self.labels.items()}
        dates = {name: days[chosen] for name, days in self.dates.items()}
        subjects, numbers = codes_of(self.subjects[chosen]), self.numbers[chosen]
        return replace(
            self, subjects=subjects, follows=follows, labels=labels, numbers=numbers, dates=dates
        )

    def regressors(self, name: str, chosen: Bools | slice = np.s_[:]) -> dict[str, Floats]:
        """Return the `regressors` of a column, in the chosen rows."""
        days = self.dates[name][chosen] if name in self.dates else None
        return regressors(self.labels[name][chosen], name in self.design.categories, days)

    @property
    def is_timed(self) -> bool:
        """Whether a column says when each row was taken."""
        return self.order != _AS_GIVEN

    @cached_property
    def series(self) -> Ints:
        """Each row's series, which is one run of one subject."""
        run = self.design.run
        return self.subjects if run is None else codes_of(self.subjects, self.labels[run])

    @property
    def stretches(self) -> Ints:
        """Numbers that rows share if no gap lies between them."""
        return np.cumsum(~self.follows)

    @property
    def gaps(self) -> int:
        """The number of places within a series where a row does not follow the one before it."""
        return int((~self.follows).sum() - self.series.max() - 1)

    @cached_property
    def with_own_mean(self) -> Ints:
        """The groups of rows whose means are taken off. Those are the series, unless most have a
        single row, as when people answer once before a treatment and once after it."""
        return self.series * (self.series.max() < REPEATING * len(self.series))

    @cached_property
    def covariates(self) -> dict[str, dict[str, Floats]]:
        """The `regressors` of each column that is adjusted for."""
        return {name: self.regressors(name) for name in self.design.adjust}

    @cached_property
    def adjustment(self) -> Adjustment:
        """The regression that takes the series' means and the covariates off the rows."""
        return Adjustment(self.with_own_mean, self.covariates.values())


class Timeline:
    """Numbers each subject's rows as they come, so that only consecutive ones differ by one."""

    def __init__(self) -> None:
        self._subjects: dict[str, list[int]] = {}  # its number, its rows, and its usable rows

    def advance(self, subjects: Texts | None, usable: Bools) -> Ints:
        """Return three numbers for each usable row: its subject's, its place among that subject's
        rows, and its place among the usable ones."""
        if subjects is None:
            counts = self._subjects.setdefault("", [0, 0, 0])
            places = np.flatnonzero(usable)
            found = np.column_stack([0 * places, places, np.arange(len(places))]) + counts
            counts[1:] = counts[1] + len(usable), counts[2] + len(places)
            return np.asarray(found)
        listed = []
        for subject, kept in zip(subjects.tolist(), usable.tolist(), strict=True):
            counts = self._subjects.setdefault(subject, [len(self._subjects), 0, 0])
            listed.append(tuple(counts))
            counts[1] += 1
            counts[2] += kept
        return np.array(listed, dtype=np.intp).reshape(-1, 3)[usable]
