"""Facts about this machine and this installation: the CPUs and the memory that this process may
use, and what a record says of them."""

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
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_MEBIBYTE = 2**20


def slurm_cpus(*names: str) -> int | None:
    """Return the CPU count in the first of these environment variables that is set."""
    texts = (os.environ.get(name, "") for name in names)
    return next((max(1, int(text)) for text in texts if text.isdecimal()), None)


def allotted_cpus() -> int:
    """Return the number of CPUs that affinity, cgroups and SLURM leave to this process."""
    import joblib

    count = int(joblib.cpu_count())
    # SLURM sets the first of these only if the job asks for a number of CPUs for each task.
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


class Allotment(NamedTuple):
    """A limit on memory, and who set it."""

    size: float  # in bytes
    giver: str

    def __str__(self) -> str:
        return f"{self.giver} allows {gigabytes(self.size)}"


def gigabytes(size: float) -> str:
    return f"{size / 1e9:.2f} GB"


def _of_cgroups() -> Iterator[int]:
    """Yield the limits of this process's cgroup and of all groups above it.

    A group's limit holds for all below it, and SLURM sets it above the task's own.
    """
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            file = "memory.limit_in_bytes" if controllers else "memory.max"  # version 1, or 2
            path = PurePosixPath(group.lstrip("/"))
            for folder in (path, *path.parents):
                with suppress(OSError, ValueError):  # absent, or "max"
                    yield int((_GROUPS / controllers / folder / file).read_text())


def _of_slurm() -> Iterator[int]:
    """Yield the limits that SLURM's variables give.

    The value 0 asks for the whole node. A limit for each CPU is multiplied by all the CPUs that the
    job has on this node.
    """
    cpus = slurm_cpus("SLURM_CPUS_ON_NODE", "SLURM_CPUS_PER_TASK") or 1
    for name, count in (("SLURM_MEM_PER_NODE", 1), ("SLURM_MEM_PER_CPU", cpus)):
        if (text := os.environ.get(name, "")).isdecimal() and int(text):
            yield int(text) * count * _MEBIBYTE


def allotted_memory() -> Allotment:
    """Return the tightest limit. The machine's own memory is none, since it may swap."""
    found = [Allotment(size, "the SLURM job") for size in _of_slurm()]
    found += [Allotment(size, "the cgroup") for size in _of_cgroups()]
    return min(found, default=Allotment(float("inf"), "the machine"))


def require_memory(size: float, what: str) -> None:
    if size > (allotment := allotted_memory()).size:
        raise MemoryError(f"{what} needs about {gigabytes(size)}, and {allotment}")
