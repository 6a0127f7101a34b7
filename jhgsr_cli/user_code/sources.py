"""The files behind a user's function: its own, and the files beside it that it uses.

They are found from the code's text before it runs, and travel with each job, so that a worker needs
no shared file system. `reads.py` watches whatever else the function turns out to read.
"""

import ast
import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

# Of the files that MATLAB finds by their stems alone: functions, and what `load` reads.
_IMPLIED_SUFFIXES = (".m", ".p", ".oct", ".mex", ".mexa64", ".mexmaca64", ".mexw64", ".mat")


@dataclass(frozen=True)
class Sources:
    folder: Path
    files: Mapping[str, bytes]  # by their paths within the folder

    def are_in_place(self) -> bool:
        paths = {self.folder / name: content for name, content in self.files.items()}
        return all(path.is_file() and path.read_bytes() == paths[path] for path in paths)

    def has(self, path: Path, digest: str) -> bool:
        """Tell whether this is one of the files, with the content that has this SHA-256."""
        name = path.relative_to(self.folder).as_posix() if path.is_relative_to(self.folder) else ""
        return name in self.files and hashlib.sha256(self.files[name]).hexdigest() == digest

    def available(self, scratch: Path) -> Path:
        """Return a folder that holds these files. That is their own, unless it is out of reach or
        was edited since the run began."""
        if self.are_in_place():
            return self.folder
        for name, content in self.files.items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_bytes(content)
        return scratch


def python_files(folder: Path, name: str) -> list[Path]:
    """Return the files of the module or package of this name in the folder, if there is one."""
    package = sorted((folder / name).rglob("*.py")) if (folder / name).is_dir() else []
    return [path for path in (folder / f"{name}.py", *package) if path.is_file()]


def _imported(folder: Path, content: bytes) -> Iterator[Path]:
    try:
        nodes = list(ast.walk(ast.parse(content)))
    except (SyntaxError, ValueError):  # loading the file will report it
        return
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    for name in names:
        yield from python_files(folder, name.partition(".")[0])


def _without_comments(content: bytes) -> str:
    return re.sub(r"(?m)^\s*[%#].*", "", content.decode(errors="replace"))


def _words(code: str) -> set[str]:
    """Return the names that MATLAB code can reach. A folder `private` need not be named."""
    return {"private", *re.findall(r"\w+", code)}


def _called(folder: Path, content: bytes) -> Iterator[Path]:
    """Find the MATLAB files that the code names, and those in the subfolders that it names."""
    words = _words(_without_comments(content))
    for path in folder.iterdir():
        if path.is_dir() and path.name.lstrip("+@") in words:
            yield from path.rglob("*.m")
        elif path.suffix == ".m" and path.stem in words:
            yield path


def _closure(
    folder: Path, waiting: list[Path], used_by: Callable[[Path, bytes], Iterator[Path]]
) -> Sources:
    files: dict[str, bytes] = {}
    while waiting:
        path = waiting.pop()
        if (name := path.relative_to(folder).as_posix()) not in files and path.is_file():
            files[name] = path.read_bytes()
            waiting += used_by(folder, files[name])
    return Sources(folder, dict(sorted(files.items())))


def python_sources(folder: Path, first: list[Path]) -> Sources:
    return _closure(folder, list(first), _imported)


def matlab_sources(file: Path) -> Sources:
    return _closure(file.parent, [file], _called)


def named_by_matlab(file: Path, search_path: Iterable[Path]) -> set[Path]:
    """Find the code and data that a MATLAB function names, itself or through the code that it
    names. Neither MATLAB nor Octave reports which files it opens."""
    found, waiting, folders = {file}, [file], {file.parent, *search_path}
    while waiting:
        code = _without_comments((current := waiting.pop()).read_bytes())
        words = _words(code)
        texts = {*re.findall(r"[\w./\\:-]+", code), *re.findall(r"""['"]([^'"\n]+)['"]""", code)}
        names = {*texts, *(word + suffix for word in words for suffix in _IMPLIED_SUFFIXES)}
        for folder in _with_named_subfolders({*folders, current.parent}, words):
            paths = [path for path in _entries(folder) if path.name in names]
            paths += [folder / text for text in texts if re.search(r"[/\\].*\.\w+$", text)]
            new = {Path(os.path.normpath(path)) for path in paths if os.path.isfile(path)} - found  # noqa: PTH113
            found |= new
            waiting += [path for path in new if path.suffix == ".m"]
    return found


@cache
def _entries(folder: Path) -> list[Path]:
    with suppress(OSError):
        return list(folder.iterdir())
    return []


def _with_named_subfolders(folders: Iterable[Path], words: set[str]) -> Iterator[Path]:
    for folder in folders:
        yield folder
        named = (path for path in _entries(folder) if path.name.lstrip("+@") in words)
        yield from _with_named_subfolders(filter(Path.is_dir, named), words)
