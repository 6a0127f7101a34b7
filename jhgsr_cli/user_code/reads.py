"""What a user's function has really read, by which a stored trial knows whether it still holds.

A *read* is a name and a digest. The name is the path of a file, the path of a folder whose entries
were listed, or stands for a whole installed package. Python's audit hooks report them from within
the function's process.
"""

import hashlib
import importlib.util
import os
import site
import sys
import sysconfig
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from jhgsr_cli.user_code.sources import Sources

Reads = frozenset[tuple[str, str]]
PACKAGE = "the package "  # begins the name of an installed one, which may lie anywhere on a worker
_ABSENT, _CHANGED = "absent", "changed while in use"
STANDARD_LIBRARY = sysconfig.get_path("stdlib")
INSTALLED = (*site.getsitepackages(), site.getusersitepackages())  # the folders of packages
# Python itself, this process's own code, and what the system reports of its state.
_NO_INPUTS = (STANDARD_LIBRARY, str(Path(__file__).parent), "/proc", "/sys", "/dev")
_recorded: ContextVar[set[tuple[str, str]]] = ContextVar("reads")


def digest_of(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


def digest_of_package(name: str) -> str | None:
    """Return a digest of an installed package's Python files, or None if there is no such one."""
    if (spec := importlib.util.find_spec(name)) is None:
        return None
    folders = map(Path, spec.submodule_search_locations or ())
    files = [path for folder in folders for path in sorted(folder.rglob("*.py"))]
    return digest_of(
        path.read_bytes() for path in files or [Path(spec.origin or "")] if path.is_file()
    )


def current_digest(name: str) -> str:
    """Return the digest that a read of this name would have now."""
    with suppress(OSError, ValueError):
        if name.startswith(PACKAGE):
            return digest_of_package(name.removeprefix(PACKAGE)) or _ABSENT
        if (path := Path(name)).is_dir():
            return digest_of(sorted(os.fsencode(entry.name) for entry in path.iterdir()))
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return _ABSENT


@contextmanager
def recording() -> Iterator[set[tuple[str, str]]]:
    """Give a set that collects the reads of all functions that this thread calls meanwhile."""
    token = _recorded.set(found := set[tuple[str, str]]())
    try:
        yield found
    finally:
        _recorded.reset(token)


def record(reads: Reads) -> None:
    _recorded.get(set()).update(reads)


def _stamp(path: Path) -> tuple[int, int] | None:
    """Return a file's time of change and its size, or None if there is no file."""
    with suppress(OSError, ValueError):
        return (status := path.stat()).st_mtime_ns, status.st_size
    return None


@cache
def _digest_at(name: str, stamp: tuple[int, int] | None) -> str:
    return current_digest(name)


class Watcher:
    """Collects the reads of a function's process. They add up over the calls, since what one call
    has loaded serves the later ones. A file that a call has itself produced is no input."""

    def __init__(self, sources: Sources | None, copies: Path) -> None:
        """The `sources` need no watching, since they are part of the function's digest. They may be
        run from the folder `copies`."""
        self._sources, self._copies = sources, copies
        self._reads = set[tuple[str, str]]()
        self.begin()

    def begin(self) -> None:
        self._start, self._written = time.time_ns(), set[Path]()
        self._opened: dict[Path, tuple[int, int] | None] = {}
        self._passed_on: dict[Path, tuple[int, int] | None] = {}

    def _is_new(self, stamp: tuple[int, int] | None) -> bool:
        return stamp is not None and self._start <= stamp[0] <= time.time_ns()

    def opens(self, path: Path) -> None:
        if path.parent.name == "__pycache__":  # Python looks there first, for every source file
            path = path.parents[1] / (path.name.partition(".")[0] + ".py")
        if path not in self._written and not self._is_new(stamp := _stamp(path)):
            self._opened.setdefault(path, stamp)

    def passes_on(self, path: Path) -> None:
        """Note a file that another program may read. If it then changes, it was an output."""
        if path not in self._written and (stamp := _stamp(path)) and not self._is_new(stamp):
            self._passed_on.setdefault(path, stamp)

    def audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Take an event of https://docs.python.org/3/library/audit_events.html."""
        if event == "open":
            for path in _paths(arguments[0]):
                if arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
                    self._written.add(path)
                elif not os.path.isdir(path):  # noqa: PTH112  (which raises nothing)
                    self.opens(path)
        elif event == "import":  # which names a file only for a compiled module
            for path in _paths(arguments[1]):
                self.opens(path)
        elif event in ("os.listdir", "os.scandir"):
            if "importlib" not in sys._getframe(1).f_code.co_filename:  # it lists all of sys.path
                for path in _paths(arguments[0] or "."):
                    self.opens(path)
        elif event in ("subprocess.Popen", "os.system", "ctypes.dlopen"):
            command = arguments[1 if event == "subprocess.Popen" else 0]
            folder = event == "subprocess.Popen" and arguments[2]
            for path in _named_in(command, folder or "."):
                self.passes_on(path)

    def _read_of(self, path: Path, stamp: tuple[int, int] | None) -> Iterator[tuple[str, str]]:
        if root := next(filter(path.is_relative_to, INSTALLED), None):
            package = "".join(path.relative_to(root).parts[:1]).partition(".")[0]
            if package.isidentifier():
                yield PACKAGE + package, _digest_at(PACKAGE + package, None)
        elif not any(map(path.is_relative_to, _NO_INPUTS)):
            digest = _digest_at(str(path), stamp) if _stamp(path) == stamp else _CHANGED
            if self._sources and path.is_relative_to(self._copies):
                path = self._sources.folder / path.relative_to(self._copies)
            if not (self._sources and self._sources.has(path, digest)):
                yield str(path), digest

    def end(self) -> Reads:
        """Return all reads so far. The digests are taken here, and so are not timed."""
        unchanged = {path: was for path, was in self._passed_on.items() if _stamp(path) == was}
        for path, stamp in (unchanged | self._opened).items():
            self._reads.update(self._read_of(path, stamp))
        return frozenset(self._reads)


def _paths(given: Any, folder: Any = ".") -> list[Path]:
    """Return an event's argument as an absolute path, unless it is none, such as a descriptor."""
    if not isinstance(given, str | bytes | os.PathLike):
        return []
    return [Path(os.fsdecode(folder), os.fsdecode(given)).absolute()]


def _named_in(command: Any, folder: Any) -> list[Path]:
    """Return the files that a command names, such as the script in `Rscript solver.R`."""
    parts = command if isinstance(command, list | tuple) else [command]
    texts = [os.fsdecode(part) for part in parts if _paths(part)]
    words = {*texts, *(word.strip("'\"") for text in texts for word in text.split())}
    return [path for word in words for path in _paths(word, folder) if os.path.isfile(path)]  # noqa: PTH113
