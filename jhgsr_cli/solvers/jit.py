"""Compilation of the kernels, and where the machine code is kept.

numba checks only a function's own file before it reuses cached code, so a kernel would keep a
stale copy of a helper from another file. The cache folder is therefore named after the whole
solver source, and after the CPU, because one home folder often serves several kinds of node.
"""

import atexit
import hashlib
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything in LLVM's "fast" except the assumption that NaN and infinity never occur.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield platformdirs.user_cache_path("jhgsr") / "kernels"
    if sys.platform != "win32":
        # Cached code is executed, so a folder under /tmp must be ours and closed to others.
        private = Path(tempfile.gettempdir()) / f"jhgsr-kernels-{os.getuid()}"
        try:
            private.mkdir(mode=0o700, exist_ok=True)
            found = private.lstat()
        except OSError:
            return
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o77:
            yield private


@cache
def cache_folder() -> Path:
    """The first writable place for this source's machine code on this CPU."""
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.binding.get_host_cpu_name()}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    for root in _cache_roots():
        folder = root / digest.hexdigest()[:16]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    throwaway = tempfile.mkdtemp(prefix="jhgsr-kernels-")
    atexit.register(shutil.rmtree, throwaway, ignore_errors=True)
    return Path(throwaway)


def is_cold() -> bool:
    """Whether the first solve will have to compile."""
    return not any(cache_folder().rglob("*.nbc"))


def _compile(function: Function, **options: bool | str) -> Function:
    return cast(
        Function,
        numba.njit(fastmath=_FAST_MATH, error_model="numpy", no_cfunc_wrapper=True, **options)(
            function
        ),
    )


def entry_kernel(function: Function) -> Function:
    """A kernel that Python calls. It is compiled on first use and kept on disk with its callees."""
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder())
    try:
        return _compile(function, cache=True, nogil=True)
    finally:
        config.CACHE_DIR = before


def allocating_kernel(function: Function) -> Function:
    """A `kernel` that may create arrays."""
    return _compile(function, no_cpython_wrapper=True, _nrt=True)


def kernel(function: Function) -> Function:
    """A function that only compiled code may call, and that creates no array.

    It has no reference counting, whose atomic operations on every array view would cost as much
    as the arithmetic on small graphs, and no Python wrapper to compile.
    """
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


def inlined_kernel(function: Function) -> Function:
    """A `kernel` that mostly calls others. numba optimises a callee again at every level of
    nesting, so merging these into their one caller saves a quarter of the compile time."""
    return _compile(function, no_cpython_wrapper=True, inline="always")
