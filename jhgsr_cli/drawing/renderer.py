"""Drawing a network's picture files, in this process or in a second one.

Importing matplotlib takes longer than a small fit. So a command starts a second process at once,
which imports it while the first reads and fits. Importing this file loads nothing heavy.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from jhgsr_cli.support.machine import allotted_cpus

if TYPE_CHECKING:
    from jhgsr_cli.drawing.edges import Drawing

_SLOW_IMPORTS = (
    "jhgsr_cli.drawing.networks",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
)


class Pictures(NamedTuple):
    files: dict[str, bytes]  # by suffix
    font_warning: str | None  # if no installed font has some character of the names


def _draw(drawing: "Drawing", names: Sequence[str], nodes: Sequence[str]) -> Pictures:
    from jhgsr_cli.drawing.fonts import missing_font
    from jhgsr_cli.drawing.networks import network_figure
    from jhgsr_cli.drawing.style import renderings

    files = renderings(network_figure(drawing, names, nodes))
    return Pictures(files, missing_font((*nodes, *names)))


def serve() -> None:
    """Be the second process: import, wait for one drawing on stdin, and answer on stdout."""
    gc.disable()  # the process is too short-lived to need it
    for name in _SLOW_IMPORTS:
        import_module(name)
    pickle.dump(_draw(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
    sys.stdout.buffer.close()


class Renderer:
    """Draws one network, in the second process if there is one.

    If that process fails in any way, this one draws instead, and so shows any real error.
    """

    def __init__(self, process: "subprocess.Popen[bytes] | None" = None) -> None:
        self._process = process

    def start(self, drawing: "Drawing", names: Sequence[str], nodes: Sequence[str]) -> None:
        """Hand the drawing over, so that the caller can do other work until `finish`."""
        self._request = drawing, names, nodes
        if self._process and self._process.stdin:
            with suppress(OSError), self._process.stdin as requests:
                pickle.dump(self._request, requests)

    def finish(self) -> Pictures:
        if self._process and self._process.stdout:
            with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
                return Pictures(*pickle.load(self._process.stdout))
        return _draw(*self._request)


@contextmanager
def early_renderer() -> Iterator[Renderer]:
    """Give a renderer whose second process starts now, if a CPU is free and the import is due."""
    with ExitStack() as stack:
        process = None
        if "matplotlib" not in sys.modules and allotted_cpus() > 1:
            with suppress(OSError):
                process = subprocess.Popen(
                    # It must import the same code as this process, and none from the user's folder.
                    [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )
                stack.enter_context(process)
                stack.callback(process.kill)
        yield Renderer(process)
