"""The one rule by which every command writes into a user's folder.

Whatever is in the way, and is not our own unchanged output for the same inputs, is moved to
`replaced/NAME-N/` and named. An index in the folder records what we wrote, and from which inputs.
"""

import json
import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from filelock import SoftFileLease, Timeout

from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.files import Content, bytes_of, file_digest, json_bytes, write_files
from jhgsr_cli.support.wording import changes, some_of

_LEASE_SECONDS = 30  # all releases must agree on it
_QUIET_SECONDS, _WAIT_SECONDS = 1, 300
INDEX, INDEX_FORMAT = ".jhgsr-outputs.json", 1
FIT_RECORD = "fit.json"  # by which a folder of results is told from one of data
Log = Callable[[str], None]


@contextmanager
def exclusively(out: Path, log: Callable[[str], None]) -> Iterator[None]:
    """Let one run at a time write in a folder, on any file system and between users.

    The lock is a lease: a marker file that its holder keeps touching. `flock` fails on some NFS and
    Lustre mounts, and its file stays behind with one user's permissions. A plain marker would
    outlive a run that is killed on another host.
    """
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


@dataclass(frozen=True)
class Output:
    """Files that belong together, such as those of one fit or of one table."""

    key: str  # a folder holds one output for each key
    files: Mapping[str, Content]  # by name, in the order in which they are put in place
    # All that decides them, as JSON can hold it. A plot of the folder's tables needs nothing here,
    # since those tables are kept.
    inputs: Mapping[str, Any] = field(default_factory=dict)
    growing: Collection[str] = ()  # inputs, such as the trials, that may rise without loss
    companions: Collection[str] = ()  # further files, which go where the earlier output goes
    name: str = ""  # of the folder in which it may one day be kept; by default the key


class _Entry(NamedTuple):
    """What the index says of one output."""

    name: str
    inputs: dict[str, Any]
    files: dict[str, str]  # their digests, by name


def _read_index(folder: Path) -> dict[str, _Entry]:
    """Without an index that can be read, no file counts as ours, and so none is lost."""
    with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
        content = json.loads((folder / INDEX).read_bytes())
        if content["format"] == INDEX_FORMAT:
            return {
                key: _Entry(str(one["name"]), dict(one["inputs"]), dict(one["files"]))
                for key, one in content["outputs"].items()
            }
    return {}


def _index_bytes(entries: Mapping[str, _Entry]) -> bytes:
    outputs = {key: entry._asdict() for key, entry in entries.items()}
    return json_bytes({"format": INDEX_FORMAT, "outputs": outputs})


def _present(folder: Path, names: Collection[str]) -> dict[str, str]:
    """Return the digests of those of the names that are taken in the folder itself. Anything but a
    plain file that can be read has the digest ""."""
    found = {}
    for name in names:
        path = folder / name
        if path.name == name and name not in ("", "..") and os.path.lexists(path):
            found[name] = ""
            with suppress(OSError):
                if path.is_file() and not path.is_symlink():
                    found[name] = file_digest(path.read_bytes())
    return found


def _unchanged(digests: Mapping[str, str], entry: _Entry) -> set[str]:
    return {name for name, digest in digests.items() if digest == entry.files.get(name)}


def listed_in(record: Path) -> list[str]:
    """Return the files that the record of a fit, a study or a run lists."""
    with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
        return list(json.loads(record.read_bytes())["files"].keys())
    return []


def _differences(old: _Entry, new: _Entry, growing: Collection[str]) -> list[str]:
    grown = {key for key in growing if old.inputs.get(key, 0) <= new.inputs[key]}
    return changes(old.inputs, new.inputs, sorted({*old.inputs, *new.inputs} - grown))


@dataclass(frozen=True)
class OutputFolder:
    """A folder in which nobody else is writing. `writing_in` gives one."""

    path: Path
    log: Log

    def _place_for(self, key: str, name: str, kept: Mapping[str, str], old: _Entry | None) -> Path:
        """Return a new folder for the `kept` files, or one that holds their like already, so that
        two commands which take turns in one folder do not pile up copies."""

        def holds_their_like(place: Path) -> bool:
            there, entry = _present(place, kept), _read_index(place).get(key)
            alike = {file for file in there if there[file] == kept[file] != ""}
            if old and entry and entry.inputs == old.inputs:
                alike |= _unchanged(there, entry) & _unchanged(kept, old)
            return alike == set(kept)

        stem = re.sub(r"[^\w+-]", "_", name)[:50]
        places = (self.path / "replaced" / f"{stem}-{number}" for number in count(1))
        return next(one for one in places if not os.path.lexists(one) or holds_their_like(one))

    def _keep(self, key: str, name: str, kept: Mapping[str, str], old: _Entry | None) -> Path:
        """Move files aside. If they are the `old` output, their new folder's index says so."""
        (place := self._place_for(key, name, kept, old)).mkdir(parents=True, exist_ok=True)
        for file in kept:
            with suppress(FileNotFoundError):  # where case is ignored, two names may be one file
                (self.path / file).replace(place / file)
        if old:
            write_files({place / INDEX: _index_bytes({key: old})})
        return place

    def files_of(self, key: str) -> list[str]:
        """Return the names of the files that were last written under this key."""
        entry = _read_index(self.path).get(key)
        return list(entry.files) if entry else []

    def write(self, output: Output) -> None:
        """Put an output in place of the earlier one of its key, and keep what that would lose."""
        index = _read_index(self.path)
        digests = {name: file_digest(bytes_of(one)) for name, one in output.files.items()}
        new = _Entry(output.name or output.key, json.loads(json.dumps(output.inputs)), digests)
        old = index.get(output.key)
        ours = old.files if old else {}
        present = _present(self.path, [*digests, *ours])
        lost = {name: digest for name, digest in present.items() if digest != digests.get(name)}
        foreign = {name: digest for name, digest in lost.items() if digest != ours.get(name)}
        differing = _differences(old, new, output.growing) if old else []
        # An earlier output of other or unknown inputs is kept whole, so that it still opens.
        is_whole = bool(lost and (differing or not old))
        kept = foreign | (present | _present(self.path, output.companions) if is_whole else {})

        def make_way() -> None:
            if kept:
                moved = old if is_whole else None
                place = self._keep(output.key, (moved or new).name, kept, moved)
                why = (
                    f"the earlier run differs in {', '.join(differing)}"
                    if differing
                    else f"{'it was' if len(kept) == 1 else 'they were'} in the way, and edited or "
                    "not known to be jhgsr's own"
                )
                self.log(f"note: moved {some_of(list(kept), 6)} to {place}, since {why}")
            for name in present.keys() - digests.keys() - kept.keys():
                (self.path / name).unlink(missing_ok=True)

        contents = {**output.files, INDEX: _index_bytes(index | {output.key: new})}
        write_files({self.path / name: one for name, one in contents.items()}, make_way)


@contextmanager
def writing_in(folder: Path, log: Log) -> Iterator[OutputFolder]:
    with exclusively(folder, log):
        yield OutputFolder(folder, log)


def write_output(folder: Path, output: Output, log: Log) -> None:
    with writing_in(folder, log) as out:
        out.write(output)


def check_folder(folder: Path, names: Collection[str], inputs: Collection[Path]) -> None:
    """Refuse, before any work, a folder that cannot be written in, or in which files of these
    names would push one of the command's inputs aside."""
    for path in (folder / name for name in names):
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"{path} is an input and would be overwritten; choose another --out")
    nearest = next(one for one in (folder / INDEX).absolute().parents if one.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write in {nearest}; choose another folder")
