"""The ways to name a function. A loader is made in the run, and used in the function's process."""

import importlib
import inspect
import os
import pickle
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import nearest, some_of
from jhgsr_cli.user_code.matlab import MatlabFunction
from jhgsr_cli.user_code.reads import INSTALLED, STANDARD_LIBRARY, digest_of, digest_of_package
from jhgsr_cli.user_code.sources import Sources, matlab_sources, python_files, python_sources

Function = Callable[..., Any]


def _digest_of_files(name: str, sources: Sources) -> str:
    return digest_of([name.encode(), *map(str.encode, sources.files), *sources.files.values()])


def _function_in(module: ModuleType, name: str) -> Function:
    """Return the function of this name. Without a name, the module must leave no doubt."""
    own = [
        key
        for key, value in vars(module).items()
        if inspect.isfunction(value) and value.__module__ == module.__name__ and key[0] != "_"
    ]
    if not name and len(own) != 1 and module.__name__ not in own:
        raise InputError(f"name the function after a colon; it has {some_of(own) or 'none'}")
    name = name or (own[0] if len(own) == 1 else module.__name__)
    if not callable(function := getattr(module, name, None)):
        raise InputError(f"there is no function {name!r}{nearest(name, own)}")
    return function


class Loader(ABC):
    @property
    @abstractmethod
    def digest(self) -> str:
        """A digest that changes when the function's code does."""

    @abstractmethod
    def load(self, copies: Path) -> Function | MatlabFunction:
        """Return the function. `copies` is a new folder, for its files if they are out of reach."""


@dataclass(frozen=True)
class _FromFiles(Loader):
    """A function whose files travel with it."""

    sources: Sources
    place: str  # the name of its file or module
    function: str = ""

    @property
    def digest(self) -> str:
        return _digest_of_files(f"{self.place}:{self.function}", self.sources)


class PythonFile(_FromFiles):
    def load(self, copies: Path) -> Function:
        path = self.sources.available(copies) / self.place
        sys.path.insert(0, str(path.parent))
        module = ModuleType(path.stem)
        module.__file__ = str(path)
        sys.modules.setdefault(path.stem, module)
        exec(compile(self.sources.files[self.place], path, "exec"), vars(module))
        return _function_in(module, self.function)


class LocalModule(_FromFiles):
    """A module of a package that lies in the user's folder."""

    def load(self, copies: Path) -> Function:
        sys.path.insert(0, str(self.sources.available(copies)))
        return _function_in(importlib.import_module(self.place), self.function)


@dataclass(frozen=True)
class InstalledModule(Loader):
    """A module that every worker must have installed, with the same source."""

    module: str
    function: str
    source: str  # the digest of its package

    @property
    def digest(self) -> str:
        return digest_of(map(str.encode, (self.module, self.function, self.source)))

    def load(self, copies: Path) -> Function:
        if digest_of_package(self.module.partition(".")[0]) != self.source:
            raise InputError(f"{self.module} is not the version with which the run began")
        return _function_in(importlib.import_module(self.module), self.function)


class MatlabFile(_FromFiles):
    def load(self, copies: Path) -> MatlabFunction:
        return MatlabFunction(self.sources.available(copies) / self.place, copies.parent)


@dataclass(frozen=True)
class Pickled(Loader):
    """A function that was given as an object, as from a notebook."""

    content: bytes
    search_path: tuple[str, ...]
    helpers: str  # the digest of the user's modules that it uses

    @property
    def digest(self) -> str:
        return digest_of([self.content, self.helpers.encode()])

    def load(self, copies: Path) -> Function:
        sys.path += [folder for folder in self.search_path if folder not in sys.path]
        function: Function = pickle.loads(self.content)
        return function


def _users_file(module: ModuleType | None) -> Path | None:
    """Return a module's file, unless it has none or is installed."""
    file = getattr(module, "__file__", None)
    if not file or any(map(Path(file).is_relative_to, (STANDARD_LIBRARY, *INSTALLED))):
        return None
    return Path(file).absolute()


def _modules_named(pickled: bytes, folder: Path) -> Sources:
    """Find the folder's modules that a pickle refers to, of which it holds only the names."""
    named = (path.stem for path in folder.iterdir() if os.fsencode(path.stem) in pickled)
    return python_sources(folder, [file for name in named for file in python_files(folder, name)])


def loader_of_object(function: Function) -> Loader:
    """Pickle a function. One from the user's own module travels with its code, and not by name."""
    module = inspect.getmodule(getattr(function, "func", function))
    file = _users_file(module)
    by_value = (
        file and module and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
    )
    if by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        content = cloudpickle.dumps(function)
    except Exception as error:
        raise InputError(f"it cannot be sent to another process ({error})") from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)
    helpers = _digest_of_files("", _modules_named(content, file.parent if file else Path.cwd()))
    return Pickled(content, tuple(str(Path(folder).absolute()) for folder in sys.path), helpers)


def is_code(given: Any) -> bool:
    """Tell whether this is a function, or a text of the form FILE.py, FILE.m, FILE.py:FUNCTION or
    MODULE:FUNCTION."""
    if not isinstance(given, str):
        return callable(given)
    return given.endswith((".py", ".m")) or (
        ":" in given and given.rpartition(":")[2].isidentifier()
    )


def loader_of_text(text: str, folder: Path) -> Loader:
    """Find the code that a text names. Paths and local packages are looked for in `folder`."""
    place, _, function = (text, "", "") if text.endswith((".py", ".m")) else text.rpartition(":")
    if not place.endswith((".py", ".m")):
        if not all(part.isidentifier() for part in place.split(".")):
            raise InputError(f"{place!r} is neither a .py file, a .m file nor a module")
        if files := python_files(folder.absolute(), package := place.partition(".")[0]):
            return LocalModule(python_sources(folder.absolute(), files), place, function)
        if (source := digest_of_package(package)) is None:
            raise InputError(f"there is no file {place}, and no module {package!r} is installed")
        return InstalledModule(place, function, source)
    file = (folder / Path(place).expanduser()).resolve()
    if not file.is_file():
        raise InputError(f"there is no file {file}")
    if file.suffix != ".m":
        return PythonFile(python_sources(file.parent, [file]), file.name, function)
    if function not in ("", file.stem):
        raise InputError(f"MATLAB can call only a file's first function, as {file.stem}")
    return MatlabFile(matlab_sources(file), file.name)
