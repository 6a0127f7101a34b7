"""Tables that have their nodes in the rows: noticing them, and turning them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from jhgsr_cli.reading.formats.sheets import Row, Sheet, whole
from jhgsr_cli.reading.layout.header import TableHead, cell_at

_KIND_OF_NODE = re.compile(
    r"#? ?(otu|asv|taxon|taxa|taxonomy|clade|gene|probe(set)?|transcript|protein|metabolite|feature"
    r"|variable|node|channel|id[ _.]?ref)s?([ _.]?(id|name|symbol))?",
    re.IGNORECASE,
)
# Or numbered by one of the public archives of biological samples.
_A_SAMPLE = re.compile(
    r"(sample|subject|patient|participant|respondent|gsm|[sed]r[rsx]|sam[ned]a?)[ _.-]?\d+.*",
    re.IGNORECASE,
)


def too_many_hint(transposed: bool) -> str:
    return (
        "; does the table need no --transpose?"
        if transposed
        else "; if nodes are in rows, use --transpose"
    )


def transposed(sheet: Sheet) -> Sheet:
    """Return the sheet with its columns as rows. It is held in memory whole."""
    rows = whole(sheet, too_many_hint(True))
    # A corner such as "gene" shows that the first row has the samples' names.
    labelled = bool(rows and _KIND_OF_NODE.fullmatch(cell_at(rows[0], 0)))
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    flipped = (
        Row(number, list(cells))
        for number, cells in enumerate(columns, 1)
        if "".join(cells).strip()
    )
    turned = replace(sheet, rows=flipped, transposed=True, categories=frozenset())
    return replace(turned, has_header=labelled, index_columns=labelled)


def why_transposed(head: TableHead, nodes: Sequence[str]) -> str | None:
    """Return a reason to think that the nodes are in the rows, if the name over the rows' labels or
    the columns' names give one."""
    labels = [cell_at(row, 0) for row in head.body]
    if head.names and _KIND_OF_NODE.fullmatch(head.names[0]) and len(set(labels)) == len(labels):
        return f"its rows are labelled {head.names[0]!r}"
    if all(map(_A_SAMPLE.fullmatch, nodes)):
        return f"its columns are named like samples ({nodes[0]!r})"
    return None
