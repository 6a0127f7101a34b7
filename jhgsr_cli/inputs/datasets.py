"""Finding, downloading and checking the public data sets."""

import logging
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from jhgsr_cli.arrays import Floats, array_digest
from jhgsr_cli.data.sources import PAPER_VOTES, PAPER_YEARS, STUDENTS, SWISSVOTES, Source
from jhgsr_cli.errors import InputError
from jhgsr_cli.files import write_files
from jhgsr_cli.inputs.students import read_relation
from jhgsr_cli.inputs.swissvotes import read_votes

Log = Callable[[str], None]
SOURCES = (*STUDENTS, SWISSVOTES)


def cache_folder() -> Path:
    return platformdirs.user_cache_path("jhgsr") / "data"


def _checked_numbers(source: Source, path: Path) -> Floats:
    """What the source's checksum is of."""
    if source == SWISSVOTES:
        return np.column_stack(read_votes(path).complete(*PAPER_YEARS))
    return read_relation(path)


def _candidates(source: Source, given: Path | None) -> Iterator[Path]:
    from_environment = os.environ.get("JHGSR_DATA")
    for folder in (given, Path(from_environment) if from_environment else None, cache_folder()):
        if folder is not None:
            for path in (folder / source.path, folder / Path(source.path).name):
                yield from [path, path.with_suffix(".xlsx")] if source == SWISSVOTES else [path]


def _download(source: Source, log: Log) -> Path:
    """Into the cache, and only if it reads as the expected numbers."""
    import pooch

    mirror = os.environ.get("JHGSR_DATA_URL")
    url, target = (
        f"{mirror.rstrip('/')}/{source.path}" if mirror else source.url,
        cache_folder() / source.path,
    )
    log(f"downloading {url}")
    pooch.get_logger().setLevel(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        try:
            path = Path(
                pooch.retrieve(
                    url, None, target.name, scratch, downloader=pooch.HTTPDownloader(timeout=20)
                )
            )
            if array_digest(_checked_numbers(source, path)) != source.checksum:
                raise InputError("its numbers have the wrong checksum")
            if source == SWISSVOTES and not path.read_bytes().endswith(b"\n"):
                raise InputError("it ends in the middle of a row")
        except (OSError, ValueError) as error:
            reason = (
                str(error).replace(scratch + os.sep, "")
                if isinstance(error, InputError)
                else _network_reason(error)
            )
            raise InputError(
                f"could not download {url} ({reason}); save that file as {target}, "
                f"or as {source.path} in a folder that --data or JHGSR_DATA names"
            ) from None
        write_files({target: path.read_bytes()})
    return target


def _network_reason(error: Exception) -> str:
    response = getattr(error, "response", None)
    return type(error).__name__ if response is None else f"HTTP {response.status_code}"


def locate(source: Source, given: Path | None, log: Log) -> Path:
    """In `given`, else $JHGSR_DATA, else the cache, else by download."""
    if given is not None and given.is_file():
        if source != SWISSVOTES:
            raise InputError(f"--data {given}: the students' three files need a folder")
        return given
    found = next((path for path in _candidates(source, given) if path.is_file()), None)
    if given is not None and (found is None or not found.is_relative_to(given)):
        log(f"warning: {given} has no {source.path}; looking elsewhere")
    return found or _download(source, log)


def _students(given: Path | None, log: Log) -> dict[str, Floats]:
    graphs = []
    for source in STUDENTS:
        graphs.append(read_relation(path := locate(source, given, log)))
        if array_digest(graphs[-1]) != source.checksum:
            log(f"warning: {path} is not the relation that the paper uses (its checksum differs)")
    return {"students": np.array(graphs)}


def _votes(settings: Mapping[str, Any], given: Path | None, log: Log) -> dict[str, Floats]:
    votes = read_votes(path := locate(SWISSVOTES, given, log))
    years, papers = (settings["first-year"], settings["last-year"]), votes.complete(*PAPER_YEARS)
    if years == PAPER_YEARS and len(papers.years) != PAPER_VOTES:
        log(
            f"warning: {path} has {len(papers.years)} complete votes from {years[0]} to "
            f"{years[1]}, not the paper's {PAPER_VOTES}"
        )
    elif years == PAPER_YEARS and array_digest(np.column_stack(papers)) != SWISSVOTES.checksum:
        log(
            f"warning: the shares in {path} differ from those of the edition that jhgsr was "
            "checked on"
        )
    return votes.complete(*years, settings["cantons"])._asdict()


def load(
    data_set: str, settings: Mapping[str, Any], given: Path | None, log: Log
) -> dict[str, Floats]:
    """The arrays that an experiment's trials read."""
    if not data_set:
        return {}
    return _students(given, log) if data_set == "students" else _votes(settings, given, log)
