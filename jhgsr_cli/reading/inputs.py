"""The two ways into reading, from files and from Python, and the checks across all graphs."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from jhgsr_cli.observations.moments import checked
from jhgsr_cli.observations.nodes import node_key
from jhgsr_cli.reading.collecting.design import with_found_design
from jhgsr_cli.reading.collecting.graphs import graphs_of
from jhgsr_cli.reading.collecting.nodes import (
    refuse_constant_nodes,
    without_constant_nodes,
    without_derived_nodes,
)
from jhgsr_cli.reading.files import named_files, opened, table_of
from jhgsr_cli.reading.formats.frames import tables_in
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.graph_input import GraphInput
from jhgsr_cli.reading.names import clean_name
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.confounds import Confounds, confounds_of, for_each
from jhgsr_cli.support.checks import check_size
from jhgsr_cli.support.errors import InputError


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


def _screened(given: Iterable[GraphInput], options: ReadOptions) -> list[GraphInput]:
    """Check the graphs' names, sizes and covariances, and deal with nodes that are no signal."""
    named: dict[str, GraphInput] = {}
    for graph in given:
        source = graph.moments.source
        if named.setdefault(graph.name, graph) is not graph:
            raise InputError(f"{source}: a second graph named {graph.name!r}; rename one")
        check_size(source, len(graph.moments.nodes), len(named))
    graphs = list(named.values())
    if options.from_python:
        refuse_constant_nodes(graphs)
    graphs = list(map(_checked, without_constant_nodes(with_found_design(graphs, options))))
    _check_ignored(graphs, options)
    chosen = options.from_python or options.columns or options.covariance or options.as_is
    return graphs if chosen else without_derived_nodes(graphs)


def _is_file(value: str) -> bool:
    """Tell whether a value names a file. A bare word is a column, whatever files lie around."""
    with suppress(OSError):  # a list of names may be too long for a path
        return any(mark in value for mark in "./\\") and Path(value).is_file()
    return False


def covariate_files(options: ReadOptions) -> dict[str, Path]:
    """Return the values of `--adjust` that name a file."""
    return {value: Path(value) for value in options.adjust if _is_file(value)}


def _read_confounds(path: Path, options: ReadOptions) -> Confounds:
    """Read a file of covariates. Of the options for the signals, only the codes for a missing value
    and the spelling of the text apply to it."""
    own = ReadOptions(na=options.na, encoding=options.encoding, decimal=options.decimal)
    with opened(UserFile.at(path), own) as parts:
        if len(tables := [table_of(part, own) for part in parts]) != 1:
            raise InputError(f"{path}: a file of covariates must hold one table")
        return confounds_of(tables[0], own)


def read_files(paths: Sequence[Path], options: ReadOptions) -> list[GraphInput]:
    """Read the files that `jhgsr fit` is given."""
    check_size("the input", 0, len(paths))
    others = covariate_files(options)
    options = replace(options, adjust=tuple(v for v in options.adjust if v not in others))
    confounds = for_each([_read_confounds(path, options) for path in others.values()], len(paths))

    def graphs() -> Iterator[GraphInput]:
        for file, own in zip(named_files(paths), confounds, strict=True):
            with opened(file, options) as parts:
                for part in parts:
                    yield from graphs_of([(table_of(part, options), own)], options)

    return _screened((replace(graph, name=clean_name(graph.name)) for graph in graphs()), options)


def read_frames(
    given: Any, options: ReadOptions, covariates: Sequence[Any] = ()
) -> list[GraphInput]:
    """Read the arrays or data frames that `fit` is given, and any tables of their covariates."""
    tables, own = tables_in(given, options), ReadOptions(from_python=True)
    others = tables_in(covariates, own) if covariates else []
    named = [replace(table, source="adjust", name="covariate") for table in others]
    confounds = for_each([confounds_of(table, own) for table in named], len(tables))
    return _screened(graphs_of(list(zip(tables, confounds, strict=True)), options), options)
