"""What is known of each row besides its signals: whose it is, and what came before it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jhgsr_cli.support.arrays import Bools, Ints

Texts = NDArray[np.object_]  # of strings; an empty one is a missing value


class Design(NamedTuple):
    """The columns of a table that are no nodes, by their names."""

    subject: str | None = None
    adjust: tuple[str, ...] = ()
    others: tuple[str, ...] = ()  # set aside; they only help to name a hidden node
    identifiers: tuple[str, ...] = ()  # those of them that might be the subject

    @property
    def required(self) -> tuple[str, ...]:
        return self.adjust if self.subject is None else (self.subject, *self.adjust)

    @property
    def names(self) -> tuple[str, ...]:
        """In the order in which their cells are handed on."""
        return (*self.required, *self.others)


class RowMetadata(NamedTuple):
    """Of rows that are in the order of their subjects, and within each in their own."""

    design: Design
    subjects: Ints  # all 0 if the design has none
    follows: Bools  # whether a row came directly after the one before it
    labels: Mapping[str, Texts]


class Timeline:
    """Numbers each subject's rows as they come, such that only neighbours differ by one."""

    def __init__(self) -> None:
        self._subjects: dict[str, list[int]] = {}  # its number, its rows, and its usable rows

    def advance(self, subjects: Texts | None, usable: Bools) -> Ints:
        """For each usable row: its subject's number, and its place among that subject's rows and
        among its usable ones."""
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
