"""Writing files so that a reader, a crash or a full disk never meets half of one."""

import csv
import hashlib
import io
import json
import math
import os
import re
import secrets
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from jhgsr_cli.support.errors import InputError

Content = bytes | Path  # of a file; a path stands for content that waits on disk
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*(e[+-]?\d+)?|inf)")
_BEFORE_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])""")


def bytes_of(content: Content) -> bytes:
    return content if isinstance(content, bytes) else content.read_bytes()


def write_files(
    contents: Mapping[Path, Content], make_way: Callable[[], None] = lambda: None
) -> None:
    """Write every file beside its target first. Only then call `make_way`, and rename the new
    files, in order. Files for a user go through `outputs.py`, which keeps what is in their way.

    A rename is atomic on NFS too, and a failure while writing leaves all targets as they were.
    """
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{secrets.token_hex(8)}.part")
            try:
                with staged[path].open("xb") as file:
                    file.write(bytes_of(content))
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(path)) from error
        make_way()
        for path, temporary in staged.items():
            temporary.replace(path)
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


def file_digest(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def as_text(cell: str) -> str:
    """Escape a cell so that no spreadsheet takes it for a formula, even one that splits cells at
    `;`. A number stays as it is."""
    return cell if _NUMBER.fullmatch(cell) else _BEFORE_FORMULA.sub(r"\1'", cell)


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    escaped = ([as_text(x) if isinstance(x, str) else x for x in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(escaped)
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


def read_json(path: Path, what: str, known: int) -> dict[str, Any]:
    """Read one of our JSON files, which must have the `known` format. `what` names its kind."""
    try:
        content = json.loads(path.read_bytes())
        written_as = content["format"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: not {what}") from None
    if written_as != known:
        raise InputError(f"{path}: format {written_as!r}, and this jhgsr reads {known}; upgrade it")
    return dict(content)
