"""`UserFunction`: a user's function, in a form that any worker can call."""

import os
import secrets
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from inspect import Parameter
from pathlib import Path
from typing import Any

import numpy as np

from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.support.labelled import Labelled
from jhgsr_cli.support.progress import Step
from jhgsr_cli.user_code.child import Answer
from jhgsr_cli.user_code.loaders import (
    Function,
    Loader,
    MatlabFile,
    loader_of_object,
    loader_of_text,
)
from jhgsr_cli.user_code.matlab_arguments import passed_arguments
from jhgsr_cli.user_code.process import process_of
from jhgsr_cli.user_code.reads import digest_of, record
from jhgsr_cli.user_code.returned import result_of

REQUIRED = Parameter.empty  # in place of the default of an argument that has none


def in_one_line(report: str) -> str:
    """Shorten a traceback to its message, and the last place that it names."""
    *frames, message = report.splitlines() or [""]
    places = [line.strip() for line in frames if line.startswith("  File ")]
    return message + "".join(f" ({place})" for place in places[-1:])


@dataclass(frozen=True)
class UserFunction:
    name: str
    origin: str  # as the user named it
    digest: str
    parameters: Mapping[str, Any]  # the defaults; one that is no number, flag or text is None
    loader: Loader
    # Names its processes. No other run may use them, since what they have loaded may be stale.
    key: str
    yields: bool  # whether it is a generator function

    @classmethod
    def of(cls, given: str | Function, folder: Path = Path()) -> "UserFunction":
        """Load a function, from an object or from a text such as "mine.py:shrunk"."""
        origin = given if isinstance(given, str) else getattr(given, "__name__", "the function")
        try:
            loader = (
                loader_of_text(given, folder) if isinstance(given, str) else loader_of_object(given)
            )
            process = process_of(loader, key := secrets.token_hex(8))
        except (InputError, FunctionError) as error:
            raise InputError(f"{origin}: {in_one_line(str(error))}") from None
        named = origin.rpartition(":")[2] if isinstance(given, str) else ""
        name = named if named.isidentifier() else process.name.strip("<>")
        # Two equal wrappers in two folders may lead to different code.
        digest = digest_of([os.fsencode(origin), loader.digest.encode()])
        return cls(name, origin, digest, process.parameters, loader, key, process.yields)

    def options(self, *supplied: str) -> dict[str, Any]:
        """Return the defaults of the arguments other than those that the caller supplies."""
        return {name: value for name, value in self.parameters.items() if name not in supplied}

    def unset(self, *known: Collection[str]) -> list[str]:
        """Return the arguments that have no default, and are none of the known ones."""
        required = (name for name, value in self.parameters.items() if value is REQUIRED)
        return [name for name in required if not any(name in names for names in known)]

    def check_given(self, names: Collection[str]) -> None:
        """Raise `InputError` if a MATLAB function cannot be called with just these arguments."""
        if isinstance(self.loader, MatlabFile):
            passed_arguments(self.parameters, names, self.origin)

    def shape_text(self, shape: tuple[int, ...]) -> str:
        """Write a shape as the function's language has it. MATLAB stacks along the last axis."""
        if isinstance(self.loader, MatlabFile):
            return " × ".join(
                map(str, (*shape[1:], shape[0]) if len(shape) == 3 else shape or (1,))
            )
        return str(shape)

    def call(
        self,
        arguments: Mapping[str, Any],
        rng: np.random.Generator,
        accept: Callable[[Labelled], Floats],
        timeout: float | None = None,
        is_method: bool = False,
    ) -> list[Step[Floats]]:
        """Call the function with those of the arguments that it names, and with `rng`.

        Returns a step with what `accept` makes of its result, which must be finite, or raises
        `FunctionError`. If it `is_method`, it may yield several steps. It is then also timed, so a
        call that had to load code is made a second time.
        """
        seed = int(rng.integers(2**32))
        named = {key: x for key, x in {**arguments, "rng": rng}.items() if key in self.parameters}
        request = named, seed, timeout, is_method
        ask = partial(process_of(self.loader, self.key).ask, request, timeout)
        answer: Answer = ask()
        if is_method and answer.has_loaded_code:
            answer = ask()
        record(answer.reads)
        steps = []
        for iteration, seconds, readings in answer.steps:
            try:
                steps.append(Step(iteration, seconds, result_of(readings, accept)))
            except FunctionError as error:
                raise FunctionError(
                    f"{error}" + f" (iteration {iteration})" * self.yields
                ) from None
        return steps
