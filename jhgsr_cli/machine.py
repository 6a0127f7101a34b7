"""Facts about this machine and this installation, for limits and for records."""

import json
import os
import platform
import subprocess
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import distribution, version
from pathlib import Path


def allotted_cpus() -> int:
    """The CPUs that affinity, cgroups and SLURM leave to this process."""
    import joblib

    count, slurm = int(joblib.cpu_count()), os.environ.get("SLURM_CPUS_PER_TASK", "")
    return max(1, min(count, int(slurm))) if slurm.isdigit() else count


@cache
def cpu_name() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def versions(libraries: Iterable[str]) -> dict[str, str]:
    return {"jhgsr": version("jhgsr"), "python": platform.python_version()} | {
        name: version(name) for name in libraries
    }


def commit() -> str | None:
    """The commit that was installed or is checked out; `-dirty` marks uncommitted source."""
    origin = json.loads(distribution("jhgsr").read_text("direct_url.json") or "{}")
    if "vcs_info" in origin:
        return str(origin["vcs_info"]["commit_id"])
    checkout = Path(__file__).parents[1]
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
