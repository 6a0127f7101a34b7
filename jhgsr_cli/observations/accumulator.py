"""Summing blocks of rows up into `Moments`, under one of the rules for missing cells."""

from dataclasses import dataclass

import numpy as np

from jhgsr_cli.observations.codes import missing_codes
from jhgsr_cli.observations.metadata import NO_DESIGN, Design, Timeline
from jhgsr_cli.observations.missing import Missing
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.nodes import numbered
from jhgsr_cli.observations.skips import skip_codes
from jhgsr_cli.observations.streaming import IncompleteScatter, Scatter, Subsample
from jhgsr_cli.support.arrays import Bools, Floats, Ints, Texts, outer
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.pairs import edges_of


@dataclass
class MissingValueError(Exception):
    """A cell is missing under the rule "error". The caller words the message, since it knows what
    to call that place."""

    row: int  # among all that were added, from 0
    column: str


class MomentAccumulator:
    """Takes rows a block at a time, and keeps their running covariance and a subsample.

    A column without any value does not make every row incomplete. It counts as `constant`.
    """

    def __init__(
        self,
        source: str,
        nodes: tuple[str, ...],
        missing: Missing = "error",
        design: Design = NO_DESIGN,
    ) -> None:
        self.source, self.nodes, self._missing, self._design = source, nodes, missing, design
        self.added, self._timeline = 0, Timeline()
        self._has_value = np.zeros(len(nodes), dtype=bool)
        self._start_again()

    def _start_again(self) -> None:
        size = len(self.nodes)
        self._scatter = IncompleteScatter(size) if self._missing == "estimate" else Scatter(size)
        self._subsample = Subsample(size, self._design)
        self._gaps, self.count = np.zeros(size, dtype=int), 0
        self._least, self._most = np.full((2, size), np.nan)

    def _usable(self, rows: Floats, labels: Texts) -> Bools:
        """Mark the rows that the rule for missing cells keeps, or raise `MissingValueError`."""
        gaps, unlabelled = np.isnan(rows), labels[:, : len(self._design.required)] == ""
        first_values = ~gaps.all(axis=0) & ~self._has_value
        self._has_value |= first_values
        if self._missing == "estimate":
            return np.asarray(~gaps.all(axis=1) & ~unlabelled.any(axis=1))
        gaps = np.hstack([gaps & self._has_value, unlabelled])
        if self.added and first_values.any():  # so every earlier row had a gap
            if self._missing == "error":
                raise MissingValueError(0, self.nodes[first_values.argmax()])
            self._start_again()
        if self._missing == "error" and gaps.any():
            row, column = np.argwhere(gaps)[0]
            raise MissingValueError(
                self.added + int(row), (*self.nodes, *self._design.names)[column]
            )
        return np.asarray(~gaps.any(axis=1))

    def add(self, rows: Floats, labels: Texts | None = None, numbers: Ints | None = None) -> None:
        """Take in more rows. `labels` has the cells of the design's columns, and `numbers` says
        where the input has each row."""
        numbers = self.added + 1 + np.arange(len(rows)) if numbers is None else numbers
        labels = np.empty((len(rows), 0), dtype=object) if labels is None else labels
        kept = self._usable(rows, labels)
        places = self._timeline.advance(
            None if self._design.subject is None else labels[:, 0], kept
        )
        usable = np.ascontiguousarray(rows[kept])
        self.added += len(rows)
        if len(usable):
            self._scatter.add(usable)
            self._subsample.add(usable, places, numbers[kept], labels[kept])
            self._least = np.fmin(self._least, np.fmin.reduce(usable))
            self._most = np.fmax(self._most, np.fmax.reduce(usable))
            self._gaps += np.isnan(usable).sum(axis=0)
            self.count += len(usable)

    @property
    def dropped(self) -> int:
        return self.added - self.count

    @property
    def estimated(self) -> int:
        """The number of missing cells in the nodes that are not constant."""
        return int(self._gaps[self._least < self._most].sum())

    def constant(self) -> dict[str, str]:
        """Return the columns that are constant or empty, each with a word on which it is."""
        return {
            name: "empty" if np.isnan(least) else f"constant, {least:g}"
            for name, least, most in zip(self.nodes, self._least, self._most, strict=True)
            if not least < most
        }

    def codes(self) -> dict[float, list[str]]:
        """Return the values that seem to stand for a missing one, with the
        columns that hold them."""
        (rows, _), found = self._subsample.contents(), dict[float, list[str]]()
        for name, column, *ends in zip(self.nodes, rows.T, self._least, self._most, strict=True):
            for code in missing_codes(column, np.array(ends)):
                found.setdefault(code, []).append(name)
        skips = {code: [self.nodes[n] for n in places] for code, places in skip_codes(rows)}
        return skips | found

    def moments(self, center: bool, named: bool) -> Moments:
        """Return the moments of the nodes that are not constant."""
        if self.count < 2:
            raise InputError(
                f"{self.source}: {'one sample' if self.count else 'no samples'}"
                + f" after dropping {self.dropped} rows with empty cells" * bool(self.dropped)
                + "; at least 2 are needed"
            )
        mean, covariance, together = self._scatter.estimate()
        live = np.flatnonzero(self._least < self._most)
        shared = edges_of(together[np.ix_(live, live)])
        apart = f"{self.source}: {(shared == 0).sum()} pairs of nodes have no sample in common"
        rows, metadata = self._subsample.contents()
        whole = Moments(
            self.source,
            self.nodes,
            covariance if center else covariance + outer(mean),
            max(2, round(shared.mean())) if len(shared) else self.count,
            named,
            rows if center else None,
            self.count,
            (f"{apart}, so their edges are guesses",) if (shared == 0).any() else (),
            metadata if center else None,
            columns=self.nodes,
        )
        return whole.on_nodes(list(live))


def moments_of(rows: Floats) -> Moments:
    """Return the moments of signals that need no checks, such as simulated ones."""
    accumulator = MomentAccumulator("the signals", numbered(rows.shape[1]))
    accumulator.add(rows)
    return accumulator.moments(center=True, named=False)
