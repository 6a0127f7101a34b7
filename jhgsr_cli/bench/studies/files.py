"""A study's files, each of which begins with its name. docs/reference/formats.md describes them."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from jhgsr_cli.bench.figures.files import RECORD, SUMMARY, VALUES
from jhgsr_cli.bench.protocol.contenders import NO_DATA_NAME
from jhgsr_cli.bench.runs.job import (
    NUMERICAL_LIBRARIES,
    OUR_CODE,
    code_digest,
    digest,
    source_digest,
)
from jhgsr_cli.bench.runs.runner import FAILURES
from jhgsr_cli.bench.studies import tidy, values, views
from jhgsr_cli.bench.studies.design import Study, keys_in
from jhgsr_cli.bench.studies.findings import (
    PROGRESS,
    STUDY_FORMAT,
    STUDY_RECORD,
    Findings,
    read_findings,
)
from jhgsr_cli.bench.studies.panels import plots_of
from jhgsr_cli.bench.studies.running import StudyResults
from jhgsr_cli.bench.studies.style import style_of
from jhgsr_cli.bench.views.plots import plot_files
from jhgsr_cli.support import machine
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.files import csv_bytes, file_digest, json_bytes, npz_bytes, number_text
from jhgsr_cli.support.outputs import Output, OutputFolder, listed_in, writing_in


def _way_to(file: Path | None, out: Path) -> str | None:
    with suppress(ValueError):  # on Windows, no relative path leads to another drive
        if file:
            return Path(os.path.relpath(file.resolve(), out.resolve())).as_posix()
    return None


def _record(study: Study, command: str | None, out: Path) -> dict[str, Any]:
    tuning, thresholds = study.tuning, list(study.scores_at)
    return {
        "format": STUDY_FORMAT,
        "study": study.name,
        "command": command,
        "seed": study.seed,
        "trials": study.trials,
        "threshold": thresholds if "threshold" in study.swept else thresholds[0],
        "tuning": tuning
        and {"metric": study.scores[0].name, "trials": tuning.trials, "budget": tuning.budget},
        "methods": [contender.identity for contender in study.contenders],
        "metrics": {score.name: score.key for score in study.scores},
        "signs": {score.name: score.sign for score in study.scores},
        "points": [
            dict(point.data) | ({"weights": point.weights} if point.weights else {})
            for point in study.points
        ],
        "swept": [point.swept for point in study.points],
        "swept_weights": {key: sweep.methods for key, sweep in study.swept_weights.items()},
        "nodes": {point.name: point.nodes for point in study.points if point.nodes},
        "measured": study.is_measured,
        "notes": study.notes,
        "progress": study.progress,
        "plot": json.loads(json.dumps(study.plot, default=values.plain)),
        "plot_file": _way_to(study.plot_file, out),
        "code": code_digest("fast"),
        "source": source_digest(),
        "versions": machine.versions(NUMERICAL_LIBRARIES["fast"]),
        "commit": machine.commit(),
        "cpu": machine.cpu_name(),
        "finished": machine.now(),
    }


def _exact(rows: tidy.Rows) -> bytes:
    return csv_bytes([number_text(x) if isinstance(x, float) else x for x in row] for row in rows)


def _tables(results: StudyResults) -> dict[str, bytes]:
    """Return the files by the endings of their names."""
    contents = {
        VALUES: _exact(tidy.trial_rows(results)),
        SUMMARY: csv_bytes(tidy.summary_rows(results)),
        ".verdicts.csv": csv_bytes(tidy.verdict_rows(results)),
        ".weights.csv": csv_bytes(tidy.weight_rows(results)),
    }
    if results.study.progress:
        contents[PROGRESS] = _exact(tidy.progress_rows(results))
    if results.estimates:
        contents[".estimates.npz"] = npz_bytes(results.estimates)
    if results.failures:
        contents[FAILURES] = "".join(results.failures.values()).encode(errors="replace")
    return contents


def _key_of_plots(name: str) -> str:
    return f"plots of the study {name}"


def _draw(out: OutputFolder, found: Findings, plot: Any) -> None:
    """Write a study's plots, its LaTeX tables and its page, in the style of a `plot` table."""
    name, methods = found.name, [method["name"] for method in found.record["methods"]]
    style = style_of(plot, found.points, [s.name for s in found.scores], [*methods, NO_DATA_NAME])
    files, pictures = dict[str, bytes](), {}
    for ending, panels in plots_of(found, style).items():
        files |= plot_files(f"{name}.{ending}", panels, style.width)
        pictures[ending] = files[f"{name}.{ending}.png"]
    means = views.means_sheets(found)
    files[f"{name}.tex"] = views.latex_tables(found, means, style).encode(errors="replace")
    files[f"{name}.html"] = views.page_html(found, means, pictures).encode(errors="replace")
    out.write(Output(_key_of_plots(name), files, name=f"{name}-plots"))


def write_study(
    folder: Path, results: StudyResults, command: str | None, log: Callable[[str], None]
) -> Findings:
    """Write a study's tables, and then all that is drawn from them."""
    study, name = results.study, results.study.name
    record = _record(study, command, folder)
    files = {name + ending: content for ending, content in _tables(results).items()}
    digests = {file: file_digest(content) for file, content in files.items()}
    files[name + STUDY_RECORD] = json_bytes(record | {"files": digests})
    inputs = {key: record[key] for key in ("seed", "trials", "threshold", "tuning", "progress")}
    inputs |= {f"the {key}": digest(record[key]) for key in ("methods", "metrics", "points")}
    inputs |= {OUR_CODE: record["code"], "keep-estimates": study.keep_estimates}
    inputs["what the functions read"] = digest(results.reads)
    with writing_in(folder, log) as out:
        # An experiment's table of the study's name shares two file names with it, and goes too.
        earlier = [*listed_in(folder / (name + STUDY_RECORD)), *listed_in(folder / (name + RECORD))]
        companions = [*earlier, name + RECORD, *out.files_of(_key_of_plots(name))]
        out.write(Output(f"study {name}", files, inputs, ["trials"], companions, name))
        _draw(out, found := read_findings(folder, name), study.plot)
    return found


def redraw_study(folder: Path, name: str, file: Path | None, log: Callable[[str], None]) -> str:
    """Draw a study again from its tables, and say in which style. That is the `plot` table of this
    file, or else of the file that the study came from, or else the one that it ran with."""
    with writing_in(folder, log) as out:
        found = read_findings(folder, name)
        if not file and (way := found.record.get("plot_file")):
            file = (
                Path(os.path.relpath((folder / way).resolve()))
                if (folder / way).is_file()
                else None
            )
        plot = keys_in(file).get("plot", {}) if file else found.record.get("plot", {})
        try:
            _draw(out, found, plot)
        except InputError as error:
            raise InputError(f"{file or folder / (name + STUDY_RECORD)}: {error}") from None
    return f"the [plot] table of {file}" if file else "the [plot] table that it ran with"
