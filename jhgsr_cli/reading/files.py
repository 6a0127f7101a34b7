"""Telling each file's format, and reading it into one `GraphInput` for each of its graphs."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.reading.collecting.graphs import collect
from jhgsr_cli.reading.formats.compressed import unpacked, unpacked_name
from jhgsr_cli.reading.formats.optional_libraries import check_is_read
from jhgsr_cli.reading.formats.parquet import is_parquet, parquet_sheet
from jhgsr_cli.reading.formats.r_files import is_r_file, r_sheets
from jhgsr_cli.reading.formats.readstat import readstat_sheet
from jhgsr_cli.reading.formats.sheets import Sheet
from jhgsr_cli.reading.formats.text import text_sheet
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.formats.variables import array_format
from jhgsr_cli.reading.formats.workbooks import is_workbook, workbook_sheets
from jhgsr_cli.reading.graph_input import GraphInput
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.tables.arrays import array_tables
from jhgsr_cli.reading.tables.confounds import Confounds, confounds_of, with_confounds
from jhgsr_cli.reading.tables.sheets import sheet_tables
from jhgsr_cli.reading.tables.table import Table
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
    file: UserFile, sheets: Sequence[Sheet], options: ReadOptions, word: str
) -> list[Sheet]:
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
    """Open a file as its sheets of text, or as its arrays. Every reader closes it before an
    unpacked copy is removed, as Windows demands."""
    _check_file_size(given.path)
    with unpacked(given) as file:
        check_is_read(file)
        if is_workbook(file):
            with workbook_sheets(file, options.skip_rows) as sheets:
                yield _chosen(file, sheets, options, "sheet")
        elif is_r_file(file):
            yield _chosen(file, r_sheets(file, options), options, "variable")
        elif survey := readstat_sheet(file, options):
            yield [survey]
        elif kind := array_format(file):
            yield array_tables(file, kind, options)
        else:
            with (parquet_sheet if is_parquet(file) else text_sheet)(file, options) as sheet:
                yield [sheet]


def _graphs(
    part: Sheet | Table, options: ReadOptions, confounds: Confounds | None
) -> list[GraphInput]:
    tables = sheet_tables(part, options) if isinstance(part, Sheet) else [part]
    return collect([with_confounds(table, confounds) for table in tables], options)


def read_file(
    given: UserFile, options: ReadOptions, confounds: Confounds | None = None
) -> list[GraphInput]:
    """Read one file. `confounds` are further covariates of its rows."""
    if confounds:
        confounds, options = confounds.chosen(options)
    with opened(given, options) as parts:
        return [graph for part in parts for graph in _graphs(part, options, confounds)]


def read_confounds(path: Path, options: ReadOptions) -> Confounds:
    """Read a file of covariates. Of the options for the signals, only the codes for a missing value
    and the spelling of the text apply to it."""
    own = ReadOptions(na=options.na, encoding=options.encoding, decimal=options.decimal)
    with opened(UserFile(path, str(path), _stem(path)), replace(own, adjust=("*",))) as parts:
        if not isinstance(part := next(iter(parts), None), Sheet):
            raise InputError(f"{path}: covariates must be a table, such as CSV or TSV")
        return confounds_of(part, own)


def _stem(path: Path) -> str:
    return unpacked_name(path).stem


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
    namesakes: dict[str, list[Path]] = {}
    for path in paths:
        namesakes.setdefault(node_key(_stem(path)), []).append(path)
    names = {path: _stem(path) for path in paths}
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
