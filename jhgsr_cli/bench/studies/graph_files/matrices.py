"""Adjacency matrices, full or sparse, in the files of NumPy, SciPy, MATLAB and Matrix Market."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy  # loads scipy.io and scipy.sparse only if they are used

from jhgsr_cli.bench.studies.graph_files.networks import text_of
from jhgsr_cli.reading.formats.arrays import texts_in
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.formats.variables import is_mat_73, variables
from jhgsr_cli.support.checks import check_size
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.labelled import Labelled, labelled
from jhgsr_cli.support.wording import some_of

MARKET = "Matrix Market"
_UNREAD = object()  # in place of a value that we cannot look into, and which may be a graph


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield a MATLAB variable, or the fields of a struct under names such as G.W."""
    if isinstance(value, scipy.io.matlab.MatlabOpaque):  # an instance of a class, such as graph
        yield value.flat[0][0].decode() if name == "None" else name, _UNREAD
    elif isinstance(value, scipy.io.matlab.MatlabFunction) or not value.dtype.names:
        yield name, value
    else:
        for n, one in enumerate(value.flat, 1):
            for field in value.dtype.names:
                yield from _fields(name + f"({n})" * (value.size > 1) + f".{field}", one[field])


def _in_mat(file: UserFile) -> Iterator[tuple[str, Any]]:
    """Load each variable alone, since SciPy fails at a sparse logical matrix that Octave wrote."""
    with file.path.open("rb") as content:
        is_old = scipy.io.matlab.matfile_version(content)[0] == 0  # as -v4 writes
        for name, alone in [("", content)] if is_old else scipy.io.matlab.varmats_from_mat(content):
            try:
                held = scipy.io.loadmat(alone)
            except ValueError:
                if is_old:
                    raise
                yield name, _UNREAD
            else:
                yield from (one for key in held if key[0] != "_" for one in _fields(key, held[key]))


def _contents(file: UserFile, kind: str) -> dict[str, Any]:
    if kind == MARKET:
        content = text_of(file).encode()
        check_size(str(file), max(scipy.io.mminfo(io.BytesIO(content))[:2]))
        return {file.name: scipy.io.mmread(io.BytesIO(content))}
    if kind == "npy":
        return {file.name: np.load(file.path, mmap_mode="r")}
    if kind == "mat" and not is_mat_73(file):
        return dict(_in_mat(file))
    found = variables(file)
    if {"format", "shape", "data"} <= found.keys():
        return {file.name: scipy.sparse.load_npz(file.path)}
    return {name: load() if load else _UNREAD for name, (_, load) in found.items()}


def _squares(value: Any, is_matlab: bool) -> list[Any]:
    """Return the square matrices that a value consists of, or none if it is something else."""
    if not hasattr(value, "dtype"):
        return []
    if value.dtype == object:  # a cell array, which MATLAB counts down its columns
        parts = [_squares(cell, is_matlab) for cell in value.ravel("F")]
        return [matrix for part in parts for matrix in part] if all(parts) else []
    if value.dtype.kind not in "biufc" or value.ndim not in (2, 3):
        return []
    if value.ndim == 3 and value.shape[0] == value.shape[1]:
        value = np.moveaxis(value, -1, 0) if is_matlab or len(value) != value.shape[2] else value
    if value.shape[-1] != value.shape[-2] or value.shape[-1] < 3:
        return []
    return [value] if value.ndim == 2 else list(value)


def _chosen(file: UserFile, held: dict[str, Any], squares: list[str], choice: str) -> str:
    unread = [name for name, value in held.items() if value is _UNREAD]
    candidates = [*squares, *unread]
    if not choice and len(candidates) > 1:
        raise InputError(
            f"{file}: any of {some_of(candidates)} may be the graph; choose one, as in "
            f'"{file}:{candidates[0]}"'
        )
    if (name := choice or "".join(candidates)) in unread:
        raise InputError(
            f"{file}: {name} is of a kind that is not read, such as an object, or a sparse matrix "
            "in the format 7.3; save the adjacency matrix as doubles, with the option -v7"
        )
    if name not in squares:
        wanted = f"square matrix {choice!r}" if choice else "square matrix of 3 nodes or more"
        raise InputError(f"{file} has no {wanted}; it holds {some_of(list(held)) or 'nothing'}")
    return name


def matrices_in(file: UserFile, kind: str, choice: str) -> Labelled:
    """Return a stack of matrices. A list of as many texts as they have nodes names the nodes."""
    with file.read_as(kind):
        held = _contents(file, kind)
    squares = {name: own for name in held if (own := _squares(held[name], kind == "mat"))}
    matrices = squares[_chosen(file, held, list(squares), choice)]
    check_size(str(file), size := max(matrix.shape[0] for matrix in matrices), len(matrices))
    lists = [texts for texts in map(texts_in, held.values()) if texts and len(texts) == size]
    try:
        for matrix in matrices:
            if hasattr(matrix, "check_format"):  # else a damaged index would crash the process
                matrix.check_format()
        values = labelled(matrices).values
        return Labelled.of(values, lists[0]) if len(lists) == 1 else Labelled(values)
    except (InputError, ValueError) as error:
        raise InputError(f"{file} cannot be used: {error}") from None
