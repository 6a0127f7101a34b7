"""Tables that seem to have their nodes in the rows."""

import re

from jhgsr_cli.reading.layout.header import TableHead, cell_at
from jhgsr_cli.reading.screening.columns import Columns

OF_NODES = re.compile(
    r"#? ?(otu|asv|taxon|taxa|taxonomy|clade|gene|probe(set)?|transcript|protein|metabolite|feature"
    r"|variable|node|channel|id[ _.]?ref)s?([ _.]?(id|name|symbol))?",
    re.IGNORECASE,
)
# Or numbered by one of the public archives of biological samples.
_A_SAMPLE = re.compile(
    r"(sample|subject|patient|participant|respondent|gsm|[sed]r[rsx]|sam[ned]a?)[ _.-]?\d+.*",
    re.IGNORECASE,
)


def why_transposed(head: TableHead, columns: Columns) -> str | None:
    """By the name over the rows' labels, or by those of the columns."""
    labels = [cell_at(row, 0) for row in head.body]
    if head.names and OF_NODES.fullmatch(head.names[0]) and len(set(labels)) == len(labels):
        return f"its rows are labelled {head.names[0]!r}"
    if all(map(_A_SAMPLE.fullmatch, columns.nodes)):
        return f"its columns are named like samples ({columns.nodes[0]!r})"
    return None
