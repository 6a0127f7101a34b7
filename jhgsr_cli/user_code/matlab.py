"""Calling a MATLAB function, which runs in one long-lived Octave or MATLAB.

The two sides exchange .mat files in a scratch folder, which works alike in both programs. In them,
a stack of K matrices is O × O × K, and a list is a cell array. `jhgsr_serve.m` is the other side.
"""

import io
import os
import shutil
import subprocess
import time
from collections.abc import Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import scipy  # loads scipy.io only if it is used

from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.user_code.matlab_arguments import passed_arguments, signature_of
from jhgsr_cli.user_code.reads import Watcher
from jhgsr_cli.user_code.sources import named_by_matlab

_PROGRAMS = ("octave-cli", "octave", "matlab")
_POLL_SECONDS = 0.002


def _for_matlab(value: Any) -> Any:
    if isinstance(value, str | bool):
        return value
    if isinstance(value, list):
        cell = np.empty(len(value), dtype=object)
        for place, item in enumerate(value):
            cell[place] = _for_matlab(item)
        return cell
    if isinstance(value, np.ndarray) and value.dtype == bool:  # a mask of graphs × nodes
        return value.T
    array = np.asarray(value, dtype=float)  # MATLAB's integers round whatever they touch
    return np.moveaxis(array, 0, -1) if array.ndim == 3 else array


def _from_matlab(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype == object:
        return [_from_matlab(item) for item in value.flat]
    return np.moveaxis(value, -1, 0) if value.ndim == 3 else value


def mat_bytes(variables: Mapping[str, Any]) -> bytes:
    content = io.BytesIO()
    scipy.io.savemat(content, {name: _for_matlab(value) for name, value in variables.items()})
    return content.getvalue()


def read_mat(path: Path) -> dict[str, Any]:
    variables = scipy.io.loadmat(path)
    return {name: _from_matlab(x) for name, x in variables.items() if not name.startswith("__")}


def find_program() -> str | None:
    chosen = os.environ.get("JHGSR_MATLAB")
    return next(filter(None, map(shutil.which, [chosen] if chosen else _PROGRAMS)), None)


def _quoted(path: Path) -> str:
    return "'" + str(path).replace("'", "''") + "'"


class MatlabFunction:
    def __init__(self, file: Path, scratch: Path) -> None:
        self.name, self._file, self._scratch = file.stem, file, scratch
        self.defaults, self._declared = signature_of(file.read_text("utf-8-sig", errors="replace"))
        self._start()

    def _start(self) -> None:
        if not (program := find_program()):
            raise InputError(
                "running it needs MATLAB, or Octave 7 or later; put one on the PATH, or name it in "
                "JHGSR_MATLAB"
            )
        serve = f"jhgsr_serve({_quoted(self._scratch)}, {_quoted(self._file)})"
        command = f"addpath({_quoted(Path(__file__).parent)}); {serve}"
        self._program = Path(program).name
        is_octave = "octave" in self._program.lower()
        options = (
            ["--no-gui", "--quiet", "--eval"] if is_octave else ["-singleCompThread", "-batch"]
        )
        self._process = subprocess.Popen([program, *options, command])
        self._search_path: list[Path] | None = None  # as of the last call
        self._answer()

    def _answer(self) -> dict[str, Any]:
        done = self._scratch / "answered"
        while not done.exists():
            if (code := self._process.poll()) is not None:
                how = f"crashed with signal {-code}" if code < 0 else f"ended with exit code {code}"
                raise FunctionError(f"{self._program} {how}")
            time.sleep(_POLL_SECONDS)
        done.unlink()
        answer = read_mat(self._scratch / "answer.mat")
        if answer["failure"].size:
            raise FunctionError(str(answer["failure"][0]))
        return answer

    def _inputs(self, given: dict[str, Any]) -> list[Any]:
        names = passed_arguments(self.defaults, given, self._file.name)
        names += takewhile(self._declared.__contains__, list(self.defaults)[len(names) :])
        return [given.get(name, self.defaults[name]) for name in names]

    def call(self, given: dict[str, Any], seed: int, watcher: Watcher) -> tuple[Any, float, bool]:
        """Return the result, the seconds that it took inside the program, and whether it loaded
        code meanwhile, as the first call does and any that extends the search path."""
        if self._process.poll() is not None:
            self._start()
        inputs = self._inputs(given | {"rng": seed})
        (self._scratch / "request.mat").write_bytes(mat_bytes({"inputs": inputs, "seed": seed}))
        (self._scratch / "asked").touch()
        answer = self._answer()
        search_path = [Path(one).absolute() for one in answer["folders"][0].split(os.pathsep)]
        if has_loaded_code := search_path != self._search_path:
            self._search_path, installed = search_path, Path(answer["root"][0])
            own = [folder for folder in search_path if not folder.is_relative_to(installed)]
            for path in named_by_matlab(self._file, [Path.cwd(), *own]):
                watcher.passes_on(path)
        return answer["result"], answer["seconds"].item(), has_loaded_code
