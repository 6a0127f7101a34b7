"""From the variables of NumPy and MATLAB files to tables. Sizes are checked before loading."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from jhgsr_cli.observations.nodes import numbered
from jhgsr_cli.reading.formats.npy import StoredArray
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.reading.formats.variables import variables
from jhgsr_cli.reading.layout.header import clean_name
from jhgsr_cli.reading.layout.orientation import too_many_hint
from jhgsr_cli.reading.names import places_of
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.tables.table import Block, Table
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.limits import check_size

MOST_VALUES = 500_000_000  # in one variable of an npz or mat file; npy files are streamed
_BLOCK_VALUES = 1_000_000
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


def _source(file: UserFile, kind: str, variable: str) -> str:
    return str(file) + f", variable {variable!r}" * (kind != "npy")


def _load(
    file: UserFile, kind: str, options: ReadOptions
) -> tuple[dict[str, Any], list[list[str]], list[str]]:
    """Return the chosen numeric variables, every list of strings that could name the nodes, and the
    names of the objects that were passed over."""
    held = variables(file, kind)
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
            hint = too_many_hint(options.transpose)
            check_size(_source(file, kind, name), width - len(options.ignored), hint=hint)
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
        not isinstance(array, np.ndarray | StoredArray)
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


def _table(
    source: str, name: str, matrix: Any, lists: list[list[str]], options: ReadOptions
) -> Table:
    matrix = matrix.transpose(1, 0) if options.transpose else matrix
    count, width = matrix.shape
    if options.covariance and count != width:
        raise InputError(f"{source}: a covariance must be square, and this is {count} × {width}")
    fitting = [texts for texts in lists if len(texts) == width]
    named = len(fitting) == 1
    if not options.columns:
        check_size(source, width - len(options.ignored), hint=too_many_hint(options.transpose))
    names = fitting[0] if named else numbered(width)
    ignored = places_of(source, options.ignore, names, "--ignore")
    places = [
        p
        for p in places_of(source, options.columns, names, "--columns") or range(width)
        if p not in ignored
    ]
    first, second = ("column", "row") if options.transpose else ("row", "column")

    def blocks() -> Iterator[Block]:
        if options.covariance:
            yield Block.unlabelled(matrix[:, places][places].astype(float))
            return
        step = max(1, _BLOCK_VALUES // max(width, 1))
        for start in range(0, count, step):
            values = np.asarray(matrix[start : start + step, places], dtype=float)
            yield Block.unlabelled(values, start + 1)

    return Table(
        source,
        name,
        tuple(names[p] for p in places),
        named,
        blocks(),
        lambda number, node: f"{source}, {first} {number}, {second} {node!r}",
        first,
        columns_set_aside={names[p]: "--ignore" for p in ignored},
    )


def array_tables(file: UserFile, kind: str, options: ReadOptions) -> Iterator[Table]:
    for option in ("long", "group-by", "subject", "adjust", "time", "table"):
        if getattr(options, option.replace("-", "_")):
            raise InputError(f"{file}: --{option} needs a table, such as CSV or xlsx")
    try:
        arrays, lists, objects = _load(file, kind, options)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the readers raise many kinds on damaged files
        raise InputError(f"{file}: cannot be read as {kind}: {error}") from None
    notes = (f"passed over the objects in {', '.join(objects)}",) if objects else ()
    count = 0
    for variable, array in arrays.items():
        source = _source(file, kind, variable)
        stem = file.name + f"-{variable}" * (len(arrays) > 1)
        matrices = _matrices(source, array, kind == "mat", options.covariance)
        count += len(matrices)
        if matrices and not options.columns:
            width = min(matrix.shape[0 if options.transpose else 1] for matrix in matrices)
            check_size(
                source, width - len(options.ignored), count, too_many_hint(options.transpose)
            )
        for number, matrix in enumerate(matrices, 1):
            several = len(matrices) > 1
            where, name = source + f", matrix {number}" * several, stem + f"-{number}" * several
            yield replace(_table(where, name, matrix, lists, options), notes=notes)
