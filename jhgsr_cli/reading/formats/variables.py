"""What npy, npz and mat files hold. Nothing is unpickled, and only what is asked for is read."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from jhgsr_cli.reading.formats.user_file import UserFile

_MATLAB_NUMBERS = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_MATLAB_PLAIN = _MATLAB_NUMBERS | {"char", "cell"}


class Variable(NamedTuple):
    shape: tuple[int, ...]
    load: Callable[[], Any] | None  # None for an object of Python's or MATLAB's


_OBJECT = Variable((), None)


def _of_npy(content: IO[bytes], load: Callable[[], Any]) -> Variable:
    npy = np.lib.format
    is_old = npy.read_magic(content) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(content)
    return _OBJECT if dtype.hasobject else Variable(shape, load)


def _npz(file: UserFile) -> Iterator[tuple[str, Variable]]:
    def load(name: str) -> Any:
        with np.load(file.path, allow_pickle=False) as archive:
            return archive[name]

    with zipfile.ZipFile(file.path) as archive:
        for member in filter(lambda name: name.endswith(".npy"), archive.namelist()):
            with archive.open(member) as content:
                yield member.removesuffix(".npy"), _of_npy(content, partial(load, member))


def _mat(file: UserFile) -> Iterator[tuple[str, Variable]]:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import varmats_from_mat

    def load(name: str) -> Any:
        return loadmat(file.path, variable_names=[name], appendmat=False)[name]

    try:
        listed = whosmat(file.path, appendmat=False)
    except TypeError:  # at an instance of a class, such as a table; so list each variable alone
        listed = []
        with file.path.open("rb") as content:
            for _, alone in varmats_from_mat(content):
                with suppress(TypeError):
                    listed += whosmat(alone)
    for name, shape, kind in listed:
        if not name.startswith("__"):
            yield name, Variable(shape, partial(load, name)) if kind in _MATLAB_PLAIN else _OBJECT


def _hdf5_kind(item: Any) -> str:
    """Return an item's MATLAB class if it is an array that lies in this file, and else ""."""
    if not hasattr(item, "shape") or item.external or item.is_virtual:
        return ""
    kind = item.attrs.get("MATLAB_class", "")
    return str(kind.decode() if isinstance(kind, bytes) else kind)


def _hdf5_value(file: UserFile, item: Any, in_cell: bool = False) -> Any:
    """Return an item as `loadmat` would give it. HDF5 has MATLAB's axes in reverse."""
    kind = _hdf5_kind(item)
    if kind not in _MATLAB_PLAIN or item.attrs.get("MATLAB_empty") or (in_cell and kind == "cell"):
        return None
    file.check_unpacked_size(item.nbytes)
    array = item[()].T
    if kind == "char":
        return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in array])
    if kind != "cell":
        return array
    cells = np.empty(array.shape, dtype=object)
    file.check_unpacked_size(sum(getattr(item.file[r], "nbytes", 0) for r in array.flat))
    for place, reference in np.ndenumerate(array):
        cells[place] = _hdf5_value(file, item.file[reference], in_cell=True)
    return cells


def _mat_73(file: UserFile) -> Iterator[tuple[str, Variable]]:
    h5py = file.library("h5py", "MATLAB's v7.3 format")

    def load(name: str) -> Any:
        with h5py.File(file.path, "r") as content:
            return _hdf5_value(file, content[name])

    with h5py.File(file.path, "r") as content:
        for name in content:
            if name.startswith("#") or not isinstance(
                content.get(name, getlink=True), h5py.HardLink
            ):
                continue
            if (kind := _hdf5_kind(content[name])) in _MATLAB_PLAIN:
                shape = content[name].shape[::-1]
                yield name, Variable(shape[:1] if kind == "char" else shape, partial(load, name))
            else:
                yield name, _OBJECT


def is_mat_73(file: UserFile) -> bool:
    return file.start(10) == b"MATLAB 7.3"


def variables(file: UserFile) -> dict[str, Variable]:
    if file.kind == "npy":
        with file.path.open("rb") as content:
            return {file.name: _of_npy(content, partial(np.load, file.path, mmap_mode="r"))}
    if file.kind == "npz":
        return dict(_npz(file))
    return dict(_mat_73(file) if is_mat_73(file) else _mat(file))
