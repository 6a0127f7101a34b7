"""What is known of each row besides its signals: its subject, its covariates, and the row before
it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jhgsr_cli.observations.adjustment import Adjustment
from jhgsr_cli.observations.covariates import regressors
from jhgsr_cli.support.arrays import Bools, Floats, Ints, Texts


class Design(NamedTuple):
    """The names of a table's columns that describe its rows, and are no nodes."""

    subject: str | None = None
    adjust: tuple[str, ...] = ()
    others: tuple[str, ...] = ()  # set aside; they only help to name a hidden node
    identifiers: tuple[str, ...] = ()  # those of them that might be the subject

    @property
    def required(self) -> tuple[str, ...]:
        """The columns in which every row must have a value."""
        return self.adjust if self.subject is None else (self.subject, *self.adjust)

    @property
    def names(self) -> tuple[str, ...]:
        """All of the columns, in the order in which their cells are handed on."""
        return (*self.required, *self.others)


NO_DESIGN = Design()


@dataclass(frozen=True)
class RowMetadata:
    """The design's columns for rows that are sorted by subject, and else in their own order."""

    design: Design
    subjects: Ints  # each row's subject, numbered from 0; all are 0 if the design has none
    follows: Bools  # whether a row came directly after the one before it
    labels: Mapping[str, Texts]  # the cells of each of the design's columns

    @cached_property
    def covariates(self) -> dict[str, dict[str, Floats]]:
        """The `regressors` of each column that is adjusted for. Only this parses their cells."""
        return {name: regressors(self.labels[name]) for name in self.design.adjust}

    @cached_property
    def adjustment(self) -> Adjustment:
        """The regression that takes the subjects' means and the covariates off the rows."""
        return Adjustment(self.subjects, self.covariates.values())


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
