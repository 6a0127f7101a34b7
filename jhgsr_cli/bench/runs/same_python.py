"""Keeping our functions from the Dask processes that run another minor version of Python.

Dask sends a local function as bytecode, and another version crashes on that without a message.
"""

import pickle
import platform
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import cloudpickle

# This travels as source text, since that alone can run safely before the version is known.
_GUARD = (
    "loads(packed)(argument) if version().startswith(ours + '.') "
    "else refusal.format(process='the worker ' + get_worker().address, version=version())"
)


def _our_version() -> str:
    return ".".join(platform.python_version_tuple()[:2])


def _refusal() -> str:
    return f"{{process}} runs Python {{version}}, but this command runs Python {_our_version()}"


def other_python(client: Any, address: str) -> str | None:
    """Name the scheduler or a present worker that has another Python, if there is one."""
    versions = client.get_versions()
    processes = {f"the scheduler {address}": versions["scheduler"]}
    processes |= {f"the worker {name}": own for name, own in versions["workers"].items()}
    for process, own in processes.items():
        version = ".".join(own["host"]["python"].split(".")[:3])
        if not version.startswith(_our_version() + "."):
            return _refusal().format(process=process, version=version)
    return None


def guarded_map(
    client: Any, function: Callable[[int], Any], arguments: Sequence[int], keys: Sequence[str]
) -> list[Any]:
    """Return the futures of `client.map`. A worker that joins later with another Python leaves the
    function packed, and its result is a sentence that names that worker."""
    from distributed import get_worker

    names = {
        "packed": cloudpickle.dumps(function),
        "ours": _our_version(),
        "refusal": _refusal(),
        "loads": pickle.loads,
        "version": platform.python_version,
        "get_worker": get_worker,
    }
    own_names = [{"argument": argument} for argument in arguments]
    return list(client.map(partial(eval, _GUARD, names), own_names, key=keys))
