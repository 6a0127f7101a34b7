"""How much memory this process may use before it is killed without a word."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from jhgsr_cli.support.machine import slurm_cpus

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_MEBIBYTE = 2**20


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
