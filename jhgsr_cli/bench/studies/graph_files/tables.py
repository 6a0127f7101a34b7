"""Graphs in tables, which hold either a list of edges or an adjacency matrix."""

import re
from dataclasses import replace
from itertools import chain, dropwhile

import numpy as np

from jhgsr_cli.bench.studies.graph_files.edges import Edge, EdgeList
from jhgsr_cli.reading.files import opened
from jhgsr_cli.reading.formats.numbers import is_missing, is_number
from jhgsr_cli.reading.formats.sheets import Row, Sheet, filled_width, take
from jhgsr_cli.reading.formats.text import SPACE
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.formats.workbooks import workbook_sheets
from jhgsr_cli.reading.layout.finding import sheet_table
from jhgsr_cli.reading.layout.titles import MOST_ROWS_ABOVE
from jhgsr_cli.reading.layout.triangles import MIRRORED, NO_DIAGONAL
from jhgsr_cli.reading.names import clean_name
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.covariances import covariance_of
from jhgsr_cli.reading.table import MOST_HELD_CELLS, Table, texts
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.labelled import Labelled
from jhgsr_cli.support.wording import some_of

_ENDS = (("source", "target"), ("from", "to"))
_ADVICE = "An edge list needs a first row that names its columns, such as source,target,weight"
_OPTIONS = ReadOptions(covariance=True, as_is=True)  # which read any square matrix


def _as_sheet(table: Table) -> Sheet:
    """Write a typed table as text, which the names of an edge list's nodes are."""
    header = [Row(0, list(table.names))] * table.named
    rows = (
        Row(int(number), cells)
        for block in table.blocks
        for number, *cells in zip(block.numbers, *map(texts, block.columns), strict=True)
    )
    return Sheet(table.source, table.name, chain(header, rows))


def _rows(sheet: Sheet, most: int = MOST_HELD_CELLS) -> tuple[Sheet, list[Row]]:
    rows = take(sheet.rows, most, MOST_HELD_CELLS)
    if most == MOST_HELD_CELLS and next(sheet.rows, None):
        raise InputError(f"{sheet.source}: over the limit of {MOST_HELD_CELLS:,} cells")
    return sheet, rows


def _header(rows: list[Row]) -> tuple[int, list[str], tuple[str, str]] | None:
    """Find the row that names the ends of the edges. It may be a comment, as `savetxt` writes.
    A title such as "Flows from A to B" is told from it by the width of the row below."""
    for n, row in enumerate(rows):
        cells = row.cells[row.cells[0].strip() == "#" :]
        names = [clean_name(cell).lstrip("# ").lower() for cell in cells[: filled_width(cells)]]
        below = filled_width(rows[min(n + 1, len(rows) - 1)].cells)
        for ends in _ENDS:
            if set(ends) <= set(names[:below]) and below <= len(names):
                return n, names, ends
        if not (_is_comment(row) or (n < MOST_ROWS_ABOVE and filled_width(row.cells) == 1)):
            break
    return None


def _is_comment(row: Row) -> bool:
    return bool(re.match(r"\s*[#%]+(\s|$)", row.cells[0]))


def _label(cell: str) -> str:
    """Write the node 1 as 1, which NumPy, pandas and spreadsheets may spell 1.0 or 1E+00."""
    if (name := clean_name(cell)).isascii() and name.isdecimal():  # 007 stays as it is
        return name
    is_whole = re.fullmatch(r"\d+(\.\d+)?([eE]\+\d\d)?", name) and float(name).is_integer()
    return str(int(float(name))) if is_whole else name


def _edges(sheet: Sheet, rows: list[Row], names: list[str], ends: tuple[str, str]) -> EdgeList:
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{sheet.source}: two columns are named {twice[0]!r}")
    edges, blank = [], {name: "" for name in names if name not in ends}
    for row in rows:
        cells = dict(zip(names, map(clean_name, row.cells), strict=False))
        a, b = (_label(cells.pop(end, "")) for end in ends)
        if not (a and b) or filled_width(row.cells) > len(names):
            raise InputError(
                f"{sheet.place(row.number)} is no edge with the columns {', '.join(names)}"
            )
        if (a.lower(), b.lower()) == ends:
            raise InputError(f"{sheet.place(row.number)}: a second table begins; split the file")
        edges.append(Edge((a, b), blank | cells))
    # Among names, NA may be a name too. Among numbers it is a gap, as is a spreadsheet's #REF!.
    words = {end for edge in edges for end in edge.ends if not is_number(end)}
    if words and all(is_missing(text) or re.fullmatch(r"#\S+[!?]", text) for text in words):
        raise InputError(f"{sheet.source}: the nodes are numbered, and one edge has {min(words)!r}")
    return EdgeList(sheet.source, edges, delimiter=sheet.delimiter)


def _without_header(sheet: Sheet, rows: list[Row]) -> EdgeList | None:
    """Read rows of two nodes and perhaps a weight, unless they are few enough to be a matrix."""
    rows = list(dropwhile(_is_comment, rows))
    if sheet.delimiter and all(len(row.cells) == 1 for row in rows):  # names between spaces
        sheet, rows = replace(sheet, delimiter=SPACE), [Row(n, c[0].split()) for n, c in rows]
    width = max((filled_width(row.cells) for row in rows), default=0)
    if not (width == 2 or (width == 3 and len(rows) > 4)):
        return None
    found = _edges(sheet, rows, ["source", "target", "weight"][:width], _ENDS[0])
    first, others = found.edges[0].ends, {end for edge in found.edges[1:] for end in edge.ends}
    for label in sorted({*first, *others}):
        is_split_wrongly = sheet.delimiter == SPACE and re.search("[,;]", label)
        if label[0] in "#%" or is_split_wrongly or (is_number(label) and "." in label):
            raise InputError(f"{sheet.source}: {label!r} does not look like a node. {_ADVICE}")
    is_header = rows[0].number == 0 or not any(end in others or end.isdecimal() for end in first)
    if is_header or first == (str(len(others)), str(len(rows) - 1)):  # or it holds their counts
        raise InputError(f"{sheet.source}: {some_of(first)} may or may not be an edge. {_ADVICE}")
    return found


def _matrix(sheet: Sheet, rows: list[Row]) -> Labelled:
    options = replace(_OPTIONS, header=True if rows and rows[0].number == 0 else None)
    try:
        table = sheet_table(replace(sheet, rows=iter(rows)), options)
        found = covariance_of(table, options).moments
    except InputError as error:
        cause = str(error).replace("a covariance", "an adjacency matrix")
        is_no_matrix = "must be square" in cause or "no rows of numbers" in cause
        raise InputError(cause + f". {_ADVICE}" * is_no_matrix) from None
    matrix = found.covariance
    # Without its diagonal, a triangle has an empty row, and looks like that of one node fewer.
    is_cut = matrix.diagonal().any() or len(rows[-1].cells) > len(matrix)
    if MIRRORED in table.notes and NO_DIAGONAL not in table.notes and is_cut and not table.named:
        raise InputError(
            f"{sheet.source} holds a triangle, which may be that of {len(matrix)} nodes, or that "
            f"of {len(matrix) + 1} without the diagonal; save the whole matrix, or name the nodes"
        )
    return Labelled.of(matrix[np.newaxis], found.nodes) if table.named else Labelled(matrix[None])


def _worksheet(file: UserFile, choice: str) -> tuple[Sheet, list[Row], str]:
    """Return the chosen sheet and its rows, and the choice if it names no sheet."""
    with workbook_sheets(file, needs_numbers=False) as sheets:
        titled = {sheet.name: sheet for sheet in sheets}
        if choice in titled:
            return *_rows(titled[choice]), ""
        if len(sheets) == 1:
            return *_rows(replace(sheets[0], source=str(file))), choice
    if not sheets:
        raise InputError(f"{file}: no sheet holds a table")
    raise InputError(
        f"{file} has the sheets {some_of(list(titled))}; choose one, as in "
        f'"{file}:{sheets[0].name}"'
    )


def _sheet(file: UserFile, choice: str) -> tuple[Sheet, list[Row], str]:
    """A delimiter is told by the numbers that it splits off. An edge list may have none, so there
    the header tells."""

    def read(delimiter: str | None, most: int = MOST_HELD_CELLS) -> tuple[Sheet, list[Row]]:
        with opened(file, replace(_OPTIONS, delimiter=delimiter, parts=variable)) as (sheet,):
            return _rows(sheet if isinstance(sheet, Sheet) else _as_sheet(sheet), most)

    variable = (choice,) * (bool(choice) and file.kind == "R")
    sheet, head = read(None, 100)
    others = ",;\t| " if sheet.delimiter and not _header(head) else ""
    delimiter = next((one for one in others if _header(read(one, 100)[1])), None)
    return *read(delimiter), "" if variable else choice


def graphs_in_table(file: UserFile, choice: str) -> Labelled:
    """`choice` names a sheet, a variable of R's, or the column that holds the weights."""
    sheet, rows, choice = (_worksheet if file.kind == "xlsx" else _sheet)(file, choice)
    if header := _header(rows):
        place, names, ends = header
        return _edges(sheet, rows[place + 1 :], names, ends).graphs(choice)
    if edges := _without_header(sheet, rows):
        return edges.graphs(choice)
    if choice:
        raise InputError(f"{file} holds one matrix, so there is no {choice!r} to choose")
    return _matrix(sheet, rows)
