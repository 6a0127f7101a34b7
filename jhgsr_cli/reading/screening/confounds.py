"""Covariates from a second table that has the same rows, such as the confounds of an fMRI scan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from jhgsr_cli.reading.names import found_places
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.cells import Labels
from jhgsr_cli.reading.screening.declared import as_declared
from jhgsr_cli.reading.screening.signals import Samples, Signals
from jhgsr_cli.reading.table import MOST_HELD_CELLS, Table
from jhgsr_cli.support.arrays import Texts
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import count_of


class Confounds(NamedTuple):
    source: str
    names: tuple[str, ...]
    cells: Texts  # (rows, columns)
    categories: frozenset[str]  # the columns that are declared to be such

    def chosen(self, options: ReadOptions) -> tuple["Confounds", ReadOptions]:
        """Keep the columns that `adjust` names, or all of them if it names none. The options that
        are returned have the other names, which must be columns beside the signals."""
        places, unknown = found_places(options.adjust, self.names, patterns=True)
        places = places or list(range(len(self.names)))
        own = self._replace(names=tuple(self.names[n] for n in places), cells=self.cells[:, places])
        return own, replace(options, adjust=tuple(unknown))


def confounds_of(table: Table, options: ReadOptions) -> Confounds:
    """Read every column of a table as a covariate, except the empty ones and an index."""
    names = [n if table.named else f"{table.name} {n}" for n in table.names]
    options = replace(options, adjust=tuple(filter(None, names[table.index_columns :])))
    table = as_declared(replace(table, names=names, named=True), options)
    rows = table.head(most := MOST_HELD_CELLS // max(len(names), 1) + 1)
    if len(rows.numbers) == most:
        raise InputError(f"{table.source}: covariates may fill {MOST_HELD_CELLS:,} cells at most")
    table.check_widths(rows)
    labels = Labels(table, (), options)
    filled = ((cells := labels(rows)) != "").any(axis=0)
    kept = tuple(compress(labels.design.adjust, filled))
    return Confounds(table.source, kept, cells[:, filled], labels.design.categories)


def for_each(tables: Sequence[Confounds], inputs: int) -> list[Confounds | None]:
    """Give each input its own table of covariates, or all of them the only one."""
    if len(tables) not in (0, 1, inputs):
        raise InputError(
            f"there are {len(tables)} tables of covariates for "
            f"{count_of(inputs, 'input', 'inputs')}; give one, or one for each in the same order"
        )
    return [tables[n % len(tables)] if tables else None for n in range(inputs)]


def with_confounds(signals: Signals, confounds: Confounds | None) -> Signals:
    """Make the confounds further covariates of the signals' rows.

    A change from one row to the next has no value in the first row, which then takes the second's.
    """
    if confounds is None:
        return signals
    design, cells = signals.design, confounds.cells.copy()
    if len(cells) > 1:
        cells[0] = np.where(cells[0] == "", cells[1], cells[0])
    taken = {*signals.nodes, *design.names}
    names = [f"{name} of {confounds.source}" if name in taken else name for name in confounds.names]

    def blocks() -> Iterator[Samples]:
        count, place = 0, len(design.required)
        for block in signals.blocks:
            own, count = cells[count : count + len(block.values)], count + len(block.values)
            if len(own) == len(block.values):
                before, after = np.split(block.labels, [place], axis=1)
                yield block._replace(labels=np.hstack([before, own, after]))
        if count != len(cells):
            raise InputError(
                f"{confounds.source} has {len(cells):,} rows of covariates, but "
                f"{signals.table.source} has {count:,} samples; they must have the same rows"
            )

    declared = compress(names, (name in confounds.categories for name in confounds.names))
    adjust, categories = (*design.adjust, *names), design.categories.union(declared)
    return replace(
        signals, blocks=blocks(), design=design._replace(adjust=adjust, categories=categories)
    )
