"""One writer at a time in a results folder, on any file system and between users.

The lock is a lease: a marker file that its holder keeps touching. `flock` fails on some NFS and
Lustre mounts, and its file stays behind with one user's permissions. A plain marker would outlive
a run that is killed on another host.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import SoftFileLease, Timeout

from jhgsr_cli.support.errors import InputError

_LEASE_SECONDS = 30  # all releases must agree on it
_QUIET_SECONDS, _WAIT_SECONDS = 1, 300


@contextmanager
def exclusively(out: Path, log: Callable[[str], None]) -> Iterator[None]:
    out.mkdir(parents=True, exist_ok=True)
    lease = SoftFileLease(out / ".writing", lease_duration=_LEASE_SECONDS, mode=0o644)
    try:
        lease.acquire(_QUIET_SECONDS)
    except Timeout:
        log(
            f"another run holds {lease.lock_file}; waiting up to {_WAIT_SECONDS} s, or "
            f"{_LEASE_SECONDS} s if it is dead"
        )
        try:
            lease.acquire(_WAIT_SECONDS)
        except Timeout:
            raise InputError(
                f"{lease.lock_file} is still held; stop the run that holds it, or delete the file. "
                "Any finished trials are stored, and the same command resumes"
            ) from None
    try:
        yield
    finally:
        lease.release()
