"""From the files on `jhgsr fit`'s command line to one set of moments for each graph."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from jhgsr_cli.observations.limits import check_size
from jhgsr_cli.observations.moments import checked
from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.reading.formats.compressed import SUFFIXES, unpacked
from jhgsr_cli.reading.formats.optional_libraries import check_is_read
from jhgsr_cli.reading.formats.parquet import is_parquet, parquet_sheet
from jhgsr_cli.reading.formats.r_files import is_r_file, r_sheets
from jhgsr_cli.reading.formats.readstat import readstat_sheet
from jhgsr_cli.reading.formats.sheets import Sheet, text_sheet
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.formats.workbooks import is_workbook, workbook_sheets
from jhgsr_cli.reading.graph_input import GraphInput
from jhgsr_cli.reading.layout.header import clean_name
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.nodes import without_dead_nodes, without_derived_nodes
from jhgsr_cli.reading.tables.arrays import array_format, read_arrays
from jhgsr_cli.reading.tables.wide import read_sheet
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


def _read_chosen(
    file: UserFile, sheets: Sequence[Sheet], options: ReadOptions, word: str
) -> list[GraphInput]:
    """`word` is what the format calls its tables."""
    titled = {sheet.name: sheet for sheet in sheets}
    chosen = list(options.parts) or list(titled)
    if not titled:
        raise InputError(f"{file}: no {word} holds rows of numbers")
    if not set(chosen) <= set(titled) or (len(titled) > 1 and not options.parts):
        raise InputError(
            f"{file} has the {word}s {', '.join(map(repr, titled))}; choose with "
            f"--{word}, once for each graph"
        )
    names = [file.name + f"-{title}" * (len(chosen) > 1) for title in chosen]
    return [
        graph
        for title, name in zip(chosen, names, strict=True)
        for graph in read_sheet(replace(titled[title], name=name), options)
    ]


def _read_file(given: UserFile, options: ReadOptions) -> list[GraphInput]:
    """Every reader has closed the file before its unpacked copy goes, as Windows demands."""
    _check_file_size(given.path)
    with unpacked(given) as file:
        check_is_read(file)
        if is_workbook(file):
            with workbook_sheets(file, options.skip_rows) as sheets:
                return _read_chosen(file, sheets, options, "sheet")
        if is_r_file(file):
            return _read_chosen(file, r_sheets(file, options), options, "variable")
        if survey := readstat_sheet(file, options):
            return read_sheet(survey, options)
        if kind := array_format(file):
            return list(read_arrays(file, kind, options))
        with parquet_sheet(file) if is_parquet(file) else text_sheet(file, options) as sheet:
            return read_sheet(sheet, options)


def _stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() in SUFFIXES else path.stem


def _folder_names(paths: Sequence[Path]) -> list[str]:
    """The parts in which the files' folders differ."""
    folders = [path.parent.resolve().parts for path in paths]
    shared = set.intersection(*map(set, folders))
    return [
        "-".join(part for part in folder if part not in shared) or folder[-1] for folder in folders
    ]


def _named(paths: Sequence[Path]) -> list[UserFile]:
    """By stem; files that share one also by folder, and by that alone if all share it."""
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


def _check_ignored(graphs: Sequence[GraphInput], options: ReadOptions) -> None:
    ignored = {
        node_key(name)
        for graph in graphs
        for name, why in graph.set_aside.items()
        if why == "--ignore"
    }
    for value in options.ignore:
        for name in [] if node_key(value) in ignored else value.split(","):
            if node_key(name) not in ignored and not options.columns:
                raise InputError(f"--ignore names {name!r}, which no input has")


def _checked(graph: GraphInput) -> GraphInput:
    if len(graph.moments.nodes) < 2 and graph.set_aside:
        gone = "; ".join(f"{name}: {why}" for name, why in graph.set_aside.items())
        raise InputError(f"{graph.moments.source}: fewer than 2 nodes are left ({gone})")
    return replace(graph, moments=checked(graph.moments))


def read_files(paths: Sequence[Path], options: ReadOptions) -> list[GraphInput]:
    check_size("the input", 0, len(paths))
    named: dict[str, GraphInput] = {}
    for file in _named(paths):
        for graph in _read_file(file, options):
            name = clean_name(graph.name)
            if name in named:
                raise InputError(
                    f"{graph.moments.source}: a second graph named {name!r}; rename one"
                )
            named[name] = replace(graph, name=name)
            check_size(str(file), len(graph.moments.nodes), len(named))
    graphs = [_checked(graph) for graph in without_dead_nodes(list(named.values()))]
    _check_ignored(graphs, options)
    chosen = options.columns or options.covariance or options.as_is
    return graphs if chosen else without_derived_nodes(graphs)
