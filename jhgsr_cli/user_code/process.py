"""Starting, asking and stopping the process of `child.py`. Each worker keeps one for a function."""

import atexit
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from jhgsr_cli.support.errors import FunctionError
from jhgsr_cli.user_code import child
from jhgsr_cli.user_code.loaders import Loader, MatlabFile

# Every method is timed on one thread, as ours are.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_MOST_KEPT = 8  # processes in a worker; a notebook makes a new function with every edit


def _stack(dump: str) -> list[str]:
    """Return the user's frames from the last thread of a dump, which is the main one."""
    last = re.split(r"(?m)^(?:Current thread|Thread) .*", dump)[-1]
    frames = re.findall(r'(?m)^(  File "(.*?)", .*)', last)
    return [line for line, file in reversed(frames) if child.is_users_frame(file)]


class FunctionProcess:
    def __init__(self, loader: Loader) -> None:
        # Octave knows a file by its real path, and on macOS the temporary folder is behind a link.
        self._scratch = Path(tempfile.mkdtemp(prefix="jhgsr-function-")).resolve()
        self._process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-c",
                f"from {child.__name__} import serve; serve()",
                self._scratch,
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,
        )
        self.is_open, self._is_python = True, not isinstance(loader, MatlabFile)
        try:
            self.name, self.parameters, self.yields = self.ask(loader)
        except FunctionError:
            self.close()
            raise

    def _cause_of_death(self, timeout: float | None) -> str:
        code, dump = self._process.wait(), ""
        with suppress(OSError):
            dump = (self._scratch / child.LAST_WORDS).read_text(errors="replace")
        if dump.startswith("Timeout"):
            cause = f"it exceeded the timeout of {timeout:g} s"
        elif code < 0:
            cause = f"it crashed with signal {-code} ({signal.strsignal(-code)})"
        else:
            cause = f"it ended its process, with exit code {code}"
        stack = _stack(dump) if self._is_python else []
        return "\n".join([*["Traceback (most recent call last):"] * bool(stack), *stack, cause])

    def ask(self, request: Any, timeout: float | None = None) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            try:
                pickle.dump(request, self._process.stdin, pickle.HIGHEST_PROTOCOL)
                self._process.stdin.flush()
                answer = pickle.load(self._process.stdout)
            except (EOFError, BrokenPipeError, pickle.UnpicklingError):
                raise FunctionError(self._cause_of_death(timeout)) from None
        except BaseException:  # after Ctrl-C too, since an answer may be under way
            self.close()
            raise
        if isinstance(answer, str):
            raise FunctionError(answer)
        return answer

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            child.kill_group(self._process.pid)
            with suppress(OSError), self._process:  # which closes the pipes, and waits
                pass
            shutil.rmtree(self._scratch, ignore_errors=True)


_running: dict[int, dict[str, FunctionProcess]] = {}  # by the worker's thread, and by function


def process_of(loader: Loader, key: str) -> FunctionProcess:
    """Return this worker's process for a function, and start one if it has none that lives."""
    own = _running.setdefault(threading.get_ident(), {})
    process = own.pop(key, None)
    own[key] = process if process and process.is_open else FunctionProcess(loader)
    if len(own) > _MOST_KEPT:
        own.pop(next(iter(own))).close()
    return own[key]


@atexit.register
def stop_processes() -> None:
    """Stop the processes that this thread has started. The others end when this process does."""
    for process in _running.pop(threading.get_ident(), {}).values():
        process.close()
