"""A fit's folder, which holds the files of one fit and loses none of the user's.

fit.json lists the digests of the files that were written with it. Earlier releases listed none, so
their files are recognised by their names, contents and times.
"""

import json
import os
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.files import listed_files, replace_files

RECORD = "fit.json"
_COPYING = 0.1  # seconds by which copying a folder may leave a file newer than its fit.json
_INTERVALS = rb"graph,source,target,lag,partial_correlation,low,high,confidence\r?\n"
# What the files of the releases without digests begin with. A name with a leading dot follows the
# name of a graph.
_BEGINNINGS = {
    ".adjacency.csv": rb"node,",
    ".signs.csv": rb"node,",
    ".graphml": rb"<\?xml version='1.0' encoding='utf-8'\?>\s<graphml",
    "edges.csv": rb"graph,source,target,weight\r?\n",
    "nodes.csv": rb"graph,node,strength,degree,explained,hidden_strength\r?\n",
    "confidence.csv": rb"graph,source,target,weight,sign,confidence\r?\n",
    "differences.csv": rb"source,target,confidence,present,absent\r?\n",
    "hidden_links.csv": rb"graph,hidden,node,weight\r?\n",
    "weight_differences.csv": rb"source,target,confidence,",
    "intervals.csv": _INTERVALS,
    "lagged.csv": _INTERVALS,
    "graphs.html": rb"<!doctype html>.*<title>jhgsr: ",
    "graphs.png": rb"\x89PNG.*Matplotlib",
    "graphs.pdf": rb"%PDF(?!.*/CreationDate).*Matplotlib",  # a user's own figure has a date
}


class _Record(NamedTuple):
    stems: list[str]  # of the graphs' files
    digests: dict[str, str]  # by file name


def _record(folder: Path) -> _Record | None:
    """Read the folder's fit.json, unless there is none or it is not ours."""
    with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
        content = json.loads((folder / RECORD).read_bytes())
        if "format" in content:
            return _Record(list(content["graphs"].values()), dict(content.get("files", {})))
    return None


def _looks_like_ours(path: Path) -> bool:
    endings = (e for e in _BEGINNINGS if path.name == e or (e[0] == "." and path.name.endswith(e)))
    return any(re.match(_BEGINNINGS[e], path.read_bytes(), re.DOTALL) for e in endings)


def _of_last_fit(folder: Path, record: _Record) -> dict[Path, bool]:
    """Return the files that a record owns, each with whether it is still as it was written."""
    if record.digests:
        return listed_files(folder, record.digests)
    names = {f"{stem}{e}" if e[0] == "." else e for e in _BEGINNINGS for stem in record.stems}
    latest = (folder / RECORD).stat().st_mtime + _COPYING
    named = (path for path in folder.iterdir() if path.name in names and path.is_file())
    return {path: path.stat().st_mtime <= latest for path in filter(_looks_like_ours, named)}


def _in_the_way(folder: Path, names: Collection[str], known: Collection[Path]) -> list[Path]:
    """Return the files of these names that are not `known`. A file system that ignores case may
    have a known file under another spelling."""

    def identity(path: Path) -> tuple[str, int]:
        return path.name.casefold(), path.lstat().st_ino

    identities = set(map(identity, known))
    taken = (folder / name for name in names if os.path.lexists(folder / name))
    return [path for path in taken if identity(path) not in identities]


def _earlier_files(folder: Path, names: Collection[str]) -> dict[Path, bool]:
    """Return the earlier fits' files that must make way for files of these names, each with
    whether it is known to be unchanged."""
    if (record := _record(folder)) is None:
        return {}
    earlier = _of_last_fit(folder, record) | {folder / RECORD: True}
    # Earlier releases left the files of all former fits behind, which no record names.
    left = (path for path in _in_the_way(folder, names, earlier) if path.is_file())
    return earlier | dict.fromkeys(filter(_looks_like_ours, left), False)


def check_folder(folder: Path, names: Collection[str], inputs: Collection[Path] = ()) -> None:
    """Refuse, before any work, a folder in which files of these names would destroy something."""
    earlier = _earlier_files(folder, names)
    foreign = _in_the_way(folder, names, earlier)
    for path in (*earlier, *foreign):
        if path.is_dir():
            raise InputError(f"{path} is a folder, and an output has that name")
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"{path} is an input and would be overwritten; choose another --out")
    for path in foreign:
        raise InputError(
            f"{path} is not from an earlier fit, and would be overwritten; move it, or choose "
            "another folder"
        )
    nearest = next(one for one in (folder / RECORD).absolute().parents if one.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write in {nearest}; choose another folder")


def write_folder(folder: Path, files: Mapping[str, bytes], log: Callable[[str], None]) -> None:
    """Write a fit's files in place of the last one's. A file that has appeared since `check_folder`
    is kept like an edited one, so that neither it nor the fit is lost."""
    earlier = _earlier_files(folder, files)
    earlier |= dict.fromkeys(_in_the_way(folder, files, earlier), False)
    replace_files({folder / name: content for name, content in files.items()}, earlier, log)
