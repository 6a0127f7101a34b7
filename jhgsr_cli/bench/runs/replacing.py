"""Replacing a table without losing the run that was there."""

import json
from itertools import count
from pathlib import Path
from typing import Any

from jhgsr_cli.bench.runs.failures import FAILURES
from jhgsr_cli.bench.runs.job import differences
from jhgsr_cli.bench.runs.results import RECORD, SETTLED, SUMMARY, VALUES, read_record
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.files import file_digest, write_files

_TABLES = (".csv", SUMMARY, VALUES)


def _why_kept(files: dict[str, bytes], out: Path, new: dict[str, Any]) -> str | None:
    table = new["table"]
    try:
        old = read_record(out / (table + RECORD))
    except (InputError, FileNotFoundError):
        return "has no run record that this jhgsr reads"
    if old["trials"] > new["trials"]:
        return f"has {old['trials']} trials"
    if old["trials"] < new["trials"] and table + SETTLED in files:
        return "has trials of --until-settled"
    if changed := differences(old, json.loads(json.dumps(new))):
        return f"differs in {', '.join(changed)}"
    edited = (
        file_digest(files[name]) != was for name, was in old["files"].items() if name in files
    )
    return "was edited" if any(edited) else None


def keep_replaced_run(out: Path, new: dict[str, Any]) -> str | None:
    """Copy the table that this record is about to replace into a results folder of its own, unless
    the new run contains it. Returns a sentence for the user if it was copied."""
    table = new["table"]
    paths = [
        out / (table + ending) for ending in (*_TABLES, ".png", ".pdf", SETTLED, FAILURES, RECORD)
    ]
    files = {path.name: path.read_bytes() for path in paths if path.is_file()}
    if not any(table + ending in files for ending in _TABLES):
        return None
    if not (why := _why_kept(files, out, new)):
        return None
    folders = (out / "replaced" / f"{table}-{number}" for number in count(1))
    folder = next(folder for folder in folders if not folder.exists())
    write_files({folder / name: content for name, content in files.items()})
    (out / (table + SETTLED)).unlink(missing_ok=True)
    return f"the run that was in {out / table}.csv {why}, so it is kept in {folder}"
