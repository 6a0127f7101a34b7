"""From the variables of NumPy and MATLAB files to tables. Sizes are checked before loading."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from jhgsr_cli.observations.nodes import numbered
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.formats.variables import variables
from jhgsr_cli.reading.names import clean_name
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.table import Table, numbered_blocks
from jhgsr_cli.support.checks import check_size
from jhgsr_cli.support.errors import InputError

ARRAYS = "npy", "npz", "mat"  # the kinds of file
MOST_VALUES = 500_000_000  # in one variable of an npz or mat file; npy files are mapped
_BLOCK_VALUES, _LEAST_ROWS = 1_000_000, 50
_LONGEST_LIST = 100_000  # of names or of graphs


def texts_in(array: Any) -> list[str] | None:
    """Return the strings of a text array or of a MATLAB cell array of text, and None for any other
    array."""
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "USO":
        return None
    if array.dtype.kind == "O":
        if not all(
            isinstance(cell, np.ndarray) and cell.dtype.kind == "U" and cell.size == 1
            for cell in array.flat
        ):
            return None
        array = np.array([cell.item() for cell in array.flat])
    return [clean_name(text) for text in array.astype(str).flat]


def _is_cell_of_matrices(array: Any) -> bool:
    return getattr(array, "dtype", None) == "O" and all(np.ndim(cell) > 1 for cell in array.flat)


def _source(file: UserFile, variable: str) -> str:
    return str(file) + f", variable {variable!r}" * (file.kind != "npy")


def _load(
    file: UserFile, options: ReadOptions
) -> tuple[dict[str, Any], list[list[str]], list[str]]:
    """Return the chosen numeric variables, every list of strings that could name the nodes, and the
    names of the objects that were passed over."""
    held, kind = variables(file), file.kind
    objects = [name for name, variable in held.items() if variable.load is None]

    def load(name: str) -> Any:
        shape, loader = held[name]
        if loader is None:
            raise InputError(f"{file}: {name!r} holds objects, which are never loaded")
        if kind != "npy" and math.prod(shape) > MOST_VALUES:
            raise InputError(
                f"{file}: {name!r} has more than {MOST_VALUES:,} values; save it as npy or CSV"
            )
        return loader()

    flat = [
        n for n, v in held.items() if n not in objects and sum(size > 1 for size in v.shape) < 2
    ]
    small = {name: load(name) for name in flat if math.prod(held[name].shape) <= _LONGEST_LIST}
    lists = {name: texts for name, array in small.items() if (texts := texts_in(array)) is not None}
    usable = (
        [
            name
            for name in held
            if name not in objects and (name not in flat or _is_cell_of_matrices(small.get(name)))
        ]
        or [name for name in flat if name not in lists]
        or objects
    )
    chosen = list(options.parts) if options.parts and kind != "npy" else usable
    if not chosen or not set(chosen) <= set(held) or (len(usable) > 1 and not options.parts):
        raise InputError(
            f"{file} holds {', '.join(held) or 'nothing'}; choose with --variable, once for "
            "each graph"
        )
    for name in chosen if not options.columns else ():
        if len(shape := held[name].shape) in (2, 3) and name not in small:
            # A stack of covariances has the nodes on its middle axis, wherever its graphs are.
            rows, columns = shape[:2] if kind == "mat" else shape[-2:]
            width = shape[1] if options.covariance else rows if options.transpose else columns
            check_size(_source(file, name), width - len(options.ignored), 1, options.too_many_hint)
    arrays = {name: small[name] if name in small else load(name) for name in chosen}
    return arrays, list(lists.values()), objects


def _matrices(source: str, array: Any, matlab: bool, covariance: bool) -> list[Any]:
    """Split a variable into its graphs' matrices. They are on its first axis, or in MATLAB on its
    last, or they are its cells."""
    if matlab and isinstance(array, np.ndarray) and array.dtype.kind == "O":
        return [
            matrix for cell in array.flat for matrix in _matrices(source, cell, matlab, covariance)
        ]
    if (
        not isinstance(array, np.ndarray)
        or array.dtype.kind not in "fiub"
        or len(array.shape) not in (2, 3)
    ):
        raise InputError(f"{source}: expected a full matrix of real numbers, or a stack of them")
    if len(array.shape) == 2:
        return [array]
    first, middle, last = array.shape
    on_last = first == middle if covariance and first != last else matlab
    check_size(source, 0, last if on_last else first)
    return list(array.transpose(2, 0, 1) if on_last else array)


def matrix_table(source: str, name: str, matrix: Any, names: list[str] | None = None) -> Table:
    count, width = matrix.shape
    step = max(_LEAST_ROWS, _BLOCK_VALUES // max(width, 1))
    batches = (list(np.array(matrix[n : n + step], float).T) for n in range(0, count, step))
    blocks = numbered_blocks(batches)
    return Table(source, name, names or numbered(width), blocks, named=bool(names), declared={})


def array_tables(file: UserFile, options: ReadOptions) -> Iterator[Table]:
    """Yield a table for each matrix. A list of as many strings as it has columns names those."""
    with file.read_as(file.kind):
        arrays, lists, objects = _load(file, options)
    count = 0
    for variable, array in arrays.items():
        source, stem = _source(file, variable), file.name + f"-{variable}" * (len(arrays) > 1)
        matrices = _matrices(source, array, file.kind == "mat", options.covariance)
        matrices = [matrix.T if options.transpose else matrix for matrix in matrices]
        count += len(matrices)
        if matrices and not options.columns:
            width = min(matrix.shape[1] for matrix in matrices)
            check_size(source, width - len(options.ignored), count, options.too_many_hint)
        for number, matrix in enumerate(matrices, 1):
            several = len(matrices) > 1
            where, name = source + f", matrix {number}" * several, stem + f"-{number}" * several
            fitting = [texts for texts in lists if len(texts) == matrix.shape[1]]
            table = matrix_table(where, name, matrix, fitting[0] if len(fitting) == 1 else None)
            notes = [f"passed over the objects in {', '.join(objects)}"] * bool(objects)
            yield replace(table, transposed=options.transpose, notes=notes)
