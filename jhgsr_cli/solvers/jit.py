"""Compilation of the kernels."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba

from jhgsr_cli.solvers.kernel_cache import Seal, cache_folder
from jhgsr_cli.support.errors import InputError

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


def entry_kernel(function: Function) -> Function:
    """A kernel that Python calls. It is compiled on first use and kept on disk with its callees.

    Damaged files are discarded, and a cache that cannot be read or written is done without.
    """
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder())
    try:
        compiled: Any = _compile(function, cache=True, nogil=True)
    except RuntimeError:  # numba found no folder to write in
        compiled = _compile(function, nogil=True)
    finally:
        config.CACHE_DIR = before
    seal = Seal(f"{function.__module__.rpartition('.')[2]}.{function.__name__}")

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is function:
            raise InputError("the solvers exist only as compiled code; unset NUMBA_DISABLE_JIT")
        if not (known := len(compiled.overloads)):
            seal.discard_unless_intact()
        try:
            result = compiled(*arguments)
        except OSError:  # the cache's, since kernels touch no file
            if len(compiled.overloads) == known:
                compiled = _compile(function, nogil=True)
            return compiled(*arguments)
        if len(compiled.overloads) > known and compiled.stats.cache_misses:
            seal.renew()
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
