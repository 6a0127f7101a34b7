"""Tables that have their nodes in the rows: noticing them, and turning them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from jhgsr_cli.observations.dates import are_dates
from jhgsr_cli.reading.formats.numbers import is_number
from jhgsr_cli.reading.formats.sheets import Row, Sheet, whole
from jhgsr_cli.reading.names import clean_name
from jhgsr_cli.reading.table import MOST_HELD_CELLS, Block, Table, is_text, texts
from jhgsr_cli.support.checks import MAX_NODES
from jhgsr_cli.support.errors import InputError

KIND_OF_NODE = re.compile(
    r"#? ?(otu|asv|taxon|taxa|taxonomy|clade|gene|probe(set)?|transcript|protein|metabolite|feature"
    r"|variable|node|channel|id[ _.]?ref)s?([ _.]?(id|name|symbol))?",
    re.IGNORECASE,
)
# Or numbered by one of the public archives of biological samples.
_A_SAMPLE = re.compile(
    r"(sample|subject|patient|participant|respondent|gsm|[sed]r[rsx]|sam[ned]a?)[ _.-]?\d+.*",
    re.IGNORECASE,
)


_A_NUMBER = re.compile(r"(v|x|t|time|var|col(umn)?)?[ _.]?\d+", re.I)  # as programs name columns


def transposed_sheet(sheet: Sheet, hint: str) -> Sheet:
    """Return the sheet with its columns as rows. It is held in memory whole."""
    columns = zip_longest(*(row.cells for row in whole(sheet, hint)), fillvalue="")
    rows = (Row(n, list(cells)) for n, cells in enumerate(columns, 1) if "".join(cells).strip())
    return replace(sheet, rows=rows, transposed=True)


def transposed_table(table: Table, hint: str) -> Table:
    """Return a typed table with its columns of numbers as rows. It is held in memory whole."""
    held = table.head(min(2 * MAX_NODES, MOST_HELD_CELLS // len(table.names)) + 1)
    if (count := len(held.numbers)) > 2 * MAX_NODES or count * len(table.names) > MOST_HELD_CELLS:
        raise InputError(
            f"{table.source}: over the limit of {MAX_NODES} nodes or {MOST_HELD_CELLS:,} cells in "
            f"rows{hint}"
        )
    first, names = held.columns[0], np.array(table.names, dtype=object)
    named = bool(is_text(first) or table.index_columns or KIND_OF_NODE.fullmatch(names[0]))
    kept = [p for p in range(named, len(names)) if not is_text(held.columns[p])]
    for place in sorted(set(range(named, len(names))) - set(kept)):
        table.rows_set_aside[f"column {place + 1} {names[place]!r}"] = "text"
    values = np.array([held.columns[place] for place in kept], dtype=float).reshape(-1, count)
    nodes = map(clean_name, texts(first if named else held.numbers))
    block = Block(np.array(kept, dtype=np.intp) + 1, [names[kept], *values.T])
    turned = replace(table, names=["", *nodes], blocks=iter([block]), named=named, declared={})
    return replace(turned, index_columns=1, transposed=True)


def why_transposed(table: Table, nodes: Sequence[str]) -> str | None:
    """Return a reason to think that the nodes are in the rows, if there is one."""
    labels = table.head().cells(0)
    if table.named and KIND_OF_NODE.fullmatch(table.names[0]) and len(set(labels)) == len(labels):
        return f"its rows are labelled {table.names[0]!r}"
    if all(map(_A_SAMPLE.fullmatch, nodes)):
        return f"its columns are named like samples ({nodes[0]!r})"
    is_short = len(table.head(len(nodes)).numbers) < len(nodes)
    if is_short and (
        all(_A_NUMBER.fullmatch(n) or is_number(n) for n in nodes) or are_dates(nodes)
    ):
        return "it has fewer samples than nodes, and its columns are only numbered or dated"
    return None
