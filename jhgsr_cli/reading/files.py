"""Choosing each file's reader, opening it as tables, and naming their graphs."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.reading.formats.arrays import ARRAYS, array_tables
from jhgsr_cli.reading.formats.parquet import parquet_table
from jhgsr_cli.reading.formats.r_files import r_tables
from jhgsr_cli.reading.formats.readstat import PROGRAMS, readstat_table
from jhgsr_cli.reading.formats.sheets import Sheet
from jhgsr_cli.reading.formats.text import text_sheet
from jhgsr_cli.reading.formats.user_file import UserFile, unpacked
from jhgsr_cli.reading.formats.workbooks import workbook_sheets
from jhgsr_cli.reading.layout.finding import sheet_table
from jhgsr_cli.reading.layout.orientation import transposed_table
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.table import Table
from jhgsr_cli.support.errors import InputError

MOST_BYTES = 100 * 10**9


def _check_file_size(path: Path) -> None:
    size = path.stat().st_size
    if not path.is_file() or not size:
        raise InputError(
            f"{path}: {'the file is empty' if path.is_file() else 'not a regular file'}"
        )
    if size > MOST_BYTES:
        raise InputError(f"{path}: {size / 1e9:.0f} GB, and the limit is {MOST_BYTES / 1e9:.0f} GB")


def _chosen(
    file: UserFile, sheets: Sequence[Sheet | Table], options: ReadOptions, word: str
) -> list[Sheet | Table]:
    """Return the sheets or variables that the user chose. `word` is what the format calls them."""
    titled = {sheet.name: sheet for sheet in sheets}
    chosen = list(options.parts) or list(titled)
    if not titled:
        raise InputError(f"{file}: no {word} holds rows of numbers")
    if not set(chosen) <= set(titled) or (len(titled) > 1 and not options.parts):
        raise InputError(
            f"{file} has the {word}s {', '.join(map(repr, titled))}; choose with "
            f"--{word}, once for each graph"
        )
    return [replace(titled[t], name=file.name + f"-{t}" * (len(chosen) > 1)) for t in chosen]


@contextmanager
def opened(given: UserFile, options: ReadOptions) -> Iterator[Iterable[Sheet | Table]]:
    """Open a file as its sheets of text, or as its typed tables. Every reader closes it before an
    unpacked copy is removed, as Windows demands."""
    _check_file_size(given.path)
    with unpacked(given) as file:
        if file.kind == "xlsx":
            with workbook_sheets(file, options.skip_rows) as sheets:
                yield _chosen(file, sheets, options, "sheet")
        elif file.kind == "R":
            yield _chosen(file, r_tables(file, options.encoding), options, "variable")
        elif file.kind in PROGRAMS:
            yield [readstat_table(file, options.encoding)]
        elif file.kind in ARRAYS:
            yield array_tables(file, options)
        else:
            with (parquet_table if file.kind == "Parquet" else text_sheet)(file, options) as one:
                yield [one]


def table_of(part: Sheet | Table, options: ReadOptions) -> Table:
    """Return the table of a sheet or variable, with the nodes in its columns."""
    if isinstance(part, Sheet):
        return sheet_table(part, options)
    if (options.table or 1) > 1:
        raise InputError(f"{part.source}: --table is {options.table}, but the last table is 1")
    must_turn = options.transpose and not (part.transposed or options.covariance)
    return transposed_table(part, options.too_many_hint) if must_turn else part


def _folder_names(paths: Sequence[Path]) -> list[str]:
    """Name each file by the parts of its folder that the others' folders do not share."""
    folders = [path.parent.resolve().parts for path in paths]
    shared = set.intersection(*map(set, folders))
    return [
        "-".join(part for part in folder if part not in shared) or folder[-1] for folder in folders
    ]


def named_files(paths: Sequence[Path]) -> list[UserFile]:
    """Name each file's graph by its stem. Files that share a stem are also named by their folders,
    and by those alone if all files share it."""
    names = {path: UserFile.at(path).name for path in paths}
    namesakes: dict[str, list[Path]] = {}
    for path in paths:
        namesakes.setdefault(node_key(names[path]), []).append(path)
    for group in (group for group in namesakes.values() if len(group) > 1):
        folders = _folder_names(group)
        if len(set(folders)) < len(folders):
            raise InputError(
                f"{' and '.join(map(str, group))} have the same stem, so their outputs would "
                "collide; rename one"
            )
        for path, folder in zip(group, folders, strict=True):
            names[path] = folder + f"-{names[path]}" * (len(namesakes) > 1)
    return [UserFile(path, str(path), names[path]) for path in paths]
