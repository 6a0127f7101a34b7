"""From the files on `jhgsr fit`'s command line to one set of moments for each graph."""

import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from jhgsr_cli.errors import InputError
from jhgsr_cli.inputs.arrays import array_format, read_arrays
from jhgsr_cli.inputs.header import clean_name
from jhgsr_cli.inputs.loaded import Loaded
from jhgsr_cli.inputs.options import ReadOptions
from jhgsr_cli.inputs.sheets import is_workbook, text_sheet, workbook_sheets
from jhgsr_cli.inputs.tables import read_sheet
from jhgsr_cli.observations.limits import check_size
from jhgsr_cli.observations.moments import checked
from jhgsr_cli.observations.nodes import node_key

MOST_BYTES = 100 * 10**9
MOST_UNPACKED_BYTES = 8 * 10**9


def _check_file_size(path: Path) -> None:
    size = path.stat().st_size
    if not path.is_file() or not size:
        raise InputError(
            f"{path}: {'the file is empty' if path.is_file() else 'not a regular file'}"
        )
    if size > MOST_BYTES:
        raise InputError(f"{path}: {size / 1e9:.0f} GB, and the limit is {MOST_BYTES / 1e9:.0f} GB")
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise InputError(
                    f"{path}: unpacks to more than the limit of {MOST_UNPACKED_BYTES / 1e9:.0f} GB"
                )


def _read_workbook(path: Path, options: ReadOptions) -> list[Loaded]:
    with workbook_sheets(path, options.skip_rows) as sheets:
        titled = {sheet.name: sheet for sheet in sheets}
        chosen = list(options.parts) or list(titled)
        if not titled:
            raise InputError(f"{path}: no sheet holds rows of numbers")
        if not set(chosen) <= set(titled) or (len(titled) > 1 and not options.parts):
            raise InputError(
                f"{path} has the sheets {', '.join(map(repr, titled))}; choose with "
                "--sheet, once for each graph"
            )
        names = [path.stem + f"-{title}" * (len(chosen) > 1) for title in chosen]
        return [
            graph
            for title, name in zip(chosen, names, strict=True)
            for graph in read_sheet(replace(titled[title], name=name), options)
        ]


def _read_file(path: Path, options: ReadOptions) -> list[Loaded]:
    _check_file_size(path)
    if is_workbook(path):
        return _read_workbook(path, options)
    if kind := array_format(path):
        return list(read_arrays(path, kind, options))
    return read_sheet(text_sheet(path, options), options)


def read_files(paths: Sequence[Path], options: ReadOptions) -> list[Loaded]:
    check_size("the input", 0, len(paths))
    stems: dict[str, Path] = {}
    for path in paths:
        if node_key(path.stem) in stems:
            raise InputError(
                f"{stems[node_key(path.stem)]} and {path} have the same stem, so their outputs "
                "would collide; rename one"
            )
        stems[node_key(path.stem)] = path
    graphs: dict[str, Loaded] = {}
    for path in paths:
        for graph in _read_file(path, options):
            name = clean_name(graph.name)
            if name in graphs:
                raise InputError(
                    f"{graph.moments.source}: a second graph named {name!r}; rename one"
                )
            graphs[name] = replace(graph, name=name, moments=checked(graph.moments))
            check_size(str(path), len(graph.moments.nodes), len(graphs))
    ignored = {
        node_key(name)
        for graph in graphs.values()
        for name, why in graph.set_aside.items()
        if why == "--ignore"
    }
    for value in options.ignore:
        for name in [] if node_key(value) in ignored else value.split(","):
            if node_key(name) not in ignored and not options.columns:
                raise InputError(f"--ignore names {name!r}, which no input has")
    return list(graphs.values())
