"""Letting a Dask worker tell the scheduler that it is leaving, so that no trial is blamed.

Dask counts every removal against the tasks on that worker, even after the SIGTERM with which a
batch system ends a job at its time limit.
"""

import asyncio
import signal
import threading
from contextlib import suppress
from types import FrameType
from typing import Any

from distributed import WorkerPlugin

_NAME, _SECONDS = "jhgsr-farewell", 5


async def _unregister(worker: Any) -> None:
    removal = worker.scheduler.unregister(
        address=worker.address, expected=True, close=False, stimulus_id=_NAME
    )
    with suppress(OSError):  # a timeout is one too
        await asyncio.wait_for(removal, _SECONDS)


class _GracefulExit(WorkerPlugin):
    """Unregisters a worker when it gets SIGTERM itself, or is closed by its nanny. SLURM signals
    both."""

    def setup(self, worker: Any) -> None:
        async def leave() -> None:
            await _unregister(worker)
            signal.raise_signal(signal.SIGTERM)

        def on_signal(number: int, frame: FrameType | None) -> None:
            signal.signal(signal.SIGTERM, before)
            worker.loop.add_callback(leave)

        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, on_signal)

    async def teardown(self, worker: Any) -> None:
        await _unregister(worker)


def arrange_graceful_exit(worker: Any) -> None:
    """Add the plugin to the worker of the running task. A plugin for the whole cluster would break
    workers without jhgsr."""

    async def add() -> None:
        if _NAME not in worker.plugins:
            await worker.plugin_add(_GracefulExit(), _NAME)

    worker.loop.add_callback(add)
