"""NumPy and MATLAB files. Nothing is ever unpickled, and sizes are checked before loading."""

import math
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.errors import InputError
from jhgsr_cli.inputs.columns import places_of, too_many_hint
from jhgsr_cli.inputs.header import clean_name
from jhgsr_cli.inputs.loaded import EMPTY_CELL, Loaded, Signals
from jhgsr_cli.inputs.options import ReadOptions
from jhgsr_cli.observations.limits import check_size
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.nodes import numbered

MOST_VALUES = 500_000_000  # in one variable of an npz or mat file; npy files are mapped instead
_BLOCK_VALUES = 4_000_000


class Variable(NamedTuple):
    shape: tuple[int, ...]
    load: Callable[[], Any]


def array_format(path: Path) -> str | None:
    with path.open("rb") as file:
        magic = file.read(10)
    if magic == b"MATLAB 7.3":
        raise InputError(f"{path}: MATLAB's v7.3 format is not read; save it with -v7")
    if magic[:1] == b"\x80" and magic[1:2] in b"\x02\x03\x04\x05":
        raise InputError(f"{path}: a pickle, which is never loaded; save it as npy or CSV")
    for start, name in ((b"\x93NUMPY", "npy"), (b"PK\x03\x04", "npz"), (b"MATLAB 5", "mat")):
        if magic.startswith(start):
            return name
    return "mat" if path.suffix.lower() == ".mat" and b"\0" in magic else None


def _variables(path: Path, kind: str) -> dict[str, Variable]:
    if kind == "npy":
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
        return {path.stem: Variable(mapped.shape, lambda: mapped)}
    if kind == "mat":
        from scipy.io import loadmat, whosmat

        def from_mat(name: str) -> Callable[[], Any]:
            return lambda: loadmat(path, variable_names=[name])[name]

        return {name: Variable(shape, from_mat(name)) for name, shape, _ in whosmat(path)}

    def from_npz(name: str) -> Callable[[], Any]:
        def load() -> Any:
            with np.load(path, allow_pickle=False) as archive:
                return archive[name]

        return load

    variables = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            with archive.open(member) as file:
                old = np.lib.format.read_magic(file) == (1, 0)
                shape = (
                    np.lib.format.read_array_header_1_0
                    if old
                    else np.lib.format.read_array_header_2_0
                )(file)[0]
            variables[member.removesuffix(".npy")] = Variable(shape, from_npz(member))
    return variables


def _texts(array: Any) -> list[str] | None:
    """The strings of a text array or of a MATLAB cell array of text."""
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


def _load(path: Path, kind: str, options: ReadOptions) -> tuple[dict[str, Any], list[list[str]]]:
    """The chosen numeric variables, and every list of strings that could name the nodes."""
    variables = _variables(path, kind)
    for name, variable in variables.items():
        if kind != "npy" and math.prod(variable.shape) > MOST_VALUES:
            raise InputError(
                f"{path}: {name!r} has more than {MOST_VALUES:,} values; save it as npy or CSV"
            )
    small = {name: v.load() for name, v in variables.items() if sum(n > 1 for n in v.shape) < 2}
    lists = {name: texts for name, array in small.items() if (texts := _texts(array)) is not None}
    cells = [
        name
        for name, array in small.items()
        if name not in lists and getattr(array, "dtype", None) == "O"
    ]
    usable = [name for name in variables if name not in small or name in cells] or [
        n for n in small if n not in lists
    ]
    chosen = list(options.parts) if options.parts and kind != "npy" else usable
    if not chosen or not set(chosen) <= set(variables) or (len(usable) > 1 and not options.parts):
        raise InputError(
            f"{path} holds {', '.join(variables) or 'nothing'}; choose with --variable, once for "
            "each graph"
        )
    return {
        name: small[name] if name in small else variables[name].load() for name in chosen
    }, list(lists.values())


def _matrices(source: str, array: Any, matlab: bool, covariance: bool) -> list[Any]:
    """A stack's graphs are on its first axis, or in MATLAB on its last, or are its cells."""
    if matlab and isinstance(array, np.ndarray) and array.dtype.kind == "O":
        return [
            matrix for cell in array.flat for matrix in _matrices(source, cell, matlab, covariance)
        ]
    if (
        not isinstance(array, np.ndarray)
        or array.dtype.kind not in "fiub"
        or array.ndim not in (2, 3)
    ):
        raise InputError(f"{source}: expected a full matrix of real numbers, or a stack of them")
    if array.ndim == 2:
        return [array]
    first, middle, last = array.shape
    on_last = first == middle if covariance and first != last else matlab
    check_size(source, 0, last if on_last else first)
    return list(np.moveaxis(array, -1, 0) if on_last else array)


def _read_matrix(
    source: str, name: str, matrix: Any, lists: list[list[str]], options: ReadOptions
) -> Loaded:
    matrix = matrix.T if options.transpose else matrix
    count, width = matrix.shape
    if options.covariance and count != width:
        raise InputError(f"{source}: a covariance must be square, and this is {count} × {width}")
    fitting = [texts for texts in lists if len(texts) == width]
    named = len(fitting) == 1
    if not options.columns:
        check_size(source, width - len(options.ignore), hint=too_many_hint(options.transpose))
    names = fitting[0] if named else numbered(width)
    ignored = places_of(source, options.ignore, names, "--ignore")
    places = [
        p
        for p in places_of(source, options.columns, names, "--columns") or range(width)
        if p not in ignored
    ]
    nodes, set_aside = tuple(names[p] for p in places), {names[p]: "--ignore" for p in ignored}
    if options.covariance:
        return Loaded(
            name,
            Moments(source, nodes, matrix[np.ix_(places, places)].astype(float), None, named),
            set_aside,
        )
    signals, step = Signals(source, nodes, named), max(1, _BLOCK_VALUES // max(width, 1))
    for start in range(0, count, step):
        block = np.asarray(matrix[start : start + step][:, places], dtype=float)
        if (bad := np.isinf(block) if options.drop_missing else ~np.isfinite(block)).any():
            row, column = np.argwhere(bad)[0]
            first, second = ("column", "row") if options.transpose else ("row", "column")
            problem = EMPTY_CELL if np.isnan(block[row, column]) else "infinite"
            raise InputError(
                f"{source}, {first} {start + row + 1}, {second} {nodes[column]!r}: {problem}"
            )
        signals.add(block)
    return Loaded(name, signals.moments(options), set_aside, signals.dropped)


def read_arrays(path: Path, kind: str, options: ReadOptions) -> Iterator[Loaded]:
    if options.group_by:
        raise InputError(f"{path}: --group-by needs a CSV or xlsx table")
    try:
        arrays, lists = _load(path, kind, options)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the readers raise many kinds on damaged files
        reason = (
            "it holds Python objects, which are never loaded" if "bject" in str(error) else error
        )
        raise InputError(f"{path}: cannot be read as {kind}: {reason}") from None
    for variable, array in arrays.items():
        source = str(path) + f", variable {variable!r}" * (kind != "npy")
        stem = path.stem + f"-{variable}" * (len(arrays) > 1)
        matrices = _matrices(source, array, kind == "mat", options.covariance)
        for number, matrix in enumerate(matrices, 1):
            several = len(matrices) > 1
            yield _read_matrix(
                source + f", matrix {number}" * several,
                stem + f"-{number}" * several,
                matrix,
                lists,
                options,
            )
