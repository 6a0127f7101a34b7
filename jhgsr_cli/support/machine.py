"""Facts about this machine and this installation, for limits and for records."""

import json
import os
import platform
import subprocess
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any


def slurm_cpus(*names: str) -> int | None:
    """Return the CPU count in the first of these environment variables that is set."""
    texts = (os.environ.get(name, "") for name in names)
    return next((max(1, int(text)) for text in texts if text.isdecimal()), None)


def allotted_cpus() -> int:
    """Return the number of CPUs that affinity, cgroups and SLURM leave to this process."""
    import joblib

    count = int(joblib.cpu_count())
    # The first is set only on request.
    return min(count, slurm_cpus("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE") or count)


_LIMITING = threading.RLock()


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (it has a BLAS of its own, which must be loaded to be seen)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def limited_threads(most: int | None = None) -> Iterator[None]:
    """Hold each BLAS library to `most` threads, or to the allotted CPUs, and never raise its count.

    That count may belong to the whole process, so of calls that overlap only the first sets it.
    """
    with ExitStack() as stack:
        if _LIMITING.acquire(blocking=False):
            stack.callback(_LIMITING.release)
            pools, limit = _thread_pools(), most or allotted_cpus()
            above = [pool["filepath"] for pool in pools.info() if pool["num_threads"] > limit]
            stack.enter_context(pools.select(filepath=above).limit(limits=limit))
        yield


@cache
def cpu_name() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def versions(libraries: Iterable[str]) -> dict[str, str]:
    return {"jhgsr": version("jhgsr"), "python": platform.python_version()} | {
        name: version(name) for name in libraries
    }


def commit() -> str | None:
    """Return the commit that is installed or checked out. The suffix `-dirty` marks uncommitted
    source."""
    origin = json.loads(distribution("jhgsr").read_text("direct_url.json") or "{}")
    if "vcs_info" in origin:
        return str(origin["vcs_info"]["commit_id"])
    checkout = Path(__file__).parents[2]
    if not ((checkout / ".git").exists() and (checkout / "experiments").is_dir()):
        return None

    def git(*arguments: str) -> str:
        return subprocess.check_output(
            ["git", *arguments], cwd=checkout, text=True, stderr=subprocess.DEVNULL, timeout=10
        ).strip()

    try:
        changes = git("status", "--porcelain", "jhgsr_cli", "experiments", "data")
        return git("rev-parse", "HEAD") + ("-dirty" if changes else "")
    except (OSError, subprocess.SubprocessError):
        return None
