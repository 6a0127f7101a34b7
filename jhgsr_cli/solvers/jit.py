"""Compiling the kernels with numba, and keeping their machine code on disk."""

import hashlib
import os
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import platformdirs

from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.files import write_files

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything in LLVM's "fast" except the assumption that NaN and infinity never occur.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_UNDOCUMENTED = ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper")  # they only save time


def _is_offered(option: str) -> bool:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, option)


def _compile(function: Function, **options: bool | str) -> Function:
    wanted = options | {"no_cfunc_wrapper": True}
    usable = {k: v for k, v in wanted.items() if k not in _UNDOCUMENTED or _is_offered(k)}
    return cast(Function, numba.njit(fastmath=_FAST_MATH, error_model="numpy", **usable)(function))


@cache
def cache_folder() -> Path | None:
    """Return the first writable place for the machine code, if there is one.

    numba checks only a function's own file before it reuses cached code, so a kernel would keep a
    stale copy of a helper from another file. The folder is therefore named after the whole solver
    source. It is named after the CPU too, since two kinds of node that compile at once in a shared
    folder can give their code the same file name.
    """
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.binding.get_host_cpu_name()}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    own = platformdirs.PlatformDirs("jhgsr", ensure_exists=True)
    # Cached code is executed. platformdirs refuses a runtime folder that others could write in.
    for root in (
        lambda: Path(os.environ.get("NUMBA_CACHE_DIR") or own.user_cache_path / "kernels"),
        lambda: own.user_cache_path / "kernels",
        lambda: own.user_runtime_path / "kernels",
    ):
        with suppress(OSError), warnings.catch_warnings(action="ignore"):
            (folder := root() / digest.hexdigest()[:16]).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _cached(pattern: str) -> list[Path]:
    return sorted(folder.rglob(pattern)) if (folder := cache_folder()) else []


def is_cold() -> bool:
    """Tell whether the first solve will have to compile."""
    return not _cached("*.nbc")


def _checksum(name: str) -> bytes:
    """Return a checksum of one kernel's files. numba keeps none, and runs whatever it finds."""
    content = b"".join(map(Path.read_bytes, _cached(f"{name}-*.nb[ci]")))
    return hashlib.sha256(content).hexdigest().encode()


def _discard_if_damaged(name: str) -> None:
    with suppress(OSError):
        if [path.read_bytes() for path in _cached(f"{name}.sha256")] != [_checksum(name)]:
            for path in _cached(f"{name}-*.nb[ci]"):
                path.unlink(missing_ok=True)


def entry_kernel(function: Function) -> Function:
    """A kernel that Python calls. It is compiled on first use and kept on disk with its callees.

    Damaged files are discarded, and a cache that cannot be read or written is done without.
    """
    config: Any = numba.config
    folder, name = cache_folder(), f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
    before, config.CACHE_DIR = config.CACHE_DIR, str(folder)  # for no other package's kernels
    try:
        compiled: Any = _compile(function, cache=bool(folder), nogil=True)
    finally:
        config.CACHE_DIR = before

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is function:
            raise InputError("the solvers exist only as compiled code; unset NUMBA_DISABLE_JIT")
        if not (known := len(compiled.overloads)):
            _discard_if_damaged(name)
        try:
            result = compiled(*arguments)
        except OSError:  # the cache's, since kernels touch no file
            if len(compiled.overloads) == known:
                compiled = _compile(function, nogil=True)
            return compiled(*arguments)
        if folder and len(compiled.overloads) > known and compiled.stats.cache_misses:
            with suppress(OSError):
                write_files({folder / f"{name}.sha256": _checksum(name)})
        return result

    return cast(Function, call)


def allocating_kernel(function: Function) -> Function:
    """A `kernel` that may create arrays."""
    return _compile(function, no_cpython_wrapper=True, _nrt=True)


def kernel(function: Function) -> Function:
    """A function that only compiled code may call, and that creates no array.

    It has no reference counting, whose atomic operations on every array view would cost as much
    as the arithmetic on small graphs, and no Python wrapper to compile.
    """
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


def small_kernel(function: Function) -> Function:
    """A `kernel` whose work is less than that of a call, which passes each array as seven words."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def inlined_kernel(function: Function) -> Function:
    """A `kernel` that mostly calls others. numba optimises a callee again at every level of
    nesting, so merging these into their one caller saves a quarter of the compile time."""
    return _compile(function, no_cpython_wrapper=True, inline="always")
