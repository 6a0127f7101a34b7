"""Calling a MATLAB function, which runs in one long-lived Octave or MATLAB.

The two sides exchange .mat files in a scratch folder, which works alike in both programs.
`jhgsr_serve.m` is the other side.
"""

import inspect
import os
import re
import shutil
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np

from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.user_code.matlab_files import mat_bytes, read_mat

_PROGRAMS = ("octave-cli", "octave", "matlab")
_POLL_SECONDS = 0.002
_LITERAL = r"""[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|true|false|'\w*'|"\w*\""""


def find_program() -> str | None:
    chosen = os.environ.get("JHGSR_MATLAB")
    return next(filter(None, map(shutil.which, [chosen] if chosen else _PROGRAMS)), None)


def _value_of(literal: str) -> Any:
    if literal in ("true", "false"):
        return literal == "true"
    if literal[0] in "'\"":
        return literal[1:-1]
    return int(literal) if literal.lstrip("+-").isdecimal() else float(literal)


def _default(name: str, code: str) -> Any:
    """Read an argument's default from `if nargin < 2, name = 0.3; end` and the like, or from an
    `arguments` block. One that is no literal gives None."""
    guarded = rf"\bif\b[^\n]*?\b(?:nargin|exist|isempty)\b[^\n]*?\s*\b{name}\s*=(?!=)"
    declared = rf"^\s*arguments\b(?:(?!^\s*end\b)[\s\S])*?^\s*{name}\b[^=\n]*="
    found = re.search(rf"(?m)(?:{guarded}|{declared})\s*(?:({_LITERAL})\s*(?:[;,%]|$))?", code)
    if not found:
        return inspect.Parameter.empty
    return _value_of(found[1]) if found[1] else None


def defaults_of(code: str) -> dict[str, Any]:
    """Return the arguments of a file's first function, with their defaults."""
    code = re.sub(r"(?ms)^\s*%\{\s*$.*?^\s*%\}\s*$", "", code.replace("\r", ""))
    code = re.sub(r"\.\.\..*\n", " ", re.sub(r"(?m)^\s*[%#].*", "", code))
    header = re.match(r"\s*function\b[^(\n]*\(([^)]*)\)", code)
    if not header:
        raise InputError("the file must begin with a function that takes arguments")
    defaults = {}
    for argument in filter(None, map(str.strip, header[1].split(","))):
        name, _, given = map(str.strip, argument.partition("="))  # Octave allows defaults here
        if not name.isidentifier():
            raise InputError(f"the argument {name!r} needs a name")
        literal = re.fullmatch(_LITERAL, given)
        defaults[name] = (literal and _value_of(given)) if given else _default(name, code)
    defaults.pop("varargin", None)
    return defaults


def _quoted(path: Path) -> str:
    return "'" + str(path).replace("'", "''") + "'"


class MatlabFunction:
    def __init__(self, file: Path, scratch: Path) -> None:
        self.name, self._file, self._scratch = file.stem, file, scratch
        self.defaults = defaults_of(file.read_text("utf-8-sig", errors="replace"))
        self._start()

    def _start(self) -> None:
        if not (program := find_program()):
            raise InputError(
                "running it needs Octave or MATLAB; put one on the PATH, or name it in JHGSR_MATLAB"
            )
        serve = f"jhgsr_serve({_quoted(self._scratch)}, {_quoted(self._file)})"
        command = f"addpath({_quoted(Path(__file__).parent)}); {serve}"
        self._program = Path(program).name
        is_octave = "octave" in self._program.lower()
        options = (
            ["--no-gui", "--quiet", "--eval"] if is_octave else ["-singleCompThread", "-batch"]
        )
        self._process = subprocess.Popen([program, *options, command])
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

    def call(self, given: dict[str, Any], seed: int) -> tuple[Any, float]:
        """Return the result, and the seconds that it took inside the program."""
        if self._process.poll() is not None:
            self._start()
        known = self.defaults | given | {"rng": seed}
        values = [known[name] for name in self.defaults]
        while values and values[-1] is None:  # the function sets these itself
            values.pop()
        inputs = [np.empty((0, 0)) if value is None else value for value in values]
        (self._scratch / "request.mat").write_bytes(mat_bytes({"inputs": inputs, "seed": seed}))
        (self._scratch / "asked").touch()
        answer = self._answer()
        return answer["result"], answer["seconds"].item()
