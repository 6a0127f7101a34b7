"""The process in which a user's function runs, so that a crash or an endless loop costs one call.

It reads pickled requests from stdin: first a `Loader`, and then the arguments of `call` for
each call. It answers each with a result, or with the text of an error. It ends when stdin does,
which is how it learns that the run was killed: its parent may be a mere launcher.
"""

import faulthandler
import inspect
import os
import pickle
import random
import shutil
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any, NamedTuple, NoReturn

import numpy as np

from jhgsr_cli.support.errors import FunctionError, InputError
from jhgsr_cli.support.labelled import Labelled
from jhgsr_cli.support.progress import Step
from jhgsr_cli.user_code.loaders import MatlabFile
from jhgsr_cli.user_code.matlab import MatlabFunction
from jhgsr_cli.user_code.reads import Reads, Watcher
from jhgsr_cli.user_code.returned import readings_of, steps_of

LAST_WORDS = "last-words.txt"  # where the stack is written on a crash or a timeout
_OURS = str(Path(__file__).parent)
_PLAIN = (bool, int, float, str)


def kill_group(leader: int) -> None:
    """Kill a function's process with all that it started, such as Octave."""
    with suppress(OSError):
        (os.killpg if os.name == "posix" else os.kill)(leader, getattr(signal, "SIGKILL", 9))


def is_users_frame(file: str) -> bool:
    return not file.startswith((_OURS, "<frozen", "<string>"))


class Answer(NamedTuple):
    steps: list[Step[list[Labelled]]]  # the `readings_of` its result, after any that it yielded
    has_loaded_code: bool  # which the seconds then include
    reads: Reads


def _leave(scratch: Path) -> NoReturn:
    shutil.rmtree(scratch, ignore_errors=True)
    kill_group(os.getpgrp() if os.name == "posix" else os.getpid())
    os._exit(1)


def _listen(requests: IO[bytes], waiting: "SimpleQueue[Any]", scratch: Path) -> None:
    """Pass the requests on, and end the process after the last, even in the middle of a call."""
    try:
        while True:
            waiting.put(pickle.load(requests))
    finally:
        _leave(scratch)


def _described(error: BaseException) -> str:
    """Return an error's traceback, without our own frames."""
    if isinstance(error, FunctionError | InputError) and not any(
        is_users_frame(frame.filename) for frame in traceback.extract_tb(error.__traceback__)
    ):
        return str(error)
    found = traceback.TracebackException.from_exception(error)
    found.stack[:] = [frame for frame in found.stack if is_users_frame(frame.filename)]
    return "".join(found.format()).rstrip()


def _plain_default(default: Any) -> Any:
    default = default.item() if isinstance(default, np.generic) else default
    return default if default is inspect.Parameter.empty or type(default) in _PLAIN else None


def _describe(function: Any) -> tuple[str, dict[str, Any], bool]:
    """Return a function's name, its arguments with their defaults, and whether it yields."""
    if isinstance(function, MatlabFunction):
        return function.name, function.defaults, False
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    defaults = {
        one.name: _plain_default(one.default)
        for one in inspect.signature(function).parameters.values()
        if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    }
    return name, defaults, inspect.isgeneratorfunction(function)


def _call(
    function: Any, arguments: dict[str, Any], seed: int, is_method: bool, watcher: Watcher
) -> tuple[list[Step[list[Labelled]]], bool]:
    """Return the function's steps, and whether it loaded code meanwhile. Only a method may yield,
    since a model that yields several graphs would lose all but the last."""
    if isinstance(function, MatlabFunction):
        value, seconds, has_loaded_code = function.call(arguments, seed, watcher)
        return [Step(1, seconds, readings_of(value))], has_loaded_code
    parameters = inspect.signature(function).parameters.values()
    leading = [arguments.pop(p.name, p.default) for p in parameters if p.kind == p.POSITIONAL_ONLY]
    # Code that draws from the global generators is repeatable too.
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    modules, start = len(sys.modules), time.perf_counter()
    value = function(*leading, **arguments)
    seconds, has_loaded_code = time.perf_counter() - start, len(sys.modules) > modules
    if is_method and inspect.isgenerator(value):
        return steps_of(value, seconds), len(sys.modules) > modules
    return [Step(1, seconds, readings_of(value))], has_loaded_code


def _private_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Take stdin and stdout away from the user's code. What it prints goes to stderr."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(nothing := os.open(os.devnull, os.O_RDWR), 0)
    os.dup2(2, 1)
    if os.name == "posix":  # a fork that held the answers' pipe would hide our death
        os.register_at_fork(after_in_child=lambda: os.dup2(nothing, pipes[1].fileno()))
    return pipes


def serve() -> None:
    scratch = Path(sys.argv[1])
    (requests, answers), waiting = _private_pipes(), SimpleQueue[Any]()
    threading.Thread(target=_listen, args=(requests, waiting, scratch), daemon=True).start()
    last_words = (scratch / LAST_WORDS).open("w")
    faulthandler.enable(last_words)
    sys.dont_write_bytecode = True  # a cached module can outlive an edit made in the same second
    loader, function = waiting.get(), None
    watcher = Watcher(getattr(loader, "sources", None), copies := scratch / "code")

    def load() -> Any:
        nonlocal function
        if not isinstance(loader, MatlabFile):
            sys.addaudithook(watcher.audit)
        function = loader.load(copies)
        watcher.end()
        return _describe(function)

    def call(
        arguments: dict[str, Any], seed: int, timeout: float | None, is_method: bool
    ) -> Answer:
        watcher.begin()
        if timeout:
            faulthandler.dump_traceback_later(timeout, file=last_words, exit=True)
        try:
            steps, has_loaded_code = _call(function, arguments, seed, is_method, watcher)
        finally:
            faulthandler.cancel_dump_traceback_later()
            reads = watcher.end()
        return Answer(steps, has_loaded_code, reads)

    handle: Callable[[], Any] = load
    with suppress(BrokenPipeError):
        while True:
            try:
                answer = handle()
            except BaseException as error:  # sys.exit() in the user's code is one too
                answer = _described(error)
            sys.stdout.flush()
            pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()
            handle = partial(call, *waiting.get())
    _leave(scratch)
