"""The signals of a table that has a row for each sample and a column for each node."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jhgsr_cli.observations.metadata import Design
from jhgsr_cli.reading.layout.orientation import why_transposed
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.cells import Labels, Numbers, tidied
from jhgsr_cli.reading.screening.columns import Columns
from jhgsr_cli.reading.table import Block, Table, texts
from jhgsr_cli.support.arrays import Floats, Ints, Texts
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import some_of


class Samples(NamedTuple):
    """Consecutive rows of signals."""

    values: Floats  # (rows, nodes), with NaN where a cell is missing
    numbers: Ints  # by which the user can find each row
    labels: Texts  # (rows, columns of the design)
    groups: Texts | None = None  # each row's group or "", if the table is split into groups

    def rows(self, chosen: slice | Sequence[int]) -> "Samples":
        """Return the chosen rows, without their groups."""
        return Samples(self.values[chosen], self.numbers[chosen], self.labels[chosen])

    def followed_by(self, other: "Samples") -> "Samples":
        return Samples(
            np.concatenate([self.values, other.values]),
            np.concatenate([self.numbers, other.numbers]),
            np.concatenate([self.labels, other.labels]),
        )


@dataclass(frozen=True)
class Signals:
    """A table's nodes and design. The table is read while `blocks` is, which can be done once."""

    table: Table
    nodes: tuple[str, ...]
    blocks: Iterable[Samples]
    design: Design
    set_aside: Mapping[str, str]  # the columns, with the reasons
    place: Callable[[int, str], str]  # names a cell for the user, from its row's number and column
    doubts: tuple[str, ...] = ()  # that it was read as meant; they also precede any error


def wide_signals(table: Table, columns: Columns, options: ReadOptions) -> Signals:
    columns.check_enough(table.source)
    if not table.named and table.declared is None:
        table.notes.append("no header, so the nodes are numbered (see --header)")
    why = None if table.transposed or options.as_is else why_transposed(table, columns.nodes)
    numbers, labels = Numbers(table, columns.places, options), Labels(table, columns.spare, options)

    def groups(block: Block) -> Texts | None:
        if columns.group is None:
            return None
        names = texts(block.columns[columns.group])
        return names if options.from_python else tidied(names)

    def samples(block: Block) -> Samples:
        for place in columns.empty:
            for number in np.compress(list(map(bool, block.cells(place))), block.numbers)[:1]:
                where = table.place(number, str(place + 1))
                raise InputError(f"{where}: a value in an otherwise empty column")
        return Samples(numbers(block), block.numbers, labels(block), groups(block))

    doubts = (f"{table.source}: {why}; if the nodes are in rows, use --transpose",) * bool(why)
    if options.from_python and (factors := sorted(table.categories & set(columns.places))):
        some = some_of([repr(table.names[place]) for place in factors], 3)
        doubts += (
            f"{table.source}: the categories of {some} were taken as a node's numbers; name such "
            "a column in adjust or group_by, or leave it out",
        )
    blocks = map(samples, table.blocks)
    return Signals(
        table, columns.nodes, blocks, labels.design, columns.set_aside, table.place, doubts
    )
