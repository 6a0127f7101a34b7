"""Which columns of a table are nodes."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from jhgsr_cli.errors import InputError
from jhgsr_cli.inputs.header import Head, cell_at
from jhgsr_cli.inputs.numbers import is_missing, is_number, is_quantity
from jhgsr_cli.inputs.options import ReadOptions
from jhgsr_cli.inputs.sheets import Sheet
from jhgsr_cli.observations.limits import MAX_NODES, check_size
from jhgsr_cli.observations.nodes import check_names, node_key, numbered

# Names that set a numeric column aside: the first if it is whole, and both if it only rises.
_IDENTIFIER = re.compile(r"(.*[ _.])?id|idx|index|subject|year|month|day|date")
_ORDINAL = re.compile(
    r"(.*[ _.])?(date|datum|time|timestamp|datetime|epoch|sample|row|obs|no|nr)|t|#"
)


class Columns(NamedTuple):
    places: list[int]  # of the nodes
    nodes: tuple[str, ...]
    group: int | None
    empty: list[int]  # unnamed and empty in the sample, and they must stay so
    set_aside: dict[str, str]  # name: why


def too_many_hint(transposed: bool) -> str:
    return (
        "; does the table need no --transpose?"
        if transposed
        else "; if nodes are in rows, use --transpose"
    )


def places_of(source: str, wanted: Sequence[str], names: Sequence[str], option: str) -> list[int]:
    """The columns with these names; one value may list several, separated by commas."""
    keys, places = [node_key(name) for name in names], []
    for value in wanted:
        for name in [value] if node_key(value) in keys else value.split(","):
            found = [place for place, key in enumerate(keys) if key == node_key(name)]
            if not found and option != "--ignore":
                known = ", ".join(names[:8]) + ", …" * (len(names) > 8)
                raise InputError(f"{source}: {option} names {name!r}, but the columns are {known}")
            places += found
    return list(dict.fromkeys(places))


def _why_not_a_node(name: str | None, place: int, cells: list[str]) -> str | None:
    """`name` is None in a table without a header."""
    filled = [cell for cell in cells if not is_missing(cell)]
    if filled and not any(map(is_quantity, filled)):
        return "text or dates"
    if (
        place == 0
        and name is not None
        and (not name or re.fullmatch(r"Unnamed: \d+|\.\.\.1", name))
    ):
        return "an index"
    identifier = bool(_IDENTIFIER.fullmatch((name or "").lower()))
    try:
        values = [float(cell.replace(",", ".")) for cell in filled]
    except ValueError:
        mostly_text = 2 * sum(map(is_number, filled)) < len(filled)
        return "identifiers" if mostly_text and identifier else None
    steps = [b - a for a, b in pairwise(values)]
    whole = all(value.is_integer() for value in values)
    rising = len(steps) > 3 and min(steps) >= 0
    ordinal = identifier or _ORDINAL.fullmatch((name or "").lower())
    if values and ((identifier and whole) or (ordinal and rising)):
        return "identifiers or times"
    if len(steps) > 3 and min(steps) > 0 and max(steps) - min(steps) <= 1e-6 * min(steps):
        return "a counter"
    return None


def choose_columns(
    sheet: Sheet, head: Head, options: ReadOptions, labelled: bool = False
) -> Columns:
    """`labelled` says that the first column is known to label the rows."""
    if head.width > 2 * MAX_NODES and not options.columns:  # before looking at each of them
        check_size(sheet.source, head.width, hint=too_many_hint(sheet.transposed))
    names = list(head.names or numbered(head.width))
    groups = (
        places_of(sheet.source, [options.group_by], names, "--group-by") if options.group_by else []
    )
    if len(groups) > 1:
        raise InputError(
            f"{sheet.source}: --group-by must name one column, and {options.group_by!r} fits "
            f"{len(groups)}"
        )
    ignored = places_of(sheet.source, options.ignore, names, "--ignore")
    chosen = places_of(sheet.source, options.columns, names, "--columns")
    places, empty, set_aside = [], [], {}
    for place in chosen or range(head.width):
        name, cells = (
            names[place] if head.names else None,
            [cell_at(row, place) for row in head.body],
        )
        if place in groups:
            continue
        if not name and not any(cells):
            empty.append(place)
            continue
        why: str | None = None
        if place in ignored:
            why = "--ignore"
        elif labelled and place == 0:
            why = "row labels"
        elif not (chosen or options.covariance):
            why = _why_not_a_node(name, place - len(empty), cells)
        if why:
            set_aside[names[place] or f"column {place + 1}"] = why
        elif name == "":
            raise InputError(
                f"{sheet.source}: column {place + 1} has numbers but no name; name it, or choose "
                "with --columns"
            )
        else:
            places.append(place)
    nodes = (
        tuple(names[place] for place in places)
        if head.names or chosen or ignored
        else numbered(len(places))
    )
    check_size(sheet.source, len(nodes), hint=too_many_hint(sheet.transposed))
    check_names(sheet.source, nodes)
    if len(nodes) < 2:
        raise InputError(
            f"{sheet.source}: {len(nodes)} numeric columns, and a graph needs 2 (see --delimiter "
            "and --columns)"
        )
    return Columns(places, nodes, groups[0] if groups else None, empty, set_aside)
