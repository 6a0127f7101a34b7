"""The public data: finding its files, downloading them, and reading them as arrays."""

import os
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from jhgsr_cli.bench.datasets.swissvotes import Votes, read_votes
from jhgsr_cli.data.sources import (
    PAPER_VOTES,
    PAPER_YEARS,
    STUDENT_COUNT,
    STUDENTS,
    SWISSVOTES,
    Source,
)
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.support.arrays import Floats, array_digest, without_diagonal
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.files import write_files

BACKOFF = 1.0  # seconds; the pause doubles with each further attempt
_PASSING = 408, 425, 429, 500, 502, 503, 504  # the failures that are tried again
_TIMEOUT, _LONGEST_PAUSE = 20, 120
Log = Callable[[str], None]
SOURCES = (*STUDENTS, SWISSVOTES)


def read_relation(path: Path) -> Floats:
    """Read one of the students' relations, whose lines are `from to weight` with students numbered
    from 1. Two students are joined, without a weight, if either names the other."""
    graph = np.zeros((STUDENT_COUNT, STUDENT_COUNT))
    text = path.read_text(UserFile.at(path).encoding())
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip():
            continue
        arc = re.fullmatch(r"\s*(\d+)[\s,;]+(\d+)[\s,;]+\d+(?:\.\d*)?\s*", line, re.ASCII)
        ends = [int(end) - 1 for end in arc.groups()] if arc else [-1]
        if not all(0 <= end < STUDENT_COUNT for end in ends):
            raise InputError(
                f"{path}, line {number}: expected `from to weight` with students 1 to "
                f"{STUDENT_COUNT}"
            )
        graph[ends, ends[::-1]] = 1
    if not without_diagonal(graph).any():
        raise InputError(f"{path}: holds no relation")
    return without_diagonal(graph)


def mirrored(path: str, origin: str) -> str:
    """Return the address of a data folder's file: under $JHGSR_DATA_URL if that is set, and else
    its origin."""
    mirror = os.environ.get("JHGSR_DATA_URL")
    return f"{mirror.rstrip('/')}/{path}" if mirror else origin


def content_at(url: str) -> bytes:
    """Download a file, or raise an `InputError` whose message is only the reason."""
    import requests
    from requests.adapters import HTTPAdapter
    from urllib3 import Retry

    retry = Retry(
        3,
        status_forcelist=_PASSING,
        raise_on_status=False,
        backoff_factor=BACKOFF,
        retry_after_max=_LONGEST_PAUSE,
    )
    with requests.Session() as session:
        session.mount("http://", adapter := HTTPAdapter(max_retries=retry))
        session.mount("https://", adapter)
        try:
            response = session.get(url, timeout=_TIMEOUT)
        except requests.RequestException as error:
            raise InputError(type(error).__name__) from None
    if not response.ok:
        raise InputError(f"HTTP {response.status_code}")
    return response.content


def cache_folder() -> Path:
    return platformdirs.user_cache_path("jhgsr") / "data"


def _candidates(source: Source, given: Path | None) -> Iterator[Path]:
    from_environment = os.environ.get("JHGSR_DATA")
    for folder in (given, Path(from_environment) if from_environment else None, cache_folder()):
        if folder is not None:
            for path in (folder / source.path, folder / Path(source.path).name):
                yield from [path, path.with_suffix(".xlsx")] if source == SWISSVOTES else [path]


def _check_download(source: Source, path: Path) -> None:
    """Refuse a download that is wrong or incomplete. Swissvotes revises its figures, so any whole
    edition passes here, and `check_edition` warns of it."""
    if source != SWISSVOTES:
        if array_digest(read_relation(path)) != source.checksum:
            raise InputError("its numbers have the wrong checksum")
    elif max(read_votes(path).years, default=0) < PAPER_YEARS[1]:
        raise InputError(f"it ends before {PAPER_YEARS[1]}")
    elif not path.read_bytes().endswith(b"\n"):
        raise InputError("it ends in the middle of a row")


def download(source: Source, log: Log) -> Path:
    """Download a source into the cache, which gets it only if it reads as expected."""
    url, target = mirrored(source.path, source.url), cache_folder() / source.path
    log(f"downloading {url}")
    with tempfile.TemporaryDirectory() as scratch:
        try:
            (path := Path(scratch, target.name)).write_bytes(content_at(url))
            _check_download(source, path)
        except InputError as error:
            raise InputError(
                f"could not download {url} ({str(error).replace(scratch + os.sep, '')}); save that "
                f"file as {target}, or as {source.path} in a folder that --data or JHGSR_DATA names"
            ) from None
        write_files({target: path.read_bytes()})
    return target


def locate(source: Source, given: Path | None, log: Log) -> Path:
    """Find a source's file in `given`, in $JHGSR_DATA or in the cache, in that order, or else
    download it."""
    if given is not None and given.is_file():
        if source != SWISSVOTES:
            raise InputError(f"--data {given}: the students' three files need a folder")
        return given
    found = next((path for path in _candidates(source, given) if path.is_file()), None)
    if given is not None and (found is None or not found.is_relative_to(given)):
        log(f"warning: {given} has no {source.path}; looking elsewhere")
    return found or download(source, log)


def _students(given: Path | None, log: Log) -> dict[str, Floats]:
    graphs = []
    for source in STUDENTS:
        graphs.append(read_relation(path := locate(source, given, log)))
        if array_digest(graphs[-1]) != source.checksum:
            log(f"warning: {path} is not the relation that the paper uses (its checksum differs)")
    return {"students": np.array(graphs)}


def check_edition(path: Path, votes: Votes, log: Log) -> None:
    papers = votes.complete(*PAPER_YEARS)
    if len(papers.years) != PAPER_VOTES:
        log(
            f"warning: {path} has {len(papers.years)} complete votes from {PAPER_YEARS[0]} to "
            f"{PAPER_YEARS[1]}, not the paper's {PAPER_VOTES}"
        )
    elif array_digest(np.column_stack(papers)) != SWISSVOTES.checksum:
        log(
            f"warning: the shares in {path} differ from those of the edition that jhgsr was "
            "checked on"
        )


def _votes(settings: Mapping[str, Any], given: Path | None, log: Log) -> dict[str, Floats]:
    votes = read_votes(path := locate(SWISSVOTES, given, log))
    years = settings["first-year"], settings["last-year"]
    if years == PAPER_YEARS:
        check_edition(path, votes, log)
    return votes.complete(*years, settings["cantons"])._asdict()


def fetch(given: Path | None, refresh: bool, log: Log) -> Iterator[Path]:
    """Yield, for each source, the file that the experiments will read."""
    for source in SOURCES:
        new = download(source, log) if refresh else None
        path = locate(source, given, log)
        if new and new != path:
            log(f"note: {path} comes before the new download, {new}")
        if source == SWISSVOTES:
            check_edition(path, read_votes(path), log)
        yield path


def load(
    data_set: str, settings: Mapping[str, Any], given: Path | None, log: Log
) -> dict[str, Floats]:
    """Return the arrays of a data set, as an experiment's trials read them."""
    if not data_set:
        return {}
    return _students(given, log) if data_set == "students" else _votes(settings, given, log)
