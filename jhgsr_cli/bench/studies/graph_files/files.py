"""Telling a graph file's format, and joining the graphs of several files by their nodes' names."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.bench.studies.graph_files.matrices import MARKET, matrices_in
from jhgsr_cli.bench.studies.graph_files.networks import edge_lists_in, network_reader
from jhgsr_cli.bench.studies.graph_files.tables import graphs_in_table
from jhgsr_cli.observations.nodes import numbered
from jhgsr_cli.reading.formats.arrays import ARRAYS
from jhgsr_cli.reading.formats.user_file import UserFile, unpacked, unpacked_name
from jhgsr_cli.support.arrays import Floats, transposed, without_diagonal
from jhgsr_cli.support.checks import check_size
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.labelled import Labelled
from jhgsr_cli.support.wording import some_of

_LEAST_NODES = 3


class GraphFile(NamedTuple):
    path: Path
    choice: str = ""  # a variable, a sheet, or the attribute that holds the edges' weights

    @classmethod
    def of(cls, given: Any, folder: Path) -> "GraphFile | None":
        """Read FILE or FILE:CHOICE. Returns None for anything else, such as MODULE:FUNCTION."""
        if not isinstance(given, str | Path):
            return None
        parts = re.fullmatch(r"(.+\.\w+):([^:/\\]+)", str(given))
        name, choice = parts.groups() if parts else (given, "")
        path = folder / Path(name).expanduser()
        is_file = path.is_file() if choice else bool(path.suffix) and ":" not in path.suffix
        return cls(path, choice) if is_file and path.suffix not in (".py", ".m") else None

    @property
    def name(self) -> str:
        return unpacked_name(self.path).stem + f":{self.choice}" * bool(self.choice)

    def read(self) -> list[Labelled]:
        """Return its stacks of graphs."""
        try:
            return self._read()
        except InputError as error:  # the readers of tables advise options that only `fit` has
            cause = re.sub("choose with --.*", f'choose one, as in "{self.path}:NAME"', str(error))
            raise InputError(re.sub(r" \(see --.*?\)|; [^;]* --\w[^;]*$", "", cause)) from None

    def _read(self) -> list[Labelled]:
        if not self.path.is_file():
            raise InputError(f"there is no file {self.path}")
        name = unpacked_name(self.path)
        with unpacked(UserFile.at(self.path)) as file:
            if reader := network_reader(name, file):
                return [edges.graphs(self.choice) for edges in edge_lists_in(file, reader)]
            if name.suffix.lower() == ".mtx" or file.start(14) == b"%%MatrixMarket":
                return [matrices_in(file, MARKET, self.choice)]
            if file.kind in ARRAYS:
                return [matrices_in(file, file.kind, self.choice)]
            if file.start(20).startswith((b"# Created by Octave", b"Octave-1-")):
                raise InputError(f"{file} is in Octave's own format; save it with -v7")
            return [graphs_in_table(file, self.choice)]


def checked_graphs(given: Floats, source: str) -> Floats:
    """Check one adjacency matrix or a stack of them, and drop the loops from a node to itself."""
    if given.ndim not in (2, 3) or given.shape[-1] != given.shape[-2] or not given.size:
        raise InputError(f"{source}: a graph must be a square matrix, not of shape {given.shape}")
    if given.shape[-1] < _LEAST_NODES:
        raise InputError(f"{source}: a graph must have at least {_LEAST_NODES} nodes")
    if not np.isfinite(given).all() or (graphs := without_diagonal(given)).min() < 0:
        raise InputError(f"{source}: the weights of a graph must be finite, and at least 0")
    if not np.allclose(graphs, transposed(graphs), rtol=1e-6, atol=0):
        raise InputError(f"{source}: the matrix is not symmetric, and graphs here are undirected")
    return (graphs + transposed(graphs)) / 2


def _undirected(graphs: Labelled, source: str) -> Floats:
    """Check a stack of graphs. A list may give each edge in one direction or in both."""
    given, mirrored = graphs.values, transposed(graphs.values)
    if not graphs.is_by_edges:
        return checked_graphs(given, source)
    for _, *ends in np.argwhere((given != mirrored) & (given * mirrored != 0)):
        edge = " – ".join((graphs.nodes or ())[end] for end in ends)
        raise InputError(f"{source}: the edge {edge} has two different weights")
    return checked_graphs(np.where(given != 0, given, mirrored), source)


def _names(graphs: Labelled) -> set[str]:
    """Nodes that are numbered from 0 or from 1, or have no labels, go by their positions."""
    if not graphs.is_numbered:
        return set(graphs.nodes or ())
    return set(numbered(graphs.values.shape[-1]))


def read_graphs(
    files: Sequence[GraphFile], checked: Callable[[Labelled, str], Floats] = _undirected
) -> Labelled:
    """Return the (K, N, N) graphs of these files, in the order of the first one's nodes. A file's
    only graph has its name."""
    found = [(file.path, graphs) for file in files for graphs in file.read()]
    if not found:
        raise InputError(f"{files[0].path} has no graph")
    (first_path, first), stacks, names = found[0], [], list[str]()
    for path, graphs in found:
        if odd := sorted(_names(graphs) ^ _names(first)):
            which = f"{first_path} and {path}" if path != first_path else f"the graphs of {path}"
            raise InputError(f"only one of {which} has the nodes {some_of(odd, 4)}")
        graphs = graphs._replace(values=checked(graphs, str(path)))
        stacks.append(graphs.on_nodes_of(first))
        names += graphs.names or [unpacked_name(path).stem]
        if not stacks[-1].any(axis=(1, 2)).all():
            raise InputError(f"{path} has a graph without edges")
    check_size(str(first_path), first.values.shape[-1], sum(map(len, stacks)))
    whole = np.concatenate(stacks)
    return Labelled(whole, first.nodes, names=tuple(names) if len(set(names)) == len(whole) else ())
