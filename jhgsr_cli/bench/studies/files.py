"""Writing a study's files. Each begins with the study's name."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from jhgsr_cli.bench.runs.failures import FAILURES
from jhgsr_cli.bench.runs.job import NUMERICAL_LIBRARIES, code_digest, source_digest
from jhgsr_cli.bench.runs.locking import exclusively
from jhgsr_cli.bench.runs.results import RECORD, SUMMARY, VALUES
from jhgsr_cli.bench.studies import tidy
from jhgsr_cli.bench.studies.design import Study
from jhgsr_cli.bench.studies.latex import latex_tables
from jhgsr_cli.bench.studies.page import page_html
from jhgsr_cli.bench.studies.plots import figure_of
from jhgsr_cli.bench.studies.results import StudyResults
from jhgsr_cli.drawing.style import renderings
from jhgsr_cli.support import machine
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.files import (
    csv_bytes,
    file_digest,
    json_bytes,
    listed_files,
    npz_bytes,
    number_text,
    replace_files,
)

STUDY_FORMAT, STUDY_RECORD = 1, ".study.json"
_ENDINGS = (VALUES, SUMMARY, ".verdicts.csv", ".weights.csv", ".tex", ".html")


def _earlier_files(out: Path, name: str) -> dict[str, str]:
    """Return the digests of the files that the study's last run wrote here, by their names."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        return dict(json.loads((out / (name + STUDY_RECORD)).read_bytes())["files"])
    return {}


def check_folder(out: Path, name: str) -> None:
    """Refuse, before any work, to overwrite a file that no earlier run of the study wrote."""
    ours = _earlier_files(out, name)
    for file in (name + ending for ending in (*_ENDINGS, RECORD)):
        if (out / file).exists() and file not in ours:
            raise InputError(f"{out / file} is not from this study; choose another folder")


def _record(study: Study, command: str | None) -> dict[str, Any]:
    tuning = study.tuning
    return {
        "format": STUDY_FORMAT,
        "study": study.name,
        "command": command,
        "seed": study.seed,
        "trials": study.trials,
        "threshold": study.threshold,
        "tuning": tuning
        and {"metric": tuning.score.name, "trials": tuning.trials, "budget": tuning.budget},
        "methods": [contender.identity for contender in study.contenders],
        "metrics": {score.name: score.key for score in study.scores},
        "points": [point.data for point in study.points],
        "code": code_digest("fast"),
        "source": source_digest(),
        "versions": machine.versions(NUMERICAL_LIBRARIES["fast"]),
        "commit": machine.commit(),
        "cpu": machine.cpu_name(),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
    }


def _contents(results: StudyResults, estimates: Mapping[str, Floats]) -> dict[str, bytes]:
    """Return the files by the endings of their names."""
    trials = (
        [number_text(x) if isinstance(x, float) else x for x in row]
        for row in tidy.trial_rows(results)
    )
    tables = (
        trials,
        tidy.summary_rows(results),
        tidy.verdict_rows(results),
        tidy.weight_rows(results),
    )
    plots = {score: renderings(figure_of(results, score)) for score in results.study.scores}
    page = page_html(results, {score.label: files["png"] for score, files in plots.items()})
    texts = (text.encode(errors="replace") for text in (latex_tables(results), page))
    contents = dict(zip(_ENDINGS, [*map(csv_bytes, tables), *texts], strict=True))
    for score, files in plots.items():
        contents |= {f".{score.name}.{suffix}": content for suffix, content in files.items()}
    if estimates:
        contents[".estimates.npz"] = npz_bytes(estimates)
    if results.failures:
        contents[FAILURES] = results.failures.encode(errors="replace")
    return contents


def write_study(
    out: Path,
    results: StudyResults,
    estimates: Mapping[str, Floats],
    command: str | None,
    log: Callable[[str], None],
) -> None:
    """Write the files, and remove those of the last run that are now out of date. One of those that
    was edited since is kept, under its name with .edited-N before the suffix."""
    name = results.study.name
    files = {name + ending: content for ending, content in _contents(results, estimates).items()}
    digests = {file: file_digest(content) for file, content in files.items()}
    files[name + STUDY_RECORD] = json_bytes(_record(results.study, command) | {"files": digests})
    with exclusively(out, log):
        earlier = listed_files(out, _earlier_files(out, name))
        contents = {out / file: content for file, content in files.items()}
        replace_files(contents, earlier, lambda message: log(f"note: {message}"))
