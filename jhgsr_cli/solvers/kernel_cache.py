"""Where the kernels' machine code is kept, and whether it is whole.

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
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite.binding
import numba
import platformdirs

from jhgsr_cli.support.files import write_files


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


class Seal:
    """A checksum of one kernel's files. numba keeps none, and runs whatever code it finds."""

    def __init__(self, name: str) -> None:
        self._name, self._path = name, cache_folder() / f"{name}.sha256"

    def _files(self) -> list[Path]:
        return sorted(cache_folder().rglob(f"{self._name}-*.nb[ci]"))

    def _digest(self) -> bytes:
        return hashlib.sha256(b"".join(map(Path.read_bytes, self._files()))).hexdigest().encode()

    def renew(self) -> None:
        with suppress(OSError):
            write_files({self._path: self._digest()})

    def discard_unless_intact(self) -> None:
        with suppress(OSError):
            if self._path.read_bytes() == self._digest():
                return
        for path in self._files():
            with suppress(OSError):
                path.unlink()
