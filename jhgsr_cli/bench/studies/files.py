"""A study's files, each of which begins with its name. docs/reference/formats.md describes them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from jhgsr_cli.bench.figures.files import RECORD, SUMMARY, VALUES
from jhgsr_cli.bench.runs.job import (
    NUMERICAL_LIBRARIES,
    OUR_CODE,
    code_digest,
    digest,
    source_digest,
)
from jhgsr_cli.bench.runs.runner import FAILURES
from jhgsr_cli.bench.studies import tidy
from jhgsr_cli.bench.studies.design import Study
from jhgsr_cli.bench.studies.running import StudyResults
from jhgsr_cli.bench.studies.views import means_sheets, page_html, panels, procedure
from jhgsr_cli.bench.views.plots import figure_of
from jhgsr_cli.bench.views.sheets import MARKS, as_latex
from jhgsr_cli.drawing.style import renderings
from jhgsr_cli.support import machine
from jhgsr_cli.support.files import csv_bytes, file_digest, json_bytes, npz_bytes, number_text
from jhgsr_cli.support.outputs import Output, listed_in, write_output

STUDY_FORMAT, STUDY_RECORD = 1, ".study.json"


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
        "nodes": {point.family: point.nodes for point in study.points if point.nodes},
        "code": code_digest("fast"),
        "source": source_digest(),
        "versions": machine.versions(NUMERICAL_LIBRARIES["fast"]),
        "commit": machine.commit(),
        "cpu": machine.cpu_name(),
        "finished": machine.now(),
    }


def _contents(results: StudyResults) -> dict[str, bytes]:
    """Return the files by the endings of their names."""
    study, rows = results.study, tidy.trial_rows(results)
    plots = {score: renderings(figure_of(panels(results, score))) for score in study.scores}
    means = means_sheets(results)
    page = page_html(results, means, {score.label: files["png"] for score, files in plots.items()})
    latex = as_latex(means, f"{procedure(study)} {MARKS}")
    contents = {
        VALUES: csv_bytes([number_text(x) if isinstance(x, float) else x for x in r] for r in rows),
        SUMMARY: csv_bytes(tidy.summary_rows(results)),
        ".verdicts.csv": csv_bytes(tidy.verdict_rows(results)),
        ".weights.csv": csv_bytes(tidy.weight_rows(results)),
        ".tex": latex.encode(errors="replace"),
        ".html": page.encode(errors="replace"),
    }
    for score, files in plots.items():
        contents |= {f".{score.name}.{suffix}": content for suffix, content in files.items()}
    if results.estimates:
        contents[".estimates.npz"] = npz_bytes(results.estimates)
    if results.failures:
        contents[FAILURES] = "".join(results.failures.values()).encode(errors="replace")
    return contents


def write_study(
    out: Path, results: StudyResults, command: str | None, log: Callable[[str], None]
) -> None:
    name, record = results.study.name, _record(results.study, command)
    files = {name + ending: content for ending, content in _contents(results).items()}
    digests = {file: file_digest(content) for file, content in files.items()}
    files[name + STUDY_RECORD] = json_bytes(record | {"files": digests})
    inputs = {key: record[key] for key in ("seed", "trials", "threshold", "tuning")}
    inputs |= {f"the {key}": digest(record[key]) for key in ("methods", "metrics", "points")}
    inputs |= {OUR_CODE: record["code"], "keep-estimates": results.study.keep_estimates}
    inputs["what the functions read"] = digest(results.reads)
    # An experiment's table of the study's name shares two file names with it, and goes whole too.
    earlier = [*listed_in(out / (name + STUDY_RECORD)), *listed_in(out / (name + RECORD))]
    companions = [*earlier, name + RECORD]
    write_output(out, Output(f"study {name}", files, inputs, ["trials"], companions, name), log)
