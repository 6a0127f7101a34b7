"""The files behind a user's function: its own, and the files beside it that it uses.

Their content decides whether stored results still hold. It also travels with each job, so that a
worker needs no shared file system.
"""

import ast
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Sources:
    folder: Path
    files: Mapping[str, bytes]  # by their paths within the folder

    def are_in_place(self) -> bool:
        paths = {self.folder / name: content for name, content in self.files.items()}
        return all(path.is_file() and path.read_bytes() == paths[path] for path in paths)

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


def _called(folder: Path, content: bytes) -> Iterator[Path]:
    """Find the MATLAB files that the code names, and those in the subfolders that it names."""
    code = re.sub(r"(?m)^\s*[%#].*", "", content.decode(errors="replace"))
    words = {"private", *re.findall(r"\w+", code)}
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
