"""Writing files so that a reader, a crash or a full disk never meets half of one."""

import csv
import hashlib
import io
import json
import math
import os
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from jhgsr_cli.support.errors import InputError


def write_files(contents: Mapping[Path, bytes], obsolete: Iterable[Path] = ()) -> None:
    """Write every file beside its target first. Only then remove the `obsolete` files and rename
    the new ones, in order.

    A rename is atomic on NFS too, and a failure while writing leaves all targets as they were.
    """
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{secrets.token_hex(8)}.part")
            try:
                with staged[path].open("xb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(path)) from error
        for path in obsolete:
            path.unlink(missing_ok=True)
        for path, temporary in staged.items():
            temporary.replace(path)
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


def replace_files(
    contents: Mapping[Path, bytes], earlier: Mapping[Path, bool], log: Callable[[str], None]
) -> None:
    """Write files in place of the `earlier` ones, which map to whether they are known to be
    unchanged. Any other of those is kept, with .edited-N before its suffix."""
    for path in (path for path, is_unchanged in earlier.items() if not is_unchanged):
        names = (path.with_suffix(f".edited-{n}{path.suffix}") for n in count(1))
        kept = path.rename(next(one for one in names if not os.path.lexists(one)))
        log(f"{path} was edited or is not from the last run, so it is kept as {kept.name}")
    write_files(contents, [path for path in earlier if path not in contents])


def file_digest(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def listed_files(folder: Path, digests: Mapping[str, str]) -> dict[Path, bool]:
    """Return the folder's files that have a digest under their name, each with whether it still
    matches. A name that leads out of the folder finds nothing."""
    present = (path for path in folder.iterdir() if path.name in digests and path.is_file())
    return {path: file_digest(path.read_bytes()) == digests[path.name] for path in present}


def write_unless_changed(contents: Mapping[Path, bytes]) -> None:
    """Write the files, unless one exists with other content, which the user may have edited."""
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} exists with other content; choose another folder")
    write_files(contents)


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def npz_bytes(arrays: Mapping[str, Any]) -> bytes:
    import numpy as np  # `--help` imports this module, and must stay quick

    content = io.BytesIO()
    np.savez(content, **arrays)
    return content.getvalue()


def number_text(number: float, form: str = "") -> str:
    """Write a number for a CSV file, by default at full precision. NaN is an empty cell."""
    return "" if math.isnan(number) else format(float(number), form)


def json_bytes(content: Any) -> bytes:
    return (json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n").encode(
        errors="backslashreplace"
    )
